"""The spot, the discount factor and the forward at any horizon."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from forefolio.arrays import Array
from forefolio.errors import InputError

Rate: TypeAlias = float | Callable[[float], float]

# Spot and options are seldom recorded at one instant. A yield read off less time than this is
# mostly that gap, and is not carried forward in full.
_SHORTEST_YIELD_YEARS = 28 / 365
_LARGEST_RATE = 1.0


@attrs.frozen(eq=False)
class Carry:
    """Forwards known at ascending ``years``, joined by a constant yield between each two."""

    spot: float
    rate: Rate
    years: Array
    forwards: Array
    _payouts: Array = attrs.field(init=False)

    @_payouts.default
    def _payouts_to_each_forward(self) -> Array:
        return interest(self.rate, self.years) - np.log(self.forwards / self.spot)

    def discount(self, years: float) -> float:
        return float(np.exp(-rate_at(self.rate, years) * years))

    def forward(self, years: float) -> float:
        last = self.years[-1]
        payout = np.interp(years, [0, *self.years], [0, *self._payouts])
        payout += max(years - last, 0) * self._payouts[-1] / max(last, _SHORTEST_YIELD_YEARS)
        return float(self.spot * np.exp(-payout) / self.discount(years))


@attrs.frozen(eq=False)
class RateCurve:
    """Rates known at ascending ``years``: linear between them and flat outside."""

    years: Array
    rates: Array

    def __call__(self, years: float) -> float:
        return float(np.interp(years, self.years, self.rates))


def rate_at(rate: Rate, years: float) -> float:
    return checked_rate(rate(float(years)) if callable(rate) else rate, "rate")


def interest(rate: Rate, years: Array) -> Array:
    """The rate times the time, at each of ``years``."""
    return np.array([rate_at(rate, time) * time for time in years])


def checked_rate(value: object, what: str) -> float:
    if isinstance(value, np.ndarray) and not value.ndim:  # as SciPy's interpolators return
        value = value.item()
    if not (isinstance(value, numbers.Real) and abs(float(value)) < _LARGEST_RATE):
        raise InputError(f"The {what} must be a decimal a year, such as 0.03 for 3%, not {value}.")
    return float(value)


def implied_spot(years: Array, forwards: Array, rate: Rate, dividend_yield: float | None) -> float:
    """The first forward brought back to today, at the given yield or the one that follows it."""
    prepaid = np.log(forwards) - interest(rate, years)
    if dividend_yield is None:
        later = int(np.argmin(np.abs(years - years[0] - 1)))  # a year on spans every dividend
        span = max(years[later] - years[0], _SHORTEST_YIELD_YEARS)
        dividend_yield = (prepaid[0] - prepaid[later]) / span
    return float(np.exp(prepaid[0] + dividend_yield * years[0]))
