"""The pluggy hooks. They only hand over classes and named strategies; users pick by name."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from forefolio.registry.component import Component
    from forefolio.registry.strategy import Strategy

PROJECT = "forefolio"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def forefolio_components() -> "Iterable[type[Component]]":
    """Return component classes, of any of the five kinds. Each is known by its ``name``."""
    raise NotImplementedError


@hookspec
def forefolio_strategies() -> "Iterable[Strategy]":
    """Return whole named strategies."""
    raise NotImplementedError
