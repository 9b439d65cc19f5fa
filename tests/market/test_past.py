import pickle

import numpy as np
import pandas as pd
import pytest

import forefolio as ff
from tests.builders import MONTH, random_prices


def test_monthly_returns_are_those_between_month_ends_on_mixed_calendars():
    prices = random_prices()
    prices.loc[["2012-05-31", "2012-08-30", "2012-08-31"], "B"] = np.nan
    returns = ff.Market(prices).as_of("2013-03-29").returns(["B", "A"], MONTH, 24)
    expected = (
        prices.ffill().resample("ME").last().pct_change().loc["2011-04":"2013-03", ["B", "A"]]
    )
    np.testing.assert_allclose(returns, expected)


def test_long_horizons_overlap_unless_asked_not_to():
    prices = random_prices()
    past, quarter = ff.Market(prices).as_of("2013-12-31"), ff.Horizon(months=3)
    expected = prices["A"].resample("ME").last().pct_change(3)
    np.testing.assert_allclose(past.returns("A", quarter, 24), expected[-22:])
    np.testing.assert_allclose(past.returns("A", quarter, 24, overlapping=False), expected[-22::3])


def test_daily_returns_span_the_days_that_any_market_was_closed():
    prices = random_prices()
    prices.loc["2013-06-12", "A"] = np.nan
    returns = ff.Market(prices).as_of("2013-06-28").daily_returns(["A", "B"], 1)
    np.testing.assert_allclose(returns, prices[["A", "B"]].dropna().pct_change().loc["2013-06"])


def test_a_short_gap_is_left_out_and_a_long_one_refused():
    prices = random_prices()
    prices.loc["2012-05-10":"2012-06-10", "A"] = np.nan
    prices.loc["2012-02-10":"2012-12-10", "B"] = np.nan
    past = ff.Market(prices).as_of("2013-12-31")
    assert len(past.returns("A", MONTH, 36)) == 34
    with pytest.raises(ff.MissingDataError, match="prices of B"):
        past.returns(["B", "C"], MONTH, 36)


def test_too_little_history_is_named():
    past = ff.Market(random_prices()).as_of("2012-12-31")
    with pytest.raises(ff.MissingDataError, match=r"60 months of A .* from 2010-12-01"):
        past.returns("A", MONTH)
    assert len(past.returns("A", MONTH, at_least=12)) == 24


def test_it_holds_nothing_later(simulated):
    past = simulated.market.as_of("2015-06-30")
    later = simulated.market.prices.loc["2015-07-15", "HOME_BOND"]
    earlier = simulated.market.prices.loc["2015-06-15", "HOME_BOND"]
    assert earlier.tobytes() in pickle.dumps(past)
    assert later.tobytes() not in pickle.dumps(past)
    for dates in (past.chain_dates("HOME_STOCK"), past.implied_vol("HOME_STOCK").index):
        assert dates.max() == past.date
    with pytest.raises(ff.PluginError, match="nothing is known"):
        past.as_of("2015-07-01")


def test_writing_to_what_it_hands_out_changes_nothing(simulated):
    past = simulated.market.as_of("2015-06-30")
    prices, quotes = past.prices("HOME_STOCK"), past.quotes("HOME_STOCK")
    prices.iloc[:] = 0
    quotes["strike"] = 0.0
    assert past.prices("HOME_STOCK").min() > 0
    assert past.quotes("HOME_STOCK")["strike"].min() > 0
    with pytest.raises(AttributeError):
        past.date = pd.Timestamp("2016-06-30")


def test_a_chain_is_carried_for_five_days(simulated):
    market = simulated.market
    assert market.as_of("2015-07-05").surface("HOME_STOCK").date == pd.Timestamp("2015-06-30")
    with pytest.raises(ff.MissingDataError, match="6 days old"):
        market.as_of("2015-07-06").surface("HOME_STOCK")


def test_a_price_index_drifts_to_its_forward_and_a_total_return_series_at_the_rate(simulated):
    past = simulated.market.as_of("2015-06-30")
    surface = past.surface("FOREIGN_STOCK")
    forward = surface.forward(days=365 / 12) / surface.spot
    assert past.risk_neutral("FOREIGN_STOCK", MONTH).mean == pytest.approx(forward - 1)
    options = {"FOREIGN_STOCK": past.quotes("FOREIGN_STOCK")}
    total = ff.Market(simulated.market.prices, options=options, rates=0.03).as_of("2015-06-30")
    assert total.risk_neutral("FOREIGN_STOCK", MONTH).mean == pytest.approx(np.expm1(0.0025))


def test_rates_come_from_the_curve_of_the_assets_currency():
    prices = random_prices()
    curve = pd.DataFrame({"1Y": 0.03, "3M": 0.012}, prices.index)
    market = ff.Market(
        prices,
        rates={"EUR": 0.005},
        curves={"USD": curve},
        base_currency="EUR",
        currency={"A": "USD"},
    )
    past = market.as_of("2012-06-29")
    assert [past.rate("A", years) for years in (0.1, 0.5, 2)] == pytest.approx([0.012, 0.018, 0.03])
    assert past.rate("B", 1) == 0.005


def test_exchange_rates_are_inverted_and_crossed():
    prices = random_prices()
    fx = pd.DataFrame({"USDJPY": 100.0, "GBPUSD": 1.6}, prices.index)
    market = ff.Market(prices, fx=fx, base_currency="GBP", currency={"A": "USD", "B": "JPY"})
    past = market.as_of("2012-06-29")
    assert past.prices("USD/GBP").iloc[-1] == pytest.approx(1 / 1.6)
    assert past.prices("JPY/GBP").iloc[-1] == pytest.approx(1 / 160)


def test_index_weights_are_the_latest_known():
    weights = pd.DataFrame({"A": [0.3, 0.6], "B": [0.7, 0.4]}, pd.to_datetime(["2011", "2013"]))
    market = ff.Market(random_prices(), index_weights={"C": weights})
    assert market.as_of("2012-06-29").index_weights()["C"].to_dict() == {"A": 0.3, "B": 0.7}


def test_a_day_on_which_the_market_was_shut_is_not_a_return_of_zero():
    prices, day = random_prices(), ff.Horizon(days=1)
    returns = ff.Market(prices).as_of("2013-06-28").returns("A", day, 12)
    expected = prices["A"].pct_change()["2012-07-01":"2013-06-28"]
    np.testing.assert_allclose(returns, expected)
    with pytest.raises(ff.MissingDataError, match="horizon is too short"):
        ff.Market(prices[::5]).as_of("2013-06-28").returns("A", day, 12)
