import numpy as np
import pytest

import forefolio as ff
from examples import tail_risk_parity as paper

PORTFOLIO = {"assets": ["NKY", "JGB", "SPX", "UST"], "optimizer": "risk-parity"}


@pytest.fixture(scope="module")
def market(real_data):
    folder = real_data / "market"
    return ff.Market(
        ff.read_prices(folder / "prices.csv")[PORTFOLIO["assets"]],
        options={"SPX": ff.read_options(folder / "spx_options.csv")},
        rates=ff.read_rates(folder / "rates.csv", unit="percent"),
        price_only=["NKY", "SPX"],
        currency={"SPX": "USD", "UST": "USD"},
        base_currency="JPY",
    )


def assert_parity(result):
    parts = result["risk_contribution"]
    assert parts.notnull().all()
    assert abs(parts / parts.sum("asset") - 0.25).max() < 1e-3


def test_the_nikkei_matches_table_2(market):
    assert paper.table_2(market)["NKY"].iloc[1:].to_numpy() == pytest.approx(
        [20.20, -0.323, 0.517], rel=0.01
    )


def test_two_assets_move_as_in_tables_3_to_5(market):
    stock = {case: paper.two_assets(market, case, seeds=5).mean() for case in range(1, 6)}
    base = stock[1][0.8]
    assert stock[2][0.8] < stock[2][0.95] < base
    assert stock[3][0.8] < base and stock[3][0.8] < stock[3][0.95]
    assert stock[4][0.8] < base and stock[4][0.8] < stock[4][0.95]
    assert stock[5][0.8] == pytest.approx(base, abs=0.2)


def test_case_1_matches_table_7(market):
    tables = {}
    for hedge in ("budget", "carry"):
        settings = {**PORTFOLIO, **paper.strategy(1), "hedge": hedge}
        result = ff.backtest(market, start="1997-12-31", end="2016-07-31", **settings)
        assert_parity(result)
        tables[hedge] = paper.table_7(result).iloc[0]
    assert tables["budget"]["mean %"] == pytest.approx(3.259, abs=0.3)
    assert tables["budget"]["std %"] == pytest.approx(2.683, abs=0.15)
    assert tables["carry"]["mean %"] < tables["budget"]["mean %"] - 0.5


@pytest.mark.parametrize("case", range(2, 7))
def test_the_other_cases_reach_parity_through_the_bond_shock_of_2003(market, case):
    settings = {**PORTFOLIO, **paper.strategy(case), "hedge": "budget"}
    assert_parity(ff.backtest(market, start="2003-04-30", end="2003-10-31", **settings))


def test_recovered_forecasts_reach_parity_through_2008(market):
    result = ff.backtest(
        market,
        estimator="rrt",
        estimator_for=dict.fromkeys(["NKY", "JGB", "UST"], "kde"),
        dependence="t-copula",
        risk="cvar",
        start="2008-01-31",
        end="2009-01-31",
        **PORTFOLIO,
    )
    assert_parity(result)


def test_gh_fits_the_windows_of_every_series(real_data):
    """Every fifth window, which keeps the test short."""
    prices = ff.read_prices(real_data / "market" / "prices.csv").resample("ME").last()
    for series in prices:
        returns = prices[series].dropna().pct_change().to_numpy()[1:]
        for window in np.lib.stride_tricks.sliding_window_view(returns, 60)[::5]:
            marginal = ff.component("gh").fit(window)
            assert marginal.mean == pytest.approx(window.mean())
            assert 0.8 < marginal.std / window.std() < 1.2
