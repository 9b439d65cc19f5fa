import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import GARCH, Normal, ZeroMean
from forefolio_garch import FilteredHistory
from forefolio_garch.model import Gjr, fit_gjr
from pytest import approx
from scipy import stats

import forefolio as ff
from forefolio.testing import conformance_tests

MONTH = ff.Horizon(months=1)
DAYS = 22  # in a month of weekdays
TRUTH = {"omega": 0.03, "alpha": 0.03, "gamma": 0.14, "beta": 0.87}  # for returns in percent

test_conformance = conformance_tests("forefolio-garch")


def gjr_returns(days, seed=0):
    model = ZeroMean(volatility=GARCH(1, 1, 1), distribution=Normal(seed=seed))
    return model.simulate(list(TRUTH.values()), days).data.to_numpy() / 100 + 0.0003


def past_of(log_returns, freq="B"):
    days = pd.date_range(end="2019-12-31", periods=len(log_returns), freq=freq)
    prices = pd.DataFrame({"A": 100 * np.exp(np.cumsum(log_returns))}, days)
    return ff.Market(prices).as_of(days[-1])


@pytest.fixture(scope="module")
def past():
    return past_of(gjr_returns(1400))


@pytest.fixture(scope="module")
def by_arch(past):
    """arch's own fit, in percent and with a mean, as its manual would have it."""
    percent = 100 * np.log1p(past.daily_returns("A", 60))
    return arch_model(percent, p=1, o=1, q=1).fit(disp="off")


def test_the_fit_recovers_a_known_process():
    model = fit_gjr(gjr_returns(20_000))
    found = [model.omega * 1e4, model.alpha, model.gamma, model.beta]
    assert found == approx(list(TRUTH.values()), abs=0.015)
    assert model.persistence == approx(0.97, abs=0.01)


def test_the_variance_is_archs_analytic_forecast(past, by_arch):
    daily = by_arch.forecast(horizon=DAYS).variance.iloc[-1] / 1e4
    marginal = FilteredHistory(paths=200_000).estimate(past, "A", MONTH)
    assert marginal.log_variance == approx(daily.sum(), rel=0.02)
    assert marginal.diagnostics["next_day_vol"] == approx(np.sqrt(261 * daily.iloc[0]), rel=0.01)


def test_the_quantiles_are_those_of_archs_bootstrap(past, by_arch):
    paths = by_arch.forecast(
        horizon=DAYS, method="bootstrap", simulations=100_000, random_state=np.random.RandomState(0)
    ).simulations.values[-1]
    totals, levels = paths.sum(axis=1) / 100, [0.01, 0.05, 0.5, 0.95, 0.99]
    marginal = FilteredHistory(paths=100_000).estimate(past, "A", MONTH)
    ours = np.log1p(marginal.ppf(levels)) - marginal.log_mean
    assert ours == approx(np.quantile(totals - totals.mean(), levels), abs=0.08 * totals.std())
    assert marginal.skewness < -0.2  # from the asymmetry alone: the shocks are normal


def test_the_mean_is_the_samples_or_zero(past):
    drift = np.log1p(past.daily_returns("A", 60)).mean()
    assert FilteredHistory().estimate(past, "A", MONTH).log_mean == approx(DAYS * drift, abs=1e-4)
    assert FilteredHistory(mean="zero").estimate(past, "A", MONTH).mean == approx(0, abs=1e-12)


def test_a_fall_raises_the_forecast_more_than_a_rise():
    fall, rise = (
        FilteredHistory().estimate(past_of([*gjr_returns(1400), last]), "A", MONTH)
        for last in (-0.05, 0.05)
    )
    assert fall.std > 1.2 * rise.std


def test_the_seed_changes_the_paths_and_little_else(past):
    first, second = (FilteredHistory(seed=seed).estimate(past, "A", MONTH) for seed in (0, 1))
    assert first.std != second.std
    assert first.std == approx(second.std, rel=0.03)


def test_a_deposit_earns_its_rate():
    marginal = FilteredHistory().estimate(past_of(np.full(1400, 1e-4)), "A", MONTH)
    assert (marginal.mean, marginal.std) == approx((np.expm1(DAYS * 1e-4), 0), abs=1e-10)


def test_weekly_prices_are_refused():
    with pytest.raises(ff.MissingDataError, match=r"daily prices, and A has 26\d in 60 months"):
        FilteredHistory().estimate(past_of(gjr_returns(300), "W-FRI"), "A", MONTH)


def with_one_path_at(log_return, monkeypatch):
    paths = np.append(stats.norm(0, 0.3).ppf((np.arange(19_999) + 0.5) / 19_999), log_return)
    monkeypatch.setattr(Gjr, "simulate", lambda *_: paths)


def test_a_path_that_collapses_is_a_total_loss(past, monkeypatch):
    with_one_path_at(-45, monkeypatch)  # as for stock indices over six months from October 2008
    marginal = FilteredHistory().estimate(past, "A", MONTH)
    assert marginal.std == approx(stats.lognorm(0.3).std(), rel=0.02)
    assert marginal.cdf(-0.99) == approx(1 / 20_000, rel=0.01)


@pytest.mark.parametrize("log_return", [5, 1000])
def test_a_path_that_outweighs_the_rest_is_refused(past, monkeypatch, log_return):
    with_one_path_at(log_return, monkeypatch)
    with pytest.raises(ff.NumericalError, match="One of 20000 GARCH paths"):
        FilteredHistory().estimate(past, "A", MONTH)


def test_it_backtests_beside_a_built_in_and_follows_the_true_volatility_better():
    simulated = ff.simulate_market(years=3)
    result = ff.backtest(simulated.market, estimator=["garch", "kde"], cache=False, jobs=1)
    assert (result.status == "ok").all()
    assert "forefolio-garch" in [plugin["distribution"] for plugin in json.loads(result.plugins)]
    truth = [simulated.true_marginal("HOME_STOCK", day, "1M").std for day in result.decision.values]
    forecasts = result.forecast_volatility.sel(asset="HOME_STOCK").squeeze()
    errors = abs(np.log(forecasts / truth)).mean("decision")
    assert errors.sel(estimator="garch") < errors.sel(estimator="kde")
