"""Real downloads, each compared with a plain parser written for that one file."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

import forefolio as ff


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings(action="error", category=ff.DataWarning):
        yield


# file: the column of prices, the form of its dates, and what pandas needs to be told
PRICES = {
    "bloomberg_bdh_SPX_Index.xlsx": ("PX_LAST", None, {"skiprows": 1}),
    "bloomberg_export_iboxhy.csv": ("PX_LAST", "%m/%d/%Y", {"skiprows": 6}),
    "fred_dot_VIXCLS.csv": ("VIXCLS", None, {"na_values": "."}),
    "investing_en_TOPIX.csv": ("Price", "%m/%d/%Y", {"thousands": ","}),
    "nasdaq_HistoricalQuotes.csv": (
        " Close/Last",
        "%m/%d/%Y",
        {"converters": {1: lambda text: float(text[2:])}},
    ),
    "yahoo_FTSE.csv": ("Adj Close", None, {}),
    "yfinance_multiheader_N225.csv": ("Close", None, {"skiprows": [1, 2]}),
}


@pytest.mark.parametrize("name", PRICES)
def test_prices(real_data, name):
    path = real_data / "vendor/prices" / name
    column, form, options = PRICES[name]
    expected = (pd.read_excel if name.endswith("xlsx") else pd.read_csv)(
        path, index_col=0, **options
    )
    expected = expected[column].set_axis(pd.to_datetime(expected.index, format=form)).sort_index()
    prices = ff.read_prices(path)
    assert list(prices.index) == list(expected.index)
    np.testing.assert_allclose(prices, expected.to_frame(), rtol=1e-14)


def test_german_months(real_data):
    path = real_data / "vendor/prices/investing_de_eurostoxx_monthly.csv"
    expected = pd.read_csv(path, thousands=".", decimal=",")["Zuletzt"][::-1]
    prices = ff.read_prices(path)
    assert list(prices.index) == list(pd.date_range("2008-01-31", "2020-01-31", freq="ME"))
    np.testing.assert_allclose(prices.iloc[:, 0], expected, rtol=1e-14)


def test_factor_returns(real_data):
    path = real_data / "vendor/prices/french_F-F_Research_Data_Factors.CSV"
    months = pd.date_range("1926-07-31", "2024-12-31", freq="ME")
    expected = pd.read_csv(path, skiprows=3, nrows=len(months), index_col=0) / 100
    with pytest.warns(ff.DataWarning, match="2 tables"):
        prices = ff.read_prices(path, returns=True)
    assert list(prices.index[1:]) == list(months)
    np.testing.assert_allclose(prices.pct_change()[1:], expected, atol=1e-13)


def test_zero_curve(real_data):
    path = real_data / "vendor/options/optionmetrics_zero_curve.csv"
    expected, curve = pd.read_csv(path), ff.read_rates(path)
    assert list(curve) == [f"{days}D" for days in expected["days"]]
    np.testing.assert_allclose(curve.loc["2020-12-01"], expected["rate"] / 100)


def long(path, columns, scale=1, **options):
    table = pd.read_csv(path, dtype={columns[0]: str}, **options)[columns].dropna()
    expiry, side, strike, bid, ask = (values for _, values in table.items())
    return pd.to_datetime(expiry, format="mixed"), side.str[0].str.upper(), strike / scale, bid, ask


def cboe(path, skipped):
    table = pd.read_csv(path, skiprows=skipped)
    if "Strike" in table:
        expiry, strike = pd.to_datetime(table["Expiration Date"]), table["Strike"]
    else:
        parts = table["Calls"].str.extract(r"(\d\d \w+) (\S+) \(\D+\d\d(\d\d)")
        expiry, strike = (
            pd.to_datetime(parts[0] + parts[2], format="%y %b%d"),
            parts[1].astype(float),
        )
    sides = [
        pd.concat(
            [expiry, pd.Series(side, table.index), strike, table["Bid" + end], table["Ask" + end]],
            axis=1,
        ).to_numpy()
        for side, end in (("C", ""), ("P", ".1"))
    ]
    return np.stack(sides, axis=1).reshape(-1, 5).T


OPTIONMETRICS = ["exdate", "cp_flag", "strike_price", "best_bid", "best_offer"]
# file: a parser of expiry, type, strike, bid and ask; the quote date; the spot; what the file lacks
CHAINS = {
    "barchart_spx.csv": (
        lambda path: long(path, ["Exp Date", "Type", "Strike", "Bid", "Ask"], thousands=","),
        "2021-05-21",
        None,
        {},
    ),
    "cboe_datashop_spx_2004.csv": (
        lambda path: long(path, ["expiration", "option_type", "strike", "bid_eod", "ask_eod"]),
        "2004-01-02",
        1108.49,
        {},
    ),
    "cboe_spx_2011.csv": (lambda path: cboe(path, 2), "2011-01-24", 1290.59, {}),
    "cboe_spx_2022.csv": (lambda path: cboe(path, 3), "2022-06-10", 3900.8601, {}),
    "deltaneutral_agilent.csv": (
        lambda path: long(path, ["Expiration", "Type", "Strike", "Bid", "Ask"]),
        "2016-01-05",
        40.55,
        {},
    ),
    "optionmetrics_spx.csv": (lambda path: long(path, OPTIONMETRICS, 1000), "2020-12-01", None, {}),
    "optionmetrics_spy.csv": (lambda path: long(path, OPTIONMETRICS, 1000), "2020-12-01", None, {}),
    "yfinance_spy.csv": (
        lambda path: long(path, ["Expiration_Date", "Type", "strike", "bid", "ask"]),
        "2025-08-26",
        None,
        {"date": "2025-08-26"},
    ),
}


def assert_valid_density(quotes):
    """A density of mass 1 whose mean is the forward, with a volatility that markets have."""
    surface = ff.implied_surface(quotes, rate=0.01)
    days = 119 if quotes["expiry"].nunique() == 1 else 45
    marginal = surface.marginal(days=days)
    returns = np.linspace(-0.99, 1.5, 20_000)
    density = marginal.pdf(returns)
    mean = trapezoid(returns * density, returns)
    variance = trapezoid((returns - mean) ** 2 * density, returns)
    assert density.min() >= 0
    assert trapezoid(density, returns) == pytest.approx(1, abs=2e-3)
    assert mean == pytest.approx(surface.forward(days=days) / surface.spot - 1, abs=2e-3)
    assert 0.1 < np.sqrt(variance * 365 / days) < 0.45


@pytest.mark.parametrize("name", CHAINS)
def test_chains(real_data, name):
    path = real_data / "vendor/options" / name
    parse, date, spot, hints = CHAINS[name]
    expiry, side, *figures = parse(path)
    quotes = ff.read_options(path, **hints)
    assert set(quotes["date"]) == {pd.Timestamp(date)}
    assert set(quotes.get("spot", [None])) == {spot}
    quoted = quotes.dropna(subset=["bid", "ask"])
    assert list(quoted["expiry"]) == list(expiry)
    assert list(quoted["type"].str[0].str.upper()) == list(side)
    np.testing.assert_allclose(quoted[["strike", "bid", "ask"]].T, np.array(figures, float))
    assert 0.1 < np.nanmedian(quotes.get("iv", 0.2)) < 0.45
    assert_valid_density(quotes)


def test_a_chain_without_a_date_is_refused(real_data):
    with pytest.raises(ff.InputError, match=r"no quote date.*2025-08-26"):
        ff.read_options(real_data / "vendor/options/yfinance_spy.csv")


def test_the_dow_surface(real_data):
    path = real_data / "dow/surface.csv"
    expected, grid = pd.read_csv(path).dropna(subset="impl_volatility"), ff.read_options(path)
    assert list(grid["underlying"]) == list(expected["ticker"])
    np.testing.assert_allclose(
        grid[["days", "delta", "strike", "iv"]],
        expected[["days", "delta", "impl_strike", "impl_volatility"]] / [1, 100, 1, 1],
    )
    for name in grid["underlying"].unique():
        assert_valid_density(ff.read_options(grid, underlying=name))


def test_no_sample_is_left_out(real_data):
    others = {"investing_de_eurostoxx_monthly.csv", "french_F-F_Research_Data_Factors.CSV"}
    tested = {*PRICES, *CHAINS, *others, "optionmetrics_zero_curve.csv"}
    assert {path.name for path in real_data.glob("vendor/*/*")} == tested
