"""Vine copulas, as a Forefolio dependence model."""

from typing import Literal

import attrs
import numpy as np
from scipy import special

import forefolio as ff

__all__ = ["VineCopula"]

Family = Literal["gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb7"]
_CORRELATION_POINTS = 4096


@attrs.frozen
class VineCopula(ff.DependenceModel):
    """A regular vine: a tree of pair copulas, so that each pair has tails of its own shape.

    Trees follow the strongest Kendall's tau, and each pair takes the family and rotation that the
    criterion prefers. The correlation is that of the vine's normal scores. Source: Dissmann,
    Brechmann, Czado and Kurowicka (2013), as pyvinecopulib implements it.
    """

    name = "vine-copula"

    window: int = ff.parameter(60, "Months of history, or as many as all series share.", at_least=1)
    families: tuple[Family, ...] = ff.parameter(
        ("gaussian", "student", "clayton", "gumbel", "frank"),
        "The pair copulas to choose from, besides independence.",
    )
    criterion: Literal["aic", "bic"] = ff.parameter("aic", "How a pair's family is chosen.")
    trees: int | None = ff.parameter(None, "Pairs in later trees are independent.", at_least=1)

    def fit(self, past: ff.Past, marginals: ff.Marginals, horizon: ff.Horizon) -> ff.Dependence:
        import pyvinecopulib as pv

        returns = past.returns(sorted(marginals), horizon, self.window, at_least=self.needs.history)
        # A series that never moves has no ranks, and is independent of the rest.
        moving = returns.loc[:, returns.std() > 1e-9]
        series = list(marginals)
        columns = [series.index(name) for name in moving]
        if len(columns) < 2:
            return ff.Dependence(np.eye(len(series)), lambda n, rng: rng.random((n, len(series))))
        controls = pv.FitControlsVinecop(
            family_set=[getattr(pv.BicopFamily, family) for family in ("indep", *self.families)],
            selection_criterion=self.criterion,
            trunc_lvl=self.trees or len(columns),
        )
        ranks = moving.rank().to_numpy() / (len(moving) + 1)
        vine = pv.Vinecop.from_data(np.asfortranarray(ranks), controls=controls)

        def joined(independent: ff.Array) -> ff.Array:
            # The vine's own sampler has its own generator, so ours is put through its transform.
            uniforms = independent.copy()
            uniforms[:, columns] = vine.inverse_rosenblatt(np.asfortranarray(uniforms[:, columns]))
            return uniforms

        correlation = np.eye(len(series))
        even = pv.utils.sobol(_CORRELATION_POINTS, len(columns), seeds=[1])
        scores = special.ndtri(vine.inverse_rosenblatt(even))
        correlation[np.ix_(columns, columns)] = np.corrcoef(scores, rowvar=False)
        return ff.Dependence(
            correlation,
            lambda count, generator: joined(generator.random((count, len(series)))),
            diagnostics={"observations": len(returns), "parameters": vine.npars},
        )


@ff.hookimpl
def forefolio_components() -> list[type]:
    return [VineCopula]
