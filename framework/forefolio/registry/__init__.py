"""Components by name: their common base, their parameters, and finding what is installed."""

import time

# No component's code can have been imported before this package was.
LOADED_AT = time.time()
