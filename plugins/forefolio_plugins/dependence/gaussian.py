"""The Gaussian copula."""

from typing import Any, Literal

import attrs
import numpy as np
from scipy import special

import forefolio as ff
from forefolio_plugins.dependence import correlation as correlations


@attrs.frozen
class GaussianCopula(ff.DependenceModel):
    """Normal scores with a historical correlation. It has no tail dependence."""

    name = "gaussian-copula"

    window: int = ff.parameter(60, "Months of history, or as many as all series share.", at_least=1)
    correlation: Literal["sample", "kendall"] = ff.parameter("sample", "How it is estimated.")

    def fit(self, past: ff.Past, marginals: ff.Marginals, horizon: ff.Horizon) -> ff.Dependence:
        returns = past.returns(marginals, horizon, self.window, at_least=self.needs.history)
        estimate = {
            "sample": correlations.sample_correlation,
            "kendall": correlations.kendall_correlation,
        }[self.correlation]
        return gaussian_dependence(estimate(returns.to_numpy()), observations=len(returns))


def gaussian_dependence(correlation: ff.Array, **diagnostics: Any) -> ff.Dependence:
    """The Gaussian copula with this correlation."""

    def sampler(count: int, generator: np.random.Generator) -> ff.Array:
        return np.asarray(
            special.ndtr(correlations.correlated_normals(correlation, count, generator))
        )

    return ff.Dependence(correlation, sampler, diagnostics=diagnostics)
