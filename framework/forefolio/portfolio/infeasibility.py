"""Saying why no portfolio meets the constraints."""

import math

import attrs
import numpy as np

from forefolio.errors import listing
from forefolio.portfolio.feasible import FeasibleSet
from forefolio.portfolio.solving import highest


def why_empty(feasible: FeasibleSet) -> str | None:
    """The limit that stands in the way, or None if the set is not empty."""
    if not _is_empty(feasible):
        return None
    if crossed := [feasible.assets[i] for i in np.flatnonzero(feasible.lower > feasible.upper)]:
        return f"The lower bound of {listing(crossed)} is above its upper bound."
    if crossed := [name for name, row in feasible.rows.items() if row.lower > row.upper]:
        return f"The lower limit of {listing(crossed)} is above its upper limit."
    least, most = feasible.budget @ feasible.lower, feasible.budget @ feasible.upper
    low_cash, high_cash = feasible.cash_range
    if most + high_cash < 1:
        return f"The upper bounds and cash add up to {most + high_cash:.4g}, less than 1."
    if least + low_cash > 1:
        return f"The lower bounds and cash add up to {least + low_cash:.4g}, more than 1."
    for name, row in reversed(list(feasible.rows.items())):
        rest = attrs.evolve(feasible, rows={n: r for n, r in feasible.rows.items() if n != name})
        reach = highest(rest, row.exposure, row.cash_exposure)
        if reach is not None and reach < row.lower:
            return f"Within the other limits {name} reaches {reach:.4g}, short of {row.lower:.4g}."
        if reach is not None:
            return f"Within the other limits {name} cannot stay at or below {row.upper:.4g}."
    if not _is_empty(attrs.evolve(feasible, turnover=None)):
        return f"The other limits cannot be reached with a turnover of {feasible.turnover:.4g}."
    if not _is_empty(attrs.evolve(feasible, leverage=math.inf)):
        return f"The other limits need more leverage than {feasible.leverage:.4g}."
    return "No portfolio meets the constraints, and dropping any one of them does not help."


def _is_empty(feasible: FeasibleSet) -> bool:
    return highest(feasible, np.zeros(len(feasible.assets)), 0.0) is None
