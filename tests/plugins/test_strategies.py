"""The papers' strategies run by name."""

import json

import numpy as np
import pytest
from hypothesis import Phase, find, settings

import forefolio as ff
from forefolio import testing
from forefolio_plugins.strategies import forefolio_strategies


@pytest.fixture(scope="module")
def market_with_an_index():
    markets = testing.markets("ABC", needs=ff.Needs(history=72, options=True, index_weights=True))
    return find(markets, lambda market: True, settings=settings(phases=[Phase.generate]))


@pytest.mark.parametrize("name", [strategy.name for strategy in forefolio_strategies()])
def test_each_runs_by_name(name, market_with_an_index):
    assets = ["A", "B", "C"]
    result = ff.backtest(
        market_with_an_index, assets, strategy=name, start="2019-10-31", scenarios=1000
    )
    assert (result.status == "ok").all()
    np.testing.assert_allclose(result.weights.sum("asset"), 1, atol=1e-6)


def test_assets_without_options_get_the_papers_historical_estimator(simulated):
    options = {"start": "2015-10-30", "scenarios": 1000}
    named = ff.backtest(simulated.market, strategy="ross-recovery", **options)
    spelt_out = ff.backtest(
        simulated.market,
        estimator="rrt",
        estimator_for={"HOME_BOND": "kde", "FOREIGN_BOND": "kde"},
        dependence="t-copula",
        risk=ff.component("cvar", level=0.8),
        **options,
    )
    assert named.equals(spelt_out)


def test_a_study_selects_one_by_name(simulated, tmp_path):
    simulated.write(tmp_path)
    (tmp_path / "study.toml").write_text(
        '[data]\nprices = "prices.csv"\n[backtest]\nstart = 2015-11-30\n'
        '[strategy]\nname = "tail-risk-parity"\n'
    )
    study = ff.read_study(tmp_path / "study.toml")
    result = ff.backtest(study.market, **study.settings)
    assert json.loads(result.study)["risk"] == [{"name": "cvar", "label": "cvar", "level": 0.95}]
    shares = result.risk_contribution / result.forecast_risk
    np.testing.assert_allclose(shares, 0.25, atol=0.01)


def test_with_no_options_at_all_an_option_strategy_is_refused(simulated):
    with pytest.raises(ff.IncompatibleError, match="needs option quotes"):
        ff.backtest(simulated.market, ["HOME_BOND", "FOREIGN_BOND"], strategy="ross-recovery")
