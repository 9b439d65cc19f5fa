"""The joint forecast of the tradable assets' returns, as moments, scenarios and paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from forefolio.arrays import Array, lock
from forefolio.errors import InputError, listing
from forefolio.forecast.dependence import Dependence
from forefolio.forecast.draws import Draws
from forefolio.forecast.marginal import Marginal
from forefolio.horizon import MONTH, Horizon

SCENARIOS = 20_000


class Forecast:
    """Simple returns of ``assets`` over one ``horizon``, in the base currency, after hedging.

    Every array is read-only and in the order of ``assets``. There are two covariances:
    ``covariance`` is the marginals' volatilities times the model's correlation, and
    ``scenario_covariance`` is that of ``scenarios``. They differ when marginals are skewed.

    Args:
        marginals: one for each series, in the order of the dependence's rows.
        cash_return: what cash earns over the horizon.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        dependence: Dependence,
        *,
        horizon: Horizon | str = MONTH,
        cash_return: float = 0.0,
        scenarios: int = SCENARIOS,
        seed: int = 0,
    ) -> None:
        if len(marginals) != len(dependence.correlation):
            raise InputError(
                f"There are {len(marginals)} marginals for a dependence between "
                f"{len(dependence.correlation)} series."
            )
        self._marginals = {str(name): marginal for name, marginal in marginals.items()}
        self.assets: tuple[str, ...] = tuple(self._marginals)
        self.horizon = Horizon.parse(horizon)
        self.cash_return = float(cash_return)
        self._draws = Draws(dependence, scenarios, (seed,))
        self._hedge_costs = np.zeros(len(marginals))
        # For each asset with an unhedged currency: its position, and its exchange rate's.
        self._exposed: dict[int, int] = {}

    @classmethod
    def from_scenarios(
        cls, scenarios: pd.DataFrame, *, horizon: Horizon | str = MONTH, cash_return: float = 0.0
    ) -> Forecast:
        """From equally likely returns, scenario x asset. Its moments are those of the rows."""
        return _GivenScenarios(scenarios, Horizon.parse(horizon), cash_return)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        """Each series in its own currency, unhedged exchange rates included."""
        return dict(self._marginals)

    @property
    def mean(self) -> Array:
        """Expected returns, from the marginals and free of sampling error."""
        return self._moments[0]

    @property
    def covariance(self) -> Array:
        """Volatilities times the model's correlation, free of sampling error."""
        return self._moments[1]

    @property
    def volatility(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def scenarios(self) -> Array:
        """Equally likely returns, scenario x asset; drawn on first use."""
        local = [self._draws.returns(*column) for column in enumerate(self._marginals.values())]
        return self._in_base_currency(np.array(local).T)

    @cached_property
    def scenario_covariance(self) -> Array:
        return lock(np.atleast_2d(np.cov(self.scenarios, rowvar=False, ddof=0)))

    def paths(self, periods: int, *, count: int | None = None, stream: int = 0) -> Array:
        """Returns period by period, path x period x asset. Another ``stream`` gives fresh paths."""
        uniforms = self._draws.uniform_paths(periods, count or self._draws.count, stream)
        local = [m.ppf(uniforms[..., i]) for i, m in enumerate(self._marginals.values())]
        return self._in_base_currency(np.stack(local, axis=-1))

    def portfolio_returns(self, weights: Array, cash: float = 0.0) -> Array:
        """A portfolio's return in every scenario."""
        return np.asarray(self.scenarios @ weights + cash * self.cash_return)

    def __repr__(self) -> str:
        moments = pd.DataFrame({"mean": self.mean, "volatility": self.volatility}, self.assets)
        return f"Forecast over {self.horizon}\n{moments.to_string(max_rows=20)}"

    def _in_base_currency(self, local: Array) -> Array:
        returns = local[..., : len(self.assets)] - self._hedge_costs
        for asset, rate in self._exposed.items():
            returns[..., asset] += (1 + local[..., asset]) * local[..., rate]
        return lock(returns)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        means, stds = np.array([(m.mean, m.std) for m in self._marginals.values()]).T
        local = self._draws.dependence.correlation * np.outer(stds, stds)
        if not self._exposed:
            return lock(means - self._hedge_costs), lock(local)
        growth, local = np.append(1 + means, 1.0), np.pad(local, (0, 1))
        # An asset grows by X * Y, where Y is its exchange rate or the constant appended above.
        # The moments of that product are exact where X and Y are jointly normal.
        x = np.arange(len(self.assets))
        y = np.array([self._exposed.get(asset, -1) for asset in range(len(x))])
        xx, yy, xy = local[np.ix_(x, x)], local[np.ix_(y, y)], local[np.ix_(x, y)]
        cross = xy * np.outer(growth[y], growth[x])
        covariance = (xx * np.outer(growth[y], growth[y]) + yy * np.outer(growth[x], growth[x])) + (
            cross + cross.T + xx * yy + xy * xy.T
        )
        mean = growth[x] * growth[y] + xy.diagonal() - 1 - self._hedge_costs
        return lock(mean), lock(covariance)


def join(
    marginals: Mapping[str, Marginal],
    draws: Draws,
    *,
    assets: Sequence[str],
    horizon: Horizon,
    cash_return: float,
    hedge_costs: Array,
    exchange_rates: Mapping[str, str],
) -> Forecast:
    """The Forecast of ``assets``, which lead ``marginals``; the rest are their exchange rates."""
    forecast = Forecast(marginals, draws.dependence, horizon=horizon, cash_return=cash_return)
    column = {name: index for index, name in enumerate(marginals)}
    forecast.assets, forecast._draws, forecast._hedge_costs = tuple(assets), draws, hedge_costs
    forecast._exposed = {column[asset]: column[rate] for asset, rate in exchange_rates.items()}
    return forecast


class _GivenScenarios(Forecast):
    def __init__(self, table: pd.DataFrame, horizon: Horizon, cash_return: float) -> None:
        self.scenarios = lock(_checked_scenarios(table))
        self.assets = tuple(map(str, table.columns))
        self.horizon, self.cash_return = horizon, cash_return

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        return dict(zip(self.assets, map(Marginal.from_samples, self.scenarios.T), strict=True))

    def paths(self, periods: int, *, count: int | None = None, stream: int = 0) -> Array:
        rows = len(self.scenarios)
        drawn = np.random.default_rng(stream).integers(rows, size=(count or rows, periods))
        return lock(self.scenarios[drawn])

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return lock(self.scenarios.mean(axis=0)), self.scenario_covariance


def _checked_scenarios(table: pd.DataFrame) -> Array:
    if not isinstance(table, pd.DataFrame) or len(table) < 2 or not len(table.columns):
        raise InputError("Scenarios must be a DataFrame of returns with two or more rows.")
    names = pd.Index([str(label) for label in table.columns])
    if names.has_duplicates:
        raise InputError(
            f"The scenarios name an asset twice: {listing(names[names.duplicated()])}."
        )
    if texts := [asset for asset, dtype in table.dtypes.items() if dtype.kind not in "fiu"]:
        raise InputError(f"The scenarios of {listing(texts)} are not numbers.")
    values = np.array(table.to_numpy(float, na_value=np.nan), order="F")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"The return of {table.columns[column]} in scenario {table.index[row]} is "
            f"{values[row, column]}. Drop incomplete rows first: they are never read as zero."
        )
    if len(prices := table.columns[values.min(axis=0) > 1]):
        raise InputError(f"Every scenario of {listing(prices)} is above 100%: are these prices?")
    return values
