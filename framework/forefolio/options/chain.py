"""One date's quote table as arrays, and the rules that drop a quote on sight."""

from __future__ import annotations

from collections import Counter

import attrs
import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.errors import InputError, MissingDataError, listing, require_known
from forefolio.horizon import DAYS_PER_YEAR

DROP_REASONS = (
    "expired",
    "adjusted",
    "no_price",
    "zero_bid",
    "crossed",
    "stale",
    "duplicate",
    "in_the_money",
    "arbitrage",
    "thin_expiry",
    "outlier",
)
STYLES = ("european", "american")
_LAST_SATURDAY_EXPIRY = np.datetime64("2015-12-31")
_TRADING_SESSION_DAYS = 6.5 / 24
_AFTERNOON_SUFFIXES = ("W", "P", "PM")
_STALE_AFTER = np.timedelta64(4, "D")


@attrs.frozen(eq=False)
class Chain:
    """A quote at each position. ``sign`` is 1 for a call and -1 for a put; NaN is not given."""

    expiry: Array
    days: Array
    root: Array
    sign: Array
    strike: Array
    bid: Array
    ask: Array
    mid: Array
    iv: Array
    delta: Array
    moneyness: Array
    american: Array
    stale: Array

    @classmethod
    def from_table(cls, table: pd.DataFrame, date: pd.Timestamp, style: str | None) -> Chain:
        """Sorted by time to settlement, strike and type."""
        numbers = {
            name: column(table, name)
            for name in ("strike", "bid", "ask", "mid", "iv", "delta", "moneyness")
        }
        today = np.datetime64(date, "D")
        expiry = table["expiry"].to_numpy("datetime64[D]")
        root = _texts(table, "root")
        stated = column(table, "days")
        days = np.where(np.isnan(stated), _days_to_settlement(today, expiry, root), stated)
        sign = np.where(_texts(table, "type") == "call", 1.0, -1.0)
        if style is None:
            american = _texts(table, "style") == "american"
        else:
            require_known("exercise style", [style], STYLES)
            american = np.full(len(table), style == "american")
        stale = np.zeros(len(table), bool)
        if "last_trade" in table:
            # A bid and an ask are live however long ago the contract traded; a last price is not.
            old = today - table["last_trade"].to_numpy("datetime64[D]") > _STALE_AFTER
            stale = old & np.isnan(numbers["bid"]) & (numbers["mid"] == column(table, "last"))
        chain = cls(expiry, days, root, sign, **numbers, american=american, stale=stale)
        return chain[np.lexsort((chain.ask - chain.bid, sign, chain.strike, days))]

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: Array | slice) -> Chain:
        return Chain(*(values[rows] for values in attrs.astuple(self, recurse=False)))

    @property
    def years(self) -> Array:
        return self.days / DAYS_PER_YEAR

    @property
    def uncertainty(self) -> Array:
        """How far a price may lie from the mid: half the spread, or a typical index spread."""
        # Spreads grow about as the root of the price: 0.05 on 0.10 and 1 on 30 at strike 1200.
        typical = 0.005 * np.sqrt(self.mid * self.strike)
        half_spread = (self.ask - self.bid) / 2
        return np.where(half_spread > 0, np.maximum(half_spread, typical / 50), typical)

    def settlements(self) -> tuple[Array, Array]:
        """The distinct days to settlement, and each quote's position among them."""
        return np.unique(self.days, return_inverse=True)

    def pairs(self) -> tuple[Array, Array]:
        """The positions of the puts and of the calls that share a settlement and a strike."""
        puts = np.flatnonzero(self._same_strike_as_next() & (self.sign[:-1] < self.sign[1:]))
        return puts, puts + 1

    def repeats(self) -> Array:
        """True for all but the tightest quote of a contract."""
        repeated = np.zeros(len(self), bool)
        repeated[1:] = self._same_strike_as_next() & (self.sign[:-1] == self.sign[1:])
        return repeated

    def without(self, unwanted: Array, reason: str, dropped: Counter[str]) -> Chain:
        """The other quotes. Those left out are counted in ``dropped``."""
        count = int(unwanted.sum())
        dropped[reason] += count
        return self[~unwanted] if count else self

    def _same_strike_as_next(self) -> Array:
        return (self.days[:-1] == self.days[1:]) & (self.strike[:-1] == self.strike[1:])


def live_contracts(chain: Chain, dropped: Counter[str]) -> Chain:
    """Without contracts that have expired, or that a corporate action has changed (AAPL1)."""
    chain = chain.without(~(chain.days > 0), "expired", dropped)
    roots = set(chain.root.tolist())
    adjusted = [root for root in roots if root[-1:].isdigit() and root[:-1] in roots - {""}]
    return chain.without(np.isin(chain.root, adjusted), "adjusted", dropped)


def priced_quotes(chain: Chain, dropped: Counter[str]) -> Chain:
    """One quote a contract, each with a price that someone stands behind."""
    chain = chain.without(chain.bid <= 0, "zero_bid", dropped)
    chain = chain.without(chain.bid > chain.ask, "crossed", dropped)
    priced = (chain.mid > 0) & (chain.strike > 0)
    chain = chain.without(~priced, "no_price", dropped)
    chain = chain.without(chain.stale, "stale", dropped)
    return chain.without(chain.repeats(), "duplicate", dropped)


def single_date(table: pd.DataFrame) -> pd.Timestamp:
    """The table's date, once it is known to hold one date and one underlying."""
    if not len(table):
        raise MissingDataError("There are no option quotes to fit a surface to.")
    dates = table["date"].to_numpy("datetime64[D]")
    if dates.min() != dates.max():
        raise InputError(
            f"A surface is for one date, and these quotes have {len(np.unique(dates))}, from "
            f"{dates.min()} to {dates.max()}. Select one: quotes[quotes.date == '{dates.max()}']."
        )
    if "underlying" in table and len(names := table["underlying"].dropna().unique()) > 1:
        raise InputError(
            f"A surface is for one underlying, and these quotes have {listing(names)}. "
            f"Select one: quotes[quotes.underlying == {names[0]!r}]."
        )
    return pd.Timestamp(dates[0])


def column(table: pd.DataFrame, name: str) -> Array:
    """A column of finite floats or NaN; all NaN if the table does not have it."""
    values = table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def last_trading_day(expiry: Array) -> Array:
    """Until 2015, listed options expired on the Saturday after their last day."""
    saturday = np.is_busday(expiry, weekmask="Sat") & (expiry <= _LAST_SATURDAY_EXPIRY)
    return expiry - saturday.astype("timedelta64[D]")


def _days_to_settlement(today: np.datetime64, expiry: Array, root: Array) -> Array:
    # A root with an afternoon twin (SPX beside SPXW) settles at the open. Other roots, such as
    # those that once told ranges of strikes apart, are one series.
    roots = set(root.tolist()) - {""}
    morning = [name for name in roots if any(name + end in roots for end in _AFTERNOON_SUFFIXES)]
    days = (last_trading_day(expiry) - today) / np.timedelta64(1, "D")
    return days - _TRADING_SESSION_DAYS * np.isin(root, morning)


def _texts(table: pd.DataFrame, name: str) -> Array:
    if name not in table:
        return np.full(len(table), "")
    return table[name].to_numpy(object, na_value="").astype(str)
