"""GJR-GARCH filtered historical simulation, as a Forefolio estimator."""

import forefolio as ff
from forefolio_garch.estimator import FilteredHistory

__all__ = ["FilteredHistory"]


@ff.hookimpl
def forefolio_components() -> list[type]:
    return [FilteredHistory]
