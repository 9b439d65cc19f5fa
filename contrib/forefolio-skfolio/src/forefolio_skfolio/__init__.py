"""skfolio's optimisers, as Forefolio optimizers."""

import forefolio as ff
from forefolio_skfolio.adapter import SkfolioOptimizer
from forefolio_skfolio.optimizers import HERC, HRP, NCO, MaxDiversification

__all__ = ["HERC", "HRP", "NCO", "MaxDiversification", "SkfolioOptimizer"]


@ff.hookimpl
def forefolio_components() -> list[type]:
    return [HRP, HERC, NCO, MaxDiversification]
