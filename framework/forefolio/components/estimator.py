"""The contract for forecasting one asset."""

import abc
from typing import ClassVar

from forefolio.components.needs import Needs
from forefolio.forecast.marginal import Marginal
from forefolio.horizon import Horizon
from forefolio.market.past import Past
from forefolio.registry.component import Component


class DistributionEstimator(Component):
    """Turns what is known at a date into the distribution of one asset's return.

    ``needs`` and ``risk_neutral`` may be overridden by plain class attributes.
    """

    __slots__ = ()
    kind: ClassVar[str] = "estimator"

    @abc.abstractmethod
    def estimate(self, past: Past, asset: str, horizon: Horizon) -> Marginal:
        """The simple return of ``asset`` over ``horizon``, in its own currency."""

    @property
    def needs(self) -> Needs:
        """The data it needs. By default ``window`` months of prices, if it has that parameter."""
        window = getattr(self, "window", 0)
        return Needs(history=window if isinstance(window, int) else 0)

    @property
    def risk_neutral(self) -> bool:
        """Whether it claims that its mean is the forward, ``past.growth(asset, horizon) - 1``."""
        return False
