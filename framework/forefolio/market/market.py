"""The data that a backtest runs on."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Collection, Mapping

import attrs
import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.errors import DataWarning, InputError, listing, require_known
from forefolio.horizon import as_date
from forefolio.market.currencies import exchange_rates
from forefolio.market.data import MarketData
from forefolio.market.memory import Memory
from forefolio.market.past import Past
from forefolio.market.rates import Rates, RatesInput, decimals
from forefolio.market.tables import Chains, DatedTable
from forefolio.readers import read_options, read_prices

_ALWAYS = pd.Timestamp("1700-01-01")
_FEWEST_TO_COMPARE = 12
_OLDEST = 100_000  # days


class Market:
    """Prices, option quotes, rates and exchange rates, checked and copied once.

    Args:
        prices: date x asset, in each asset's currency. A NaN is a closed market.
        options: quotes by underlying asset, as ``read_options`` gives them.
        rates: short rates as decimals a year: a column or a number per currency, or one series or
            number for the base currency. Without any, cash earns nothing.
        curves: by currency, date x tenor (``"3M"``, ``"1Y"``). Options are valued on them.
        implied_vol: volatility indices as decimals a year, date x underlying asset.
        fx: date x pair, where ``USDJPY`` is the yen price of one dollar.
        index_weights: by index, its members' weights: a Series, or a table of date x member.
        price_only: the series without dividends. The others are total-return series.
        base_currency: the investor's currency.
        currency: by asset, for those that are not in the base currency.
        max_price_age, max_chain_age: for how many days a price or a chain is carried forward.
    """

    def __init__(
        self,
        prices: pd.DataFrame,
        *,
        options: Mapping[str, pd.DataFrame] | None = None,
        rates: RatesInput = None,
        curves: Mapping[str, pd.DataFrame] | None = None,
        implied_vol: pd.DataFrame | None = None,
        fx: pd.DataFrame | None = None,
        index_weights: Mapping[str, pd.Series | pd.DataFrame] | None = None,
        price_only: Collection[str] = (),
        base_currency: str | None = None,
        currency: Mapping[str, str] | None = None,
        max_price_age: int = 12,
        max_chain_age: int = 5,
    ) -> None:
        table = _price_table(prices)
        price_only = [price_only] if isinstance(price_only, str) else price_only
        price_only = [] if price_only is None else list(price_only)
        require_known("asset in price_only", price_only, table.columns)
        options = _by_name(options, "options")
        require_known("asset in options", options, table.columns)
        for name, age in (("max_price_age", max_price_age), ("max_chain_age", max_chain_age)):
            if not isinstance(age, int | np.integer) or not 0 <= age <= _OLDEST:
                raise InputError(
                    f"{name} must be a whole number of days to {_OLDEST}, not {age!r}."
                )
        self._fx = None if fx is None else DatedTable.from_frame(fx, "fx").frame()
        self._data = MarketData(
            prices=table,
            exchange_rates=DatedTable.empty(),
            chains={asset: _chains(asset, options[asset], table) for asset in sorted(options)},
            rates=Rates.from_inputs(rates, _by_name(curves, "curves")),
            implied_vol=_volatility_table(implied_vol, table),
            index_weights={
                index: _weights_table(index, weights, table)
                for index, weights in _by_name(index_weights, "index_weights").items()
            },
            price_only=frozenset(price_only),
            currency={},
            base_currency=None,
            max_price_age=int(max_price_age),
            max_chain_age=int(max_chain_age),
        )
        self._set_currencies(base_currency, _by_name(currency, "currency"))

    @property
    def assets(self) -> tuple[str, ...]:
        """Every series with prices, in sorted order."""
        return tuple(self._data.prices.columns)

    @property
    def prices(self) -> pd.DataFrame:
        """A copy of the prices."""
        return self._data.prices.frame()

    def as_of(self, date: object) -> Past:
        """What was known at the close of ``date``."""
        return Past(self._data, as_date(date), self._memory)

    def __repr__(self) -> str:
        days, chains = self._data.prices.days, self._data.chains
        options = listing(f"{asset} ({len(chains[asset].days)} dates)" for asset in chains)
        contents = f"assets: {listing(self.assets)}; options: {options or 'none'}"
        return f"Market({days[0]} to {days[-1]}; {contents})"

    def _for_run(self, base_currency: str | None, currency: Mapping[str, str] | None) -> Market:
        """A copy that remembers nothing yet, with other currencies where they are given."""
        market, data = copy.copy(self), self._data
        stated = {asset: data.currency_of(asset)[0] for asset in self.assets}
        kept = {asset: code for asset, code in stated.items() if code is not None}
        market._set_currencies(base_currency or data.base_currency, {**kept, **(currency or {})})
        return market

    def _set_currencies(self, base: str | None, currency: Mapping[str, str]) -> None:
        require_known("asset in currency", currency, self.assets)
        if currency and base is None:
            raise InputError("Assets are given a currency, so base_currency is needed too.")
        foreign = {asset: code for asset, code in sorted(currency.items()) if code != base}
        fx, rates = DatedTable.empty(), self._data.rates
        if self._fx is not None:
            fx = exchange_rates(self._fx, base, set(foreign.values()), self._data.max_price_age)
        if base is not None and self._data.base_currency is None:
            # Named once, so that it stays this currency's rate in a run with another base.
            rates = rates.named_after(base, foreign.values())
        self._data = attrs.evolve(
            self._data, base_currency=base, currency=foreign, exchange_rates=fx, rates=rates
        )
        self._memory = Memory()


def _by_name(given: Mapping | None, what: str) -> dict:
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"{what} must be a mapping, such as {{name: ...}}, not a {type(given).__name__}."
        )
    return dict(given or {})


def _price_table(prices: pd.DataFrame) -> DatedTable:
    dated = isinstance(prices, pd.DataFrame) and isinstance(prices.index, pd.DatetimeIndex)
    table = DatedTable.from_frame(prices if dated else read_prices(prices), "prices")
    if not table.values.size:
        raise InputError("prices is empty.")
    table.refuse(table.values <= 0, "prices", "is not a price (returns must be turned into levels)")
    return table


def _chains(asset: str, quotes: pd.DataFrame, prices: DatedTable) -> Chains:
    clean = read_options(quotes)
    if "underlying" in clean and clean["underlying"].nunique() > 1:
        clean = read_options(clean, underlying=asset)
    chains = Chains.from_quotes(clean.copy())
    if "spot" in clean:
        spots = clean["spot"].to_numpy(float)[chains.starts[:-1]]
        _warn_if_unrelated(asset, spots, prices.carried(chains.days, [asset], 0)[:, 0])
    return chains


def _warn_if_unrelated(asset: str, spots: Array, prices: Array) -> None:
    """Levels may differ, as an index's and its fund's do. Their moves may not."""
    known = (spots > 0) & (prices > 0)
    if known.sum() < _FEWEST_TO_COMPARE:
        return
    moves = np.diff(np.log([spots[known], prices[known]]))
    # Medians, so that a split in one of them does not count.
    if np.median(np.abs(moves[0] - moves[1])) > 0.4 * np.median(np.abs(moves[1])):
        message = f"The spot in the options on {asset} does not move with its prices."
        warnings.warn(message, DataWarning, stacklevel=2)


def _volatility_table(implied_vol: pd.DataFrame | None, prices: DatedTable) -> DatedTable:
    if implied_vol is None:
        return DatedTable.empty()
    table = decimals(implied_vol, "implied_vol", 3)
    table.refuse(table.values <= 0, "implied_vol", "is not a volatility")
    if not set(table.columns) & set(prices.columns):
        raise InputError(
            f"implied_vol has the columns {listing(table.columns)}: name each after the asset "
            f"whose volatility it is ({listing(prices.columns)})."
        )
    return table


def _weights_table(index: str, weights: pd.Series | pd.DataFrame, prices: DatedTable) -> DatedTable:
    if isinstance(weights, pd.Series | Mapping):
        weights = pd.DataFrame([dict(weights)], index=pd.DatetimeIndex([_ALWAYS]))
    what = f"index_weights.{index}"
    table = DatedTable.from_frame(weights, what)
    require_known("index in index_weights", [index], prices.columns)
    require_known(f"asset in {what}", table.columns, prices.columns)
    table.refuse((table.values < 0) | (table.values > 1), what, "is not a weight from 0 to 1")
    return table
