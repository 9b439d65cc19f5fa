"""Kernel-smoothed history."""

import attrs
import numpy as np

import forefolio as ff
from forefolio_plugins.estimators.historical import Historical

_REACH = 7  # bandwidths beyond the extreme returns
_POINTS_PER_BANDWIDTH = 24
_MOST_POINTS = 8001


@attrs.frozen
class KernelDensity(Historical):
    """A Gaussian kernel density: f(x) = 1 / (n b) * sum_i phi((x - x_i) / b).

    Source: Hibiki, Kiriu and Hibiki, "Optimal asset allocation with risk-adjusted implied return
    distribution based on the recovery theorem", section III.
    """

    name = "kde"

    def fit(self, returns: ff.Array) -> ff.Marginal:
        bandwidth = silverman_bandwidth(returns)
        low, high = returns.min() - _REACH * bandwidth, returns.max() + _REACH * bandwidth
        points = min(int((high - low) / bandwidth * _POINTS_PER_BANDWIDTH), _MOST_POINTS)
        grid = np.linspace(low, high, points)
        density = np.exp(-0.5 * ((grid[:, None] - returns) / bandwidth) ** 2).sum(axis=1)
        marginal = ff.Marginal.from_density(grid, density, normalize=True)
        exact = marginal.with_moments(mean=returns.mean(), std=np.hypot(returns.std(), bandwidth))
        return exact.with_diagnostics(bandwidth=bandwidth)


def silverman_bandwidth(returns: ff.Array) -> float:
    """b = 0.9 * min(standard deviation, interquartile range / 1.34) / n^(1/5)."""
    low, high = np.quantile(returns, [0.25, 0.75])
    # Where most returns are equal the quartiles meet, and only the standard deviation is left.
    spread = min(returns.std(ddof=1), (high - low) / 1.34 if high - low > 1e-9 else np.inf)
    return float(0.9 * spread / len(returns) ** 0.2)
