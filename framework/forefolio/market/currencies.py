"""Exchange rates against the base currency, from whichever pairs were given."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from forefolio.errors import InputError
from forefolio.market.tables import DatedTable, to_index


def exchange_rate_name(currency: str, base: str | None) -> str:
    """The series that is the price of one unit of ``currency`` in the base currency."""
    return f"{currency}/{base}"


def exchange_rates(
    fx: pd.DataFrame, base: str | None, wanted: Iterable[str], max_age: int
) -> DatedTable:
    """Those of the ``wanted`` currencies that can be priced in the base, directly or crossed."""
    table = DatedTable.from_frame(fx, "fx")
    table.refuse(table.values <= 0, "fx", "is not a positive rate")
    quoted = table.carried(table.days, list(table.columns), max_age)
    pairs = [_pair(name) for name in table.columns]
    prices = {base: np.ones(len(table.days))}
    # A day on which no leg is quoted stays blank, or a carried rate would pass for a new one.
    fresh = {base: np.zeros(len(table.days), bool)}
    for _ in pairs:
        known = dict(prices)  # a round at a time, so that a direct quote wins over a cross
        for (unit, quote), rate, new in zip(
            pairs, quoted.T, ~np.isnan(table.values.T), strict=True
        ):
            if quote in known and unit not in prices:
                prices[unit], fresh[unit] = rate * known[quote], new | fresh[quote]
            if unit in known and quote not in prices:
                prices[quote], fresh[quote] = known[unit] / rate, new | fresh[unit]
    columns = {
        exchange_rate_name(c, base): np.where(fresh[c], prices[c], np.nan)
        for c in wanted
        if c in prices and c != base
    }
    return DatedTable.from_frame(pd.DataFrame(columns, to_index(table.days)), "fx")


def _pair(name: str) -> tuple[str, str]:
    match = re.fullmatch(r"([A-Z]{3})[/_ ]?([A-Z]{3})(=X| CURNCY)?", name.strip().upper())
    if not match:
        raise InputError(f"fx: name the column {name!r} like USDJPY, the yen price of one dollar.")
    return match[1], match[2]
