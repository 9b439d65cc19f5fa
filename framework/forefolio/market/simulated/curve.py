"""A yield curve that moves with a level and a slope, and a bond index that rolls along it."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from forefolio.arrays import Array
from forefolio.market.simulated.stock import DAY

_SLOPE_YEARS = 2.0
_BOND_YEARS = 6.0


@attrs.frozen(kw_only=True)
class CurveModel:
    """Zero rates y(t) = level - slope (1 - exp(-t/2)) / (t/2), continuously compounded.

    The two factors are Gaussian and revert to their ``means``. Each pair is (level, slope), a year.
    """

    means: tuple[float, float]
    volatilities: tuple[float, float]
    reversions: tuple[float, float] = (0.25, 0.5)

    def path(self, shocks: Array) -> Array:
        """The factors on consecutive calendar days, one more than ``shocks`` has rows."""
        gaps = [np.zeros(2)]
        persistence = self._persistence
        for move in shocks * self._daily_std:
            gaps.append(persistence * gaps[-1] + move)
        return np.array(gaps) + self.means

    def zero_rate(self, factors: Array, years: ArrayLike) -> Array:
        """The rate to ``years``, which broadcasts with all but the last axis of ``factors``."""
        return np.asarray((factors * _loadings(years)).sum(axis=-1))

    def bond_log_returns(self, factors: Array) -> Array:
        """Daily log returns of buying a six-year zero-coupon bond and selling it a day later."""
        return np.asarray(factors[:-1] @ _BOUGHT - factors[1:] @ _SOLD)

    def bond_moments(self, factors: Array, days: int) -> tuple[float, float]:
        """The mean and standard deviation of the bond index's log return over ``days``."""
        mean = self.bond_log_returns(self._expected(factors, days)).sum()
        # A shock moves the sale price on its day, and both prices of each later day as it fades.
        fading = self._persistence ** np.arange(days)[:, None]
        later_days = (_BOUGHT - self._persistence * _SOLD) * (np.cumsum(fading, axis=0) - fading)
        return float(mean), float(np.linalg.norm((later_days - _SOLD) * self._daily_std))

    def expected_interest(self, factors: Array, days: int) -> float:
        """The overnight rate, a year, that is expected on average over ``days``."""
        return float(self.zero_rate(self._expected(factors, days)[:-1], DAY).mean())

    def _expected(self, factors: Array, days: int) -> Array:
        fading = self._persistence ** np.arange(days + 1)[:, None]
        return np.asarray(self.means + (factors - self.means) * fading)

    @property
    def _persistence(self) -> Array:
        return np.asarray(1 - np.array(self.reversions) * DAY)

    @property
    def _daily_std(self) -> Array:
        return np.asarray(np.array(self.volatilities) * np.sqrt(DAY))


def _loadings(years: ArrayLike) -> Array:
    scaled = np.asarray(years, float) / _SLOPE_YEARS
    return np.stack([np.ones_like(scaled), np.expm1(-scaled) / scaled], axis=-1)


# Minus the log price of the bond, per unit of each factor, when it is bought and when it is sold.
_BOUGHT = _BOND_YEARS * _loadings(_BOND_YEARS)
_SOLD = (_BOND_YEARS - DAY) * _loadings(_BOND_YEARS - DAY)
