"""Trading expected return against risk."""

import attrs

import forefolio as ff


@attrs.frozen
class MeanRisk(ff.Optimizer):
    """Maximises expected return - risk_aversion * risk, both over the horizon.

    With variance, a relative risk aversion of gamma is a ``risk_aversion`` of gamma / 2.
    """

    name = "mean-risk"
    honours = ff.Constraints.KINDS
    risk_needs = ("convex",)

    risk_aversion: float = ff.parameter(1.0, "Return given up for a unit of risk.", above=0)

    def solve(self, problem: ff.Problem) -> ff.Array:
        return problem.minimize(reward=1 / self.risk_aversion)
