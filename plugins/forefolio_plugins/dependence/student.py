"""The t copula."""

from typing import Literal

import attrs
import numpy as np
from scipy import special

import forefolio as ff
from forefolio_plugins.dependence.correlation import correlated_normals, kendall_correlation
from forefolio_plugins.dependence.student_fit import (
    informative_pairs,
    likeliest_degrees,
    most_likely,
)

_TABLE = np.linspace(-1, 1, 4097)


@attrs.frozen
class StudentCopula(ff.DependenceModel):
    """The copula of a multivariate t distribution, in which extremes come together.

    By default the correlation comes from Kendall's tau, and the degrees of freedom maximise the
    likelihood of the ranks given it. Where that correlation is nearly singular, they maximise
    the likelihoods of the pairs of series, and the diagnostic ``pairwise`` is 1.
    """

    name = "t-copula"

    window: int = ff.parameter(60, "Months of history, or as many as all series share.", at_least=1)
    degrees_of_freedom: float | None = ff.parameter(None, "Fitted unless given.", at_least=1)
    correlation: Literal["kendall", "likelihood"] = ff.parameter(
        "kendall", "From Kendall's tau, or with the degrees of freedom by joint maximum likelihood."
    )

    def fit(self, past: ff.Past, marginals: ff.Marginals, horizon: ff.Horizon) -> ff.Dependence:
        returns = past.returns(marginals, horizon, self.window, at_least=self.needs.history)
        correlation = kendall_correlation(returns.to_numpy())
        ranks = returns.rank().to_numpy() / (len(returns) + 1)
        degrees, pairwise = self.degrees_of_freedom or 0.0, False
        if self.correlation == "likelihood":
            _require_distinct(list(returns.columns), ranks, correlation)
            correlation, degrees = most_likely(ranks, correlation, self.degrees_of_freedom)
        elif not degrees:
            degrees, pairwise = likeliest_degrees(ranks, correlation)

        def sampler(count: int, generator: np.random.Generator) -> ff.Array:
            normals = correlated_normals(correlation, count, generator)
            mixing = np.sqrt(generator.chisquare(degrees, (count, 1)) / degrees)
            return student_cdf(normals / mixing, degrees)

        diagnostics = {
            "degrees_of_freedom": degrees,
            "observations": len(returns),
            "pairwise": pairwise,
        }
        return ff.Dependence(correlation, sampler, diagnostics=diagnostics)


def _require_distinct(series: list[str], ranks: ff.Array, correlation: ff.Array) -> None:
    for first, second in np.argwhere(np.triu(~informative_pairs(ranks, correlation), 1)):
        raise ff.NumericalError(
            f"{series[first]} and {series[second]} move as one, or one of them never moves, which "
            'distorts the joint likelihood. Use correlation="kendall".'
        )


def student_cdf(scores: ff.Array, degrees: float) -> ff.Array:
    """The t distribution function to within 1e-6, from a table: ten times faster than SciPy's."""
    # The table is even in x / (2 + |x|), which maps the whole line into (-1, 1).
    inner = _TABLE[1:-1]
    table = np.concatenate([[0], special.stdtr(degrees, 2 * inner / (1 - np.abs(inner))), [1]])
    position = (scores / (2 + np.abs(scores)) + 1) * ((len(_TABLE) - 1) / 2)
    cell = np.minimum(position.astype(np.intp), len(_TABLE) - 2)
    return np.asarray(table[cell] + (position - cell) * np.diff(table)[cell])
