"""Conditional value at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

import forefolio as ff
from forefolio_plugins.risk.linear import expected_returns, scenario_returns
from forefolio_plugins.risk.tail_lp import minimize_tail

if TYPE_CHECKING:
    import cvxpy as cp


@attrs.frozen
class CVaR(ff.RiskMeasure):
    """The mean loss in the worst ``1 - level`` of outcomes.

    CVaR = min over a of a + E[max(loss - a, 0)] / (1 - level). An asset contributes its own mean
    loss in those outcomes. Source: Rockafellar and Uryasev, "Optimization of conditional
    value-at-risk".
    """

    name = "cvar"
    axioms = ("convex", "subadditive", "monotone", "cash-invariant")
    homogeneity = 1

    level: float = ff.parameter(0.95, "The confidence level.", above=0, below=1)

    def value(self, returns: ff.Array) -> float:
        return float(-self._tail_probabilities(returns) @ returns)

    def expression(self, returns: cp.Expression) -> cp.Expression:
        import cvxpy as cp

        edge = cp.Variable()
        return cp.sum(cp.pos(edge - returns)) / ((1 - self.level) * returns.size) - edge

    def gradient(self, forecast: ff.Forecast, weights: ff.Array, cash: float = 0.0) -> ff.Array:
        return -self._tail_probabilities(forecast.scenarios @ weights) @ forecast.scenarios

    def minimize(self, forecast: ff.Forecast, feasible: ff.FeasibleSet, reward: float) -> ff.Array:
        gain = reward * expected_returns(forecast) if reward else None
        best = minimize_tail(scenario_returns(forecast), feasible.linear(), self.level, gain=gain)
        return best[: len(forecast.assets)]

    def _tail_probabilities(self, returns: ff.Array) -> ff.Array:
        """Each scenario's probability given the tail. Those at the VaR share what is left."""
        tail = (1 - self.level) * len(returns)
        rank = min(int(tail), len(returns) - 1)
        edge = np.partition(returns, rank)[rank]
        beyond, at_edge = returns < edge, returns == edge
        shares = beyond.astype(float)
        shares[at_edge] = (tail - np.count_nonzero(beyond)) / np.count_nonzero(at_edge)
        return shares / tail
