"""All of a market's checked tables, whole or cut at a date."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from forefolio.arrays import Array
from forefolio.errors import unknown
from forefolio.horizon import months_before
from forefolio.market.rates import Rates
from forefolio.market.tables import Chains, DatedTable


@attrs.frozen(eq=False, kw_only=True)
class MarketData:
    prices: DatedTable
    exchange_rates: DatedTable
    chains: Mapping[str, Chains]
    rates: Rates
    implied_vol: DatedTable
    index_weights: Mapping[str, DatedTable]
    price_only: frozenset[str]
    currency: Mapping[str, str]  # foreign assets only
    base_currency: str | None
    max_price_age: int
    max_chain_age: int

    def until(self, day: np.datetime64) -> MarketData:
        return attrs.evolve(
            self,
            prices=self.prices.until(day),
            exchange_rates=self.exchange_rates.until(day),
            chains={name: chains.until(day) for name, chains in self.chains.items()},
            rates=self.rates.until(day),
            implied_vol=self.implied_vol.until(day),
            index_weights={name: table.until(day) for name, table in self.index_weights.items()},
        )

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.prices.columns, *self.exchange_rates.columns)

    def table_of(self, series: str) -> DatedTable:
        for table in (self.prices, self.exchange_rates):
            if series in table.columns:
                return table
        raise unknown("asset", series, self.series)

    def levels(self, series: list[str], days: Array, max_age: float) -> Array:
        """Prices or exchange rates, day x series; NaN where older than ``max_age`` days."""
        if all(name in self.prices.columns for name in series):
            return self.prices.carried(days, series, max_age)
        levels = np.empty((len(days), len(series)))
        for table in (self.prices, self.exchange_rates):
            columns = [i for i, name in enumerate(series) if self.table_of(name) is table]
            levels[:, columns] = table.carried(days, [series[i] for i in columns], max_age)
        return levels

    def has_history(self, series: list[str], days: Array, months: int) -> Array:
        """Day x series: whether there is a current price, and there was one ``months`` earlier."""
        now = self.levels(series, days, self.max_price_age)
        return np.asarray(~np.isnan(now + self.levels(series, months_before(days, months), np.inf)))

    def has_chain(self, assets: list[str], days: Array) -> Array:
        """Day x asset: whether there are current option quotes."""
        oldest = days - np.timedelta64(self.max_chain_age, "D")
        quoted = [self.chains[asset].days for asset in assets]
        return np.array([q.searchsorted(days, "right") > q.searchsorted(oldest) for q in quoted]).T

    def short_rates(self, asset: str | None, days: Array) -> Array:
        """Short rates in an asset's currency; in the base currency for None."""
        return self.rates.short_rates(*self.currency_of(asset), days)

    def currency_of(self, asset: str | None) -> tuple[str | None, bool]:
        """An asset's currency, and whether that is the base currency."""
        if asset is not None and asset in self.currency:
            return self.currency[asset], False
        return self.base_currency, True
