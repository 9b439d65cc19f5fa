"""From daily prices to the distribution of the return over a horizon."""

from typing import Literal

import attrs
import numpy as np

import forefolio as ff
from forefolio_garch.model import fit_gjr

_FEWEST_RETURNS = 200
_FEWEST_A_YEAR = 150  # fewer prices than this are not daily ones
_CELLS = 1024
_TOTAL_LOSS = np.log(0.001)  # a path can fall so far that its return rounds to -100%


@attrs.frozen
class FilteredHistory(ff.DistributionEstimator):
    """History's standardised daily shocks, replayed from today's GJR-GARCH(1,1) volatility.

    The daily log return is mu + e, with e = sigma * z and
    sigma'^2 = omega + (alpha + gamma * [e < 0]) * e^2 + beta * sigma^2. Each path draws z from
    the fitted residuals. Sources: Glosten, Jagannathan and Runkle (1993) for the variance;
    Barone-Adesi, Giannopoulos and Vosper (1999) for the simulation.
    """

    name = "garch"

    window: int = ff.parameter(60, "Months of daily history.", at_least=12)
    mean: Literal["sample", "zero"] = ff.parameter("sample", "Keep the mean, or set it to zero.")
    paths: int = ff.parameter(20_000, "Simulated paths.", at_least=1000, at_most=10_000_000)
    seed: int = ff.parameter(0, "With the date, it fixes the paths.", at_least=0)

    def estimate(self, past: ff.Past, asset: str, horizon: ff.Horizon) -> ff.Marginal:
        returns = np.log1p(past.daily_returns(asset, self.window).to_numpy())
        days_a_year = len(returns) * 12 / self.window
        if len(returns) < _FEWEST_RETURNS or days_a_year < _FEWEST_A_YEAR:
            raise ff.MissingDataError(
                f"GARCH needs daily prices, and {asset} has {len(returns)} in {self.window} months."
            )
        days = max(round(days_a_year * horizon.years), 1)
        if returns.std() < 1e-9:  # a deposit: there is no variance to model
            marginal = ff.Marginal.from_samples([np.expm1(returns.mean() * days)])
        else:
            model = past.remember(("forefolio-garch", asset, self.window), lambda: fit_gjr(returns))
            generator = np.random.default_rng([self.seed, past.date.toordinal()])
            paths = model.simulate(days, self.paths, generator).clip(_TOTAL_LOSS, None)
            _require_settled(paths, model.persistence)
            marginal = _smoothed(paths).with_diagnostics(
                persistence=model.persistence,
                asymmetry=model.gamma,
                next_day_vol=np.sqrt(model.next_variance * days_a_year),
            )
        return marginal.with_moments(mean=0.0) if self.mean == "zero" else marginal


def _require_settled(log_returns: ff.Array, persistence: float) -> None:
    """Volatility feeds on itself, and one path that explodes upwards can outweigh all the rest."""
    prices = np.exp(log_returns - log_returns.max())  # scaled, so as not to overflow
    if not (1 - prices.mean()) ** 2 < len(prices) * prices.var() / 2:
        raise ff.NumericalError(
            f"One of {len(prices)} GARCH paths makes up most of the variance (persistence "
            f"{persistence:.3f}), so the forecast is a matter of the seed. Use a shorter horizon."
        )


def _smoothed(log_returns: ff.Array) -> ff.Marginal:
    """A logistic kernel density that keeps the log returns' mean and variance.

    The raw paths have a jagged density that ends at the worst of them, and a log score would
    blame the model for both.
    """
    mean, std = log_returns.mean(), log_returns.std()
    width = 1.06 * len(log_returns) ** -0.2  # Silverman's rule, in standard deviations
    scores = (log_returns - mean) / std * np.sqrt(1 - width**2)
    counts, edges = np.histogram(scores, _CELLS, (scores.min() - 2, scores.max() + 2))
    offsets = np.arange(1 - _CELLS, _CELLS) * (edges[1] - edges[0])
    decay = np.exp(-np.abs(offsets) * np.pi / (np.sqrt(3) * width))
    masses = np.convolve(decay / (1 + decay) ** 2, counts, "valid")
    cdf = np.concatenate([[0], masses.cumsum() / masses.sum()])
    return ff.Marginal.from_cdf(np.expm1(mean + std * edges), cdf)
