import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import forefolio as ff
from forefolio.options import fit_surface
from tests.options.chains import DATE, RATE, SKEWED, SPOT, YIELD, assert_valid, forward

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def grid():
    """The skewed market's volatilities and deltas, for calls and for puts, by QuantLib."""
    rows = []
    for days in 30.4, 91.25, 365:
        root, discount = np.sqrt(days / 365), np.exp(-RATE * days / 365)
        for strike in forward(days) * np.exp(np.linspace(-0.4, 0.3, 16) * root):
            call = SKEWED.price(days, [strike], "call")[0]
            std = ql.blackFormulaImpliedStdDev(1, strike, forward(days), call, discount)
            for kind, sign in ("call", 1), ("put", -1):
                black = ql.BlackCalculator(
                    ql.PlainVanillaPayoff(sign, strike), forward(days), std, discount
                )
                rows.append((days, kind, strike, strike / SPOT, black.delta(SPOT), std / root))
    table = pd.DataFrame(rows, columns=["days", "type", "strike", "moneyness", "delta", "iv"])
    expiry = DATE + pd.to_timedelta(table.days.round(), "D")
    return table.assign(date=DATE, expiry=expiry, bid=np.nan, ask=np.nan, mid=np.nan, spot=SPOT)


@pytest.mark.parametrize(
    ("absent", "dividend_yield"),
    [
        (["delta"], YIELD),
        (["delta", "strike", "spot"], YIELD),
        (["moneyness", "strike"], YIELD),
        (["moneyness", "strike", "spot"], YIELD),
        (["moneyness", "spot"], None),
    ],
)
def test_every_layout_gives_the_known_distribution(grid, absent, dividend_yield):
    table = grid.drop(columns=absent).reindex(columns=grid.columns)
    surface = fit_surface(table, RATE, dividend_yield=dividend_yield)
    returns = np.linspace(-0.2, 0.15, 30)
    np.testing.assert_allclose(surface.cdf(returns, days=91), SKEWED.cdf(91, returns), atol=0.008)
    assert surface.forward(days=91) / surface.spot == pytest.approx(forward(91) / SPOT, rel=5e-4)
    assert surface.quotes().days.iloc[0] == 30.4
    assert surface.cboe_vol(91) == pytest.approx(SKEWED.vol(91), rel=0.02)
    assert_valid(surface, 10)


def test_strikes_and_deltas_give_the_spot_away(grid):
    surface = fit_surface(grid.drop(columns=["moneyness", "spot"]), RATE)
    assert surface.spot == pytest.approx(SPOT, rel=2e-4)


def test_a_gap_between_call_and_put_volatilities_leaves_no_dip(grid):
    parted = grid.assign(iv=grid.iv * np.where(grid.type == "call", 0.96, 1.04))
    surface = fit_surface(parted.drop(columns="delta"), RATE, dividend_yield=YIELD)
    returns = np.linspace(-0.2, 0.15, 30)
    np.testing.assert_allclose(surface.cdf(returns, days=91), SKEWED.cdf(91, returns), atol=0.005)


def test_blank_points_are_counted(grid):
    blanks = grid.assign(iv=grid.iv.mask(grid.days == 365))
    surface = fit_surface(blanks, RATE)
    assert (surface.diagnostics["dropped_no_price"], surface.max_days) == (32, 91.25)


def test_volatilities_in_percent_are_refused(grid):
    with pytest.raises(ff.InputError, match="must be decimals"):
        fit_surface(grid.assign(iv=grid.iv * 100), RATE)
