import numpy as np
import pandas as pd
import pytest

import forefolio as ff
from forefolio.options import fit_surface
from tests.options.chains import DATE, RATE, SKEWED, SPOT, chain, flat

STRIKES = [60, 70, 75, 80, 85, 90, 95, 100, 105, 110, 120]
PUTS = [0.02, 0.03, 0.04, 0.06, 0.1, 0.3, 0.9, 2.2, 5.2, 9.3, 19.05]


def small_chain(zero_bids):
    """A forward of 101, at no interest."""
    puts = pd.DataFrame({"type": "put", "strike": np.array(STRIKES, float), "mid": PUTS})
    quotes = pd.concat([puts, puts.assign(type="call", mid=puts.mid + 101 - puts.strike)])
    bid = (quotes.mid - 0.01).mask(quotes.strike.isin(zero_bids) & (quotes.type == "put"), 0)
    expiry = DATE + pd.Timedelta(days=30)
    return quotes.assign(date=DATE, expiry=expiry, bid=bid, ask=quotes.mid + 0.01, spot=SPOT)


def test_a_strip_worked_by_hand():
    # 85 is skipped. The two zero bids at 75 and 70 end the strip, so 60 does not count.
    terms = [(80, 10, 0.06), (90, 7.5, 0.3), (95, 5, 0.9), (100, 5, 2.7), (105, 5, 1.2)]
    terms += [(110, 7.5, 0.3), (120, 10, 0.05)]
    variance = 2 * sum(width / strike**2 * price for strike, width, price in terms) - 0.01**2
    surface = fit_surface(small_chain(zero_bids=[85, 75, 70]), 0.0)
    assert surface.cboe_vol(30) == pytest.approx(np.sqrt(variance * 365 / 30), rel=1e-12)


def test_a_dense_strip_gives_the_true_variance():
    surface = fit_surface(chain(strikes=301, spread=None), RATE)
    assert surface.cboe_vol(30) == pytest.approx(SKEWED.vol(30), rel=0.002)


def test_total_variance_is_interpolated_and_the_last_week_left_out():
    terms = {3: 0.3, 20: 0.2, 50: 0.3, 90: 0.5}
    quotes = pd.concat(chain(flat(v), [d], strikes=201, spread=None) for d, v in terms.items())
    surface = fit_surface(quotes, RATE)
    expected = np.sqrt((2 / 3 * 0.2**2 * 20 + 1 / 3 * 0.3**2 * 50) / 30)
    vols = [surface.cboe_vol(days) for days in (10, 30, 200)]
    assert vols == pytest.approx([0.2, expected, 0.5], rel=0.002)


def test_a_one_sided_chain_is_refused():
    surface = fit_surface(chain().query("type == 'put'"), RATE, dividend_yield=0.015)
    with pytest.raises(ff.MissingDataError, match="2021-03-01: no expiry has bids on both sides"):
        surface.cboe_vol()
