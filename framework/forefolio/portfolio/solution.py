"""What an optimizer may return."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.errors import InputError, PluginError, listing, require_known
from forefolio.forecast.diagnostics import Diagnostics, checked_diagnostics
from forefolio.forecast.forecast import Forecast

if TYPE_CHECKING:
    import xarray as xr

Weights: TypeAlias = Array | pd.Series | Mapping[str, float]


@attrs.frozen(eq=False)
class Solution:
    """Weights, with numbers, texts or flat arrays that the result should record beside them."""

    weights: Weights
    diagnostics: Diagnostics = attrs.field(factory=dict, converter=checked_diagnostics)


class Policy(abc.ABC):
    """A plan for several periods. The backtester follows it to its end and then plans again.

    Attributes:
        assets: the order of its weights and prices, which is that of the Problem it solves.
        periods: how many periods it covers.
        budget: its Problem's ``feasible.budget``; cash is ``1 - budget @ weights``.
    """

    assets: tuple[str, ...]
    periods: int
    budget: Array | float = 1.0

    @abc.abstractmethod
    def weights(self, step: int, wealth: float = 1.0, prices: Array | None = None) -> Array:
        """Shares of wealth at the start of period ``step``, counted from 0.

        ``wealth`` and ``prices`` are multiples of what they were when the plan was made.
        """

    @property
    def diagnostics(self) -> Diagnostics:
        """What the result should record at the date of planning."""
        return {}

    def weights_by_path(self, step: int, wealth: Array, prices: Array) -> Array:
        """``weights`` for many states, path x asset. Override it to simulate faster."""
        states = zip(wealth, prices, strict=True)
        return np.array([in_order(self.weights(step, *state), self.assets) for state in states])

    def wealth_range(self, step: int) -> tuple[float, float]:
        """The wealth that the plan expects at a step, from low to high. Plots span it."""
        return 0.9, 1.1

    def simulate(
        self, forecast: Forecast, *, count: int | None = None, stream: int = 1
    ) -> xr.Dataset:
        """Follow the policy on ``forecast.paths``, without costs. Plans are made on stream 0.

        Gives ``wealth`` (path x step, from 1 to the end of the last period) and ``weights`` (path
        x step x asset, NaN at the end). A path whose wealth is gone holds no assets from then on.
        """
        import xarray as xr

        if not isinstance(forecast, Forecast):
            raise InputError(
                f"A policy is simulated on an ff.Forecast, not a {type(forecast).__name__}: "
                "use problem.forecast, or ff.Forecast.from_scenarios."
            )
        if (count is not None and count < 1) or stream < 0:
            raise InputError(f"count must be at least 1 and stream 0, not {count} and {stream}.")
        require_known("asset of the policy", self.assets, forecast.assets)
        columns = [forecast.assets.index(asset) for asset in self.assets]
        returns = forecast.paths(self.periods, count=count, stream=stream)[..., columns]
        wealth = np.ones((len(returns), self.periods + 1))
        weights = np.full((*wealth.shape, len(columns)), np.nan)
        prices = np.ones((len(returns), len(columns)))
        for step in range(self.periods):
            solvent = wealth[:, step] > 0
            weights[:, step] = 0.0
            if solvent.any():
                state = wealth[solvent, step], prices[solvent]
                weights[solvent, step] = self.weights_by_path(step, *state)
            excess = returns[:, step] - self.budget * forecast.cash_return
            growth = 1 + forecast.cash_return + (weights[:, step] * excess).sum(axis=1)
            wealth[:, step + 1] = wealth[:, step] * growth
            prices *= 1 + returns[:, step]
        return xr.Dataset(
            {"wealth": (("path", "step"), wealth), "weights": (("path", "step", "asset"), weights)},
            {"step": np.arange(self.periods + 1), "asset": list(self.assets)},
        )


def in_order(weights: object, assets: Sequence[str]) -> Array:
    """A plugin's weights as an array in the order of ``assets``; labels left out hold nothing."""
    if isinstance(weights, pd.Series | Mapping):
        if strangers := set(dict(weights)) - set(assets):
            raise PluginError(f"It gave weights to {listing(strangers)}, which cannot be traded.")
        weights = [weights.get(asset, 0.0) for asset in assets]
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        raise PluginError(f"It returned {weights!r} in place of weights.") from None
    if values.shape != (len(assets),) or not np.isfinite(values).all():
        raise PluginError(f"It returned {weights!r}, not {len(assets)} finite weights.")
    return values
