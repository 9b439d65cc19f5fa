"""Historical returns over a horizon, from prices on mixed calendars."""

import numpy as np

from forefolio.arrays import Array
from forefolio.errors import InputError, MissingDataError, listing
from forefolio.horizon import MONTH, Horizon, shift_days
from forefolio.market.data import MarketData

# A period that touches a gap in prices is left out. Past this share the window is refused.
_MOST_LEFT_OUT = 0.1


def period_bounds(
    day: np.datetime64, horizon: Horizon, window: int, overlapping: bool
) -> tuple[Array, Array]:
    """The first and last days of the periods in ``window`` months up to ``day``, oldest first."""
    step = MONTH if overlapping and horizon.years > MONTH.years else horizon
    back = np.arange(-int(window * MONTH.years / step.years) - 1, 1)
    ends = shift_days(day, step, back)
    if horizon.months:
        starts = shift_days(day, MONTH, back * step.months - horizon.months)
    else:
        starts = shift_days(ends, horizon, -1)
    inside = starts >= shift_days(day, MONTH, -window)
    if inside.sum() < 2:
        raise InputError(f"A window of {window} months holds fewer than two periods of {horizon}.")
    return starts[inside], ends[inside]


def returns_between(
    data: MarketData, series: list[str], starts: Array, ends: Array
) -> tuple[Array, Array]:
    """End days and returns (period x series) of the periods in which every series has prices."""
    levels = data.levels(series, np.concatenate([starts, ends]), data.max_price_age)
    returns = levels[len(starts) :] / levels[: len(starts)] - 1
    complete = ~np.isnan(returns).any(axis=1)
    if complete.all():
        return ends, returns
    listed = ~np.isnan(data.levels(series, starts, np.inf)).any(axis=1)
    gaps = listed & ~complete
    if complete.sum() < 2 or gaps.sum() > _MOST_LEFT_OUT * listed.sum() + 1:
        culprits = np.array(series)[
            np.isnan(returns[gaps if gaps.any() else ~complete]).any(axis=0)
        ]
        raise MissingDataError(
            f"Only {complete.sum()} of the {len(ends)} periods from {starts[0]} to {ends[-1]} have "
            f"prices of {listing(culprits)} that are at most {data.max_price_age} days old."
        )
    return ends[complete], returns[complete]


def daily_returns(data: MarketData, series: list[str], since: np.datetime64) -> tuple[Array, Array]:
    """End days and returns between the days, from ``since``, on which every series has a price."""
    days = data.table_of(series[0]).days
    days = days[max(days.searchsorted(since, "right") - 1, 0) :]
    levels = data.levels(series, days, 0)
    common = ~np.isnan(levels).any(axis=1)
    if common.sum() < 3:
        raise MissingDataError(f"{listing(series)} have under three days in common since {since}.")
    levels = levels[common]
    return days[common][1:], levels[1:] / levels[:-1] - 1
