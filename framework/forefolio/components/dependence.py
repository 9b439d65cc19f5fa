"""The contract for joining marginals."""

import abc
from typing import ClassVar

from forefolio.components.needs import Needs
from forefolio.forecast.dependence import Dependence, Marginals
from forefolio.horizon import Horizon
from forefolio.market.past import Past
from forefolio.registry.component import Component


class DependenceModel(Component):
    """Says how series move together."""

    __slots__ = ()
    kind: ClassVar[str] = "dependence"

    @abc.abstractmethod
    def fit(self, past: Past, marginals: Marginals, horizon: Horizon) -> Dependence:
        """The copula of the series in ``list(marginals)``, in that order."""

    @property
    def needs(self) -> Needs:
        """The data it needs. By default a year of prices, or its ``window`` if that is less.

        So an asset that joins late shortens the common history, and need not wait out the window.
        """
        window = getattr(self, "window", 12)
        return Needs(history=min(window, 12) if isinstance(window, int) else 12)
