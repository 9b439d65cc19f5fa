"""A result's strategies as rows, and their returns period by period."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forefolio.errors import InputError, unknown
from forefolio.registry.component import KINDS

Frequency: TypeAlias = Literal["daily", "weekly", "monthly", "quarterly"]

_PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q"}


class PeriodReturns(NamedTuple):
    """Simple returns by end date: date x strategy, and those of cash."""

    strategies: pd.DataFrame
    cash: pd.Series
    per_year: float


def whole_grid(result: xr.Dataset) -> xr.Dataset:
    """The result with all five slots as dimensions, also after ``sel`` has picked single labels."""
    if not isinstance(result, xr.Dataset) or "wealth" not in result:
        raise InputError("This is not the result of a backtest: it has no wealth.")
    picked = [kind for kind in KINDS if kind not in result.dims]
    return result.expand_dims(picked) if picked else result


def strategy_index(result: xr.Dataset) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([result[kind].values.tolist() for kind in KINDS], names=KINDS)


def by_strategy(variable: xr.DataArray) -> np.ndarray:
    """A variable's values with the five slots folded into a first axis, as in ``strategy_index``."""
    values = variable.transpose(*KINDS, ...).values
    return np.asarray(values.reshape(-1, *values.shape[len(KINDS) :]))


def period_returns(result: xr.Dataset, frequency: Frequency = "monthly") -> PeriodReturns:
    """Returns between the first day, each period's last trading day, and the last day."""
    if frequency not in _PERIODS:
        raise unknown("frequency", frequency, _PERIODS)
    result = whole_grid(result)
    time = pd.DatetimeIndex(result["time"].values)
    ends = np.flatnonzero(~time.to_period(_PERIODS[frequency]).duplicated(keep="last"))
    marks = np.union1d([0], ends)
    if len(marks) < 2:
        raise InputError("The result covers a single day, so it has no returns.")
    wealth, cash = by_strategy(result["wealth"])[:, marks], result["cash_value"].values[marks]
    with np.errstate(invalid="ignore"):  # a ruined strategy has no later returns
        returns = wealth[:, 1:] / wealth[:, :-1] - 1
    dates = time[marks[1:]]
    return PeriodReturns(
        pd.DataFrame(returns.T, dates, strategy_index(result)),
        pd.Series(cash[1:] / cash[:-1] - 1, dates),
        len(dates) / years_of(result),
    )


def years_of(result: xr.Dataset) -> float:
    time = result["time"].values
    return float((time[-1] - time[0]) / np.timedelta64(1, "D") / 365.25)
