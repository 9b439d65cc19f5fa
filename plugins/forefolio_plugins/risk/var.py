"""Value at risk."""

import attrs
import numpy as np

import forefolio as ff


@attrs.frozen
class VaR(ff.RiskMeasure):
    """The least loss that is exceeded with a probability of at most ``1 - level``. Not convex.

    Asset i contributes w_i * E[-r_i | loss = VaR]. Source: Kato and Hibiki, "Asset allocation
    model with tail risk parity", section 3.1.
    """

    name = "var"
    axioms = ("monotone", "cash-invariant")
    homogeneity = 1

    level: float = ff.parameter(0.95, "The confidence level.", above=0, below=1)

    def value(self, returns: ff.Array) -> float:
        # In floating point, (1 - 0.8) * 10 falls just short of 2.
        beyond = min(int((1 - self.level) * len(returns) + 1e-9), len(returns) - 1)
        return float(-np.partition(returns, beyond)[beyond])

    def gradient(self, forecast: ff.Forecast, weights: ff.Array, cash: float = 0.0) -> ff.Array:
        """By a local linear regression: the one scenario at the VaR would be mostly noise."""
        returns = forecast.scenarios @ weights
        distances = returns + self.value(returns)
        bandwidth = returns.std() / len(returns) ** 0.2
        nearness = np.exp(-0.5 * (distances / (bandwidth or 1.0)) ** 2)
        nearness /= nearness.sum()
        centre = nearness @ distances
        spread = nearness @ (distances - centre) ** 2
        if spread > 0:
            nearness *= 1 - centre * (distances - centre) / spread
        return np.asarray(-nearness @ forecast.scenarios)
