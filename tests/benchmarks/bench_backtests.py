"""Whole backtests beside skfolio's walk-forward, on simulated prices and one thread each."""

import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import forefolio as ff

WINDOW = 60


def month_end_prices(assets, months):
    generator = np.random.default_rng(0)
    shocks = 0.4 * generator.normal(size=(months, 1)) + generator.normal(size=(months, assets))
    shocks /= np.sqrt(generator.chisquare(6, (months, 1)) / 6)
    returns = 0.003 + shocks * np.linspace(0.01, 0.04, assets)
    dates = pd.date_range("2000-01-31", periods=months, freq="ME")
    return pd.DataFrame((1 + returns).cumprod(axis=0), dates, [f"A{i:03}" for i in range(assets)])


def ours(prices, **settings):
    return ff.backtest(ff.Market(prices), **settings).weights.squeeze().to_numpy()


def theirs(prices, model):
    from skfolio.model_selection import WalkForward, cross_val_predict

    folds = WalkForward(train_size=WINDOW, test_size=1)
    portfolios = cross_val_predict(model, prices.pct_change().dropna(), cv=folds)
    return np.array([portfolio.weights for portfolio in portfolios])


def copula_case():
    from skfolio import RiskMeasure
    from skfolio.distribution import Gaussian, StudentTCopula, VineCopula
    from skfolio.optimization import MeanRisk
    from skfolio.prior import SyntheticData

    vine = VineCopula(
        marginal_candidates=[Gaussian()],
        copula_candidates=[StudentTCopula()],
        independence_level=1.0,
        random_state=0,
    )
    prior = SyntheticData(distribution_estimator=vine, n_samples=20_000)
    model = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.8, prior_estimator=prior)
    risk = ff.component("cvar", level=0.8)
    settings = {"estimator": "normal", "dependence": "t-copula", "risk": risk}
    # A vine of t pairs is not quite one t copula, and the draws differ: the weights agree roughly.
    return month_end_prices(4, WINDOW + 25), settings, model, 0.03


def variance_case():
    from skfolio.optimization import MeanRisk

    model = MeanRisk(scale_objective=1e3)  # without it, its solver stops short on monthly variances
    return month_end_prices(30, WINDOW + 133), {"estimator": "normal"}, model, 1e-4


def seconds(function, repeats):
    def once():
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def compare(title, target, prices, settings, model, tolerance):
    gap = np.abs(ours(prices, **settings) - theirs(prices, model)).mean()
    assert gap < tolerance, f"{title}: the weights differ by {gap:.2g} on average"
    our_time = seconds(lambda: ours(prices, **settings), 5)
    their_time = seconds(lambda: theirs(prices, model), 2)
    print(
        f"{title}: {our_time:.3f} s against skfolio's {their_time:.2f} s, "
        f"{their_time / our_time:.1f} times (target {target}); mean weight gap {gap:.1e}"
    )


def main():
    with threadpool_limits(1):
        compare("4 assets, t copula, minimum CVaR, 24 months", 20, *copula_case())
        compare("30 assets, minimum variance, 132 months", 5, *variance_case())


if __name__ == "__main__":
    main()
