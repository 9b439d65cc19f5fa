"""From option prices and history to portfolios, and an honest verdict on which worked.

The public surface is the list in ``__init__.pyi``, with ``forefolio.plots``, ``forefolio.stats``
and ``forefolio.testing``. Names load on first use, so that the command line starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
