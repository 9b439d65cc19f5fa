"""Files as people have them, read into clean tables."""

import os
from typing import Any

import numpy as np
import pandas as pd

Source = str | os.PathLike[str] | pd.DataFrame


def _dated(source: Source) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if "date" in table:
        table = table.set_index("date")
    return table.set_axis(pd.DatetimeIndex(table.index, name="date")).sort_index().astype(float)


def read_prices(source: Source) -> pd.DataFrame:
    """Prices as ascending dates x assets."""
    return _dated(source)


def read_rates(source: Source, *, unit: str | None = None) -> pd.DataFrame:
    """Rates or volatilities in decimals a year."""
    table = _dated(source)
    in_percent = unit == "percent" or (unit is None and table.abs().max().max() > 1)
    return table / 100 if in_percent else table


def read_weights(source: Source) -> Any:
    """Index weights by asset."""
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    return table.set_index("asset")["weight"] if "asset" in table else _dated(table)


def read_options(source: Source, *, underlying: str | None = None) -> pd.DataFrame:
    """The long table of option quotes."""
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    names = {"impl_volatility": "iv", "impl_strike": "strike", "cp_flag": "type"}
    table = table.rename(columns=names | {"ticker": "underlying"})
    if "secid" in table:
        table = table.assign(date=table["date"].astype(str), delta=table["delta"] / 100)
    table["date"] = pd.to_datetime(table["date"])
    if "expiry" not in table:
        table["expiry"] = table["date"] + pd.to_timedelta(table["days"].round(), unit="D")
    table["expiry"] = pd.to_datetime(table["expiry"])
    if "strike" not in table:
        table["strike"] = table["moneyness"] * table["spot"]
    if "type" not in table:
        table["type"] = np.where(table["moneyness"] < 1, "put", "call")
    table["type"] = table["type"].replace({"C": "call", "P": "put"})
    for name in ("bid", "ask"):
        table[name] = table.get(name, np.nan)
    table["mid"] = table.get("mid", (table["bid"] + table["ask"]) / 2)
    if underlying is not None:
        table = table[table["underlying"] == underlying]
    return table.sort_values("date", kind="stable", ignore_index=True)
