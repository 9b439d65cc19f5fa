"""Running any skfolio optimiser on a Forefolio problem."""

import abc
from typing import Any

import attrs
import numpy as np

import forefolio as ff


@attrs.frozen
class SkfolioOptimizer(ff.Optimizer):
    """Fits a skfolio model to the forecast's scenarios, long-only and fully invested.

    A subclass that passes the bounds on to its model declares ``honours = ("bounds",)``.
    """

    @abc.abstractmethod
    def model(self, lower: ff.Array, upper: ff.Array) -> Any:
        """An unfitted skfolio optimiser. The bounds follow the columns that it will be given."""

    def solve(self, problem: ff.Problem) -> ff.Array:
        import cvxpy as cp
        from skfolio.exceptions import NonPositiveVarianceError, OptimizationError

        feasible, forecast = problem.feasible, problem.forecast
        # skfolio's weights add up to 1, so they are shares of the budget, which may hold a hedge.
        lower = (feasible.lower * feasible.budget).clip(0, None)
        upper = (feasible.upper * feasible.budget).clip(None, 1)
        if lower.sum() > 1 + 1e-9 or upper.sum() < 1 - 1e-9 or (lower > upper).any():
            raise ff.InfeasibleError("No long-only, fully invested portfolio is within the bounds.")
        if len(problem.assets) == 1:
            return feasible.fully_invested(np.ones(1))
        if forecast.volatility.min() < 1e-9:
            riskless = problem.assets[forecast.volatility.argmin()]
            raise ff.InfeasibleError(f"{riskless} has no risk, so no correlation. Leave it out.")
        # A dendrogram's leaves, and so the weights, depend on the order of the columns. In order
        # of volatility, renaming an asset changes nothing.
        order = np.argsort(forecast.volatility, kind="stable")
        model = self.model(lower[order], upper[order])
        try:
            model.fit(forecast.scenarios[:, order])
        except (cp.SolverError, NonPositiveVarianceError, OptimizationError) as error:
            raise ff.NumericalError(f"skfolio failed: {error}") from error
        return np.asarray(model.weights_[np.argsort(order)] / feasible.budget)
