import numpy as np
import pandas as pd
import pytest

import forefolio as ff
from forefolio.options import fit_surface
from tests.options.chains import DATE, RATE, SKEWED, chain, flat, forward


def fit_with(changes):
    """Spoil the three 30-day puts nearest below 97."""
    quotes = chain(days=[30]).assign(root="X", last=np.nan, last_trade=DATE)
    rows = quotes.query("type == 'put' and strike < 97").index[-3:]
    for name, value in changes.items():
        quotes.loc[rows, name] = value(quotes.loc[rows]) if callable(value) else value
    return fit_surface(quotes, RATE), len(quotes)


@pytest.mark.parametrize(
    ("reason", "changes"),
    [
        ("zero_bid", {"bid": 0.0}),
        ("crossed", {"bid": lambda q: q.ask * 2}),
        ("no_price", {"bid": np.nan, "ask": np.nan, "mid": np.nan}),
        ("expired", {"expiry": DATE}),
        ("adjusted", {"root": "X1"}),
        ("arbitrage", {"bid": 199.0, "mid": 200.0, "ask": 201.0}),
        ("thin_expiry", {"expiry": DATE + pd.to_timedelta([50, 60, 70], "D")}),
        ("outlier", {name: lambda q, name=name: q[name] * 3 for name in ("bid", "mid", "ask")}),
        (
            "stale",
            {"bid": np.nan, "ask": np.nan, "last": lambda q: q.mid, "last_trade": "2021-02-01"},
        ),
    ],
)
def test_bad_quotes_are_counted_and_leave_the_density_alone(reason, changes):
    (surface, rows), (clean, _) = fit_with(changes), fit_with({})
    counts, name = surface.diagnostics, f"dropped_{reason}"
    assert counts[name] == clean.diagnostics[name] + 3
    assert counts["quotes_used"] + sum(n for key, n in counts.items() if "dropped" in key) == rows
    assert surface.model_free_vol(30) == pytest.approx(SKEWED.vol(30), rel=0.003)
    assert surface.forward(days=30) == pytest.approx(forward(30), rel=1e-6)


def test_an_old_trade_does_not_spoil_a_live_quote():
    surface, _ = fit_with({"last": lambda q: q.mid, "last_trade": "2020-01-01"})
    assert surface.diagnostics["dropped_stale"] == 0


def test_of_two_quotes_on_one_contract_the_tighter_is_kept():
    tight = chain().query("bid > 0")
    wide = tight.assign(ask=tight.ask * 2, mid=(tight.bid + tight.ask * 2) / 2)
    surface = fit_surface(pd.concat([wide, tight]), RATE)
    assert surface.diagnostics["dropped_duplicate"] == len(wide)
    assert surface.model_free_vol(30) == fit_surface(tight, RATE).model_free_vol(30)


def test_two_roots_on_one_date_are_two_settlements():
    morning = chain(flat(0.19), days=[4]).assign(root="SPX")
    surface = fit_surface(
        pd.concat([morning, chain(flat(0.2), days=[4]).assign(root="SPXW")]), RATE
    )
    assert surface.diagnostics["dropped_duplicate"] == 0
    assert surface.quotes().days.unique() == pytest.approx([4 - 6.5 / 24, 4])
    assert surface.implied_vol(surface.expiries[0], 100) == pytest.approx(0.2, abs=1e-3)


def test_roots_for_ranges_of_strikes_are_one_series():
    quotes = chain(days=[30])
    quotes["root"] = np.where(quotes.strike < 95, "SXB", "SPQ")
    assert fit_surface(quotes, RATE).diagnostics["expiries_used"] == 1


@pytest.mark.parametrize(("date", "days"), [("2010-04-01", 15), ("2021-04-01", 16)])
def test_a_saturday_expiry_meant_the_friday(date, days):
    surface = fit_surface(chain(days=[16], date=pd.Timestamp(date)), RATE)
    assert surface.expiries[0].day_name() == "Saturday"
    assert surface.max_days == days
    assert surface.forward(surface.expiries[0]) == surface.forward(days=days)


def test_too_few_quotes_says_where_the_others_went():
    with pytest.raises(ff.MissingDataError, match=r"2021-03-01.*dropped: zero bid 244"):
        fit_surface(chain().assign(bid=0.0), RATE)
    with pytest.raises(ff.MissingDataError, match="expired 244"):
        fit_surface(chain().assign(expiry=DATE), RATE)
    with pytest.raises(ff.MissingDataError, match="near the money"):
        fit_surface(chain(days=[30]).query("strike < 85"), RATE)
    with pytest.raises(ff.MissingDataError, match="no option quotes"):
        fit_surface(chain().iloc[:0], RATE)


def test_quotes_that_contradict_each_other_are_told():
    with pytest.warns(ff.DataWarning, match="no density comes near"):
        fit_surface(chain(noise=40), RATE)


def test_swapped_calls_and_puts_are_refused():
    quotes = chain()
    with pytest.raises(ff.InputError, match="swapped"):
        fit_surface(quotes.assign(type=quotes.type.map({"call": "put", "put": "call"})), RATE)
