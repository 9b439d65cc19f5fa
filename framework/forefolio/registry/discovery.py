"""Finding what is installed, through the entry-point group ``forefolio``."""

from __future__ import annotations

import functools
import inspect
import os
from importlib import metadata
from typing import Any

import attrs
import pluggy
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from forefolio import hooks
from forefolio.errors import PluginError
from forefolio.registry.component import KINDS, Component, name_of
from forefolio.registry.strategy import Strategy

ALLOW_LIST = "FOREFOLIO_PLUGINS"


@attrs.frozen
class Entry:
    """A component class or a named strategy, and the distribution that provides it."""

    name: str
    kind: str
    provided: Any
    distribution: str
    version: str

    @property
    def qualified_name(self) -> str:
        return f"{self.distribution}:{self.name}"


@attrs.frozen
class NotLoaded:
    """A plugin that is installed but gives nothing, and why."""

    distribution: str
    version: str
    reason: str


@attrs.frozen
class Installed:
    entries: tuple[Entry, ...]
    not_loaded: tuple[NotLoaded, ...]


def installed() -> Installed:
    """Every plugin, loaded on first use. One that fails is listed and takes nothing else down."""
    return _discover(os.environ.get(ALLOW_LIST))


def origin_of(component: Component) -> Entry | None:
    """Where a component's class is installed from; None for one made in a script or notebook."""
    return next((e for e in installed().entries if e.provided is type(component)), None)


@functools.cache
def _discover(allow_list: str | None) -> Installed:
    allowed = {canonicalize_name(name.strip()) for name in (allow_list or "").split(",")}
    entries: list[Entry] = []
    not_loaded: list[NotLoaded] = []
    for point in sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda p: p.value):
        assert point.dist is not None
        source = (str(canonicalize_name(point.dist.name)), point.dist.version)
        if allow_list is not None and source[0] not in {hooks.PROJECT, *allowed}:
            not_loaded.append(NotLoaded(*source, f"it is not listed in {ALLOW_LIST}"))
            continue
        try:
            _require_compatible(point.dist)
            found = [Entry(_name(item), item.kind, item, *source) for item in _provided(point)]
        except PluginError as error:
            not_loaded.append(NotLoaded(*source, str(error)))
        except (Exception, SystemExit) as error:
            reason = f"loading {point.value} raised {type(error).__name__}: {error}"
            not_loaded.append(NotLoaded(*source, reason))
        else:
            entries += [entry for entry in found if entry not in entries]
    return Installed(tuple(entries), tuple(not_loaded))


def _require_compatible(distribution: metadata.Distribution) -> None:
    ours = metadata.version(hooks.PROJECT)
    for requirement in map(Requirement, distribution.requires or ()):
        applies = requirement.marker is None or requirement.marker.evaluate({"extra": ""})
        is_ours = canonicalize_name(requirement.name) == hooks.PROJECT
        if is_ours and applies and not requirement.specifier.contains(ours, prereleases=True):
            raise PluginError(
                f"it is made for forefolio{requirement.specifier}, and this is {ours}"
            )


def _provided(point: metadata.EntryPoint) -> list[Any]:
    # A manager for each plugin, so that what a hook raises is laid at the right door.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(point.load(), point.name)
    manager.check_pending()
    classes = [cls for given in manager.hook.forefolio_components() for cls in given]
    strategies = [strategy for given in manager.hook.forefolio_strategies() for strategy in given]
    for cls in classes:
        is_component = isinstance(cls, type) and issubclass(cls, Component)
        if not is_component or getattr(cls, "kind", None) not in KINDS:
            raise PluginError(f"forefolio_components gave {cls!r}, which is no component class")
        if inspect.isabstract(cls):
            missing = ", ".join(sorted(cls.__abstractmethods__))
            raise PluginError(f"{cls.__name__} does not define {missing}")
    for strategy in strategies:
        if not isinstance(strategy, Strategy):
            raise PluginError(f"forefolio_strategies gave {strategy!r}, which is no Strategy")
    if not classes and not strategies:
        raise PluginError(f"{point.value} provides nothing: is its hook marked with @ff.hookimpl?")
    return [*classes, *strategies]


def _name(provided: type[Component] | Strategy) -> str:
    return provided.name if isinstance(provided, Strategy) else name_of(provided)
