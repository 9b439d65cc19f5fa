"""Conditional value at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

import forefolio as ff

if TYPE_CHECKING:
    import cvxpy as cp


@attrs.frozen
class CVaR(ff.RiskMeasure):
    """The mean loss in the worst ``1 - level`` of outcomes."""

    name = "cvar"
    axioms = ("convex", "subadditive", "monotone", "cash-invariant")
    homogeneity = 1

    level: float = ff.parameter(0.95, "The confidence level.", above=0, below=1)

    def value(self, returns: ff.Array) -> float:
        tail = (1 - self.level) * len(returns)
        edge = np.partition(returns, int(tail))[int(tail)]
        return float(np.maximum(edge - returns, 0).sum() / tail - edge)

    def expression(self, returns: cp.Expression) -> cp.Expression:
        import cvxpy as cp

        edge = cp.Variable()
        return cp.sum(cp.pos(edge - returns)) / ((1 - self.level) * returns.size) - edge
