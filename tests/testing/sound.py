"""Small components that pass every check. Each faulty one spoils one of these in one way."""

import attrs
import numpy as np
from scipy import special

import forefolio as ff


@attrs.frozen
class History(ff.DistributionEstimator):
    window: int = 24

    def estimate(self, past, asset, horizon):
        return ff.Marginal.from_samples(past.returns(asset, horizon, self.window))


@attrs.frozen
class Copula(ff.DependenceModel):
    def correlation(self, past, series):
        return past.daily_returns(series, 12).corr().to_numpy(copy=True)

    def draws(self, correlation, count, generator):
        centre = np.zeros(len(correlation))
        return special.ndtr(generator.multivariate_normal(centre, correlation, count))

    def fit(self, past, marginals, horizon):
        correlation = self.correlation(past, list(marginals))
        return ff.Dependence(correlation, lambda *draw: self.draws(correlation, *draw))


@attrs.frozen
class WorstLoss(ff.RiskMeasure):
    axioms = ("convex", "subadditive", "monotone", "cash-invariant")
    homogeneity = 1

    def value(self, returns):
        return -returns.min()

    def expression(self, returns):
        return (-returns).max()

    def gradient(self, forecast, weights, cash=0.0):
        return -forecast.scenarios[forecast.portfolio_returns(weights).argmin()]


@attrs.frozen
class LeastRisk(ff.Optimizer):
    honours = ff.Constraints.KINDS
    risk_needs = ("convex",)

    def solve(self, problem):
        return problem.minimize()


@attrs.frozen
class Fortnightly(ff.RebalanceSchedule):
    def decisions(self, calendar):
        return dict.fromkeys(calendar[::10], ff.Horizon(days=14))
