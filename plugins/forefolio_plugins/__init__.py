"""The built-in components and the papers' strategies, registered as any outsider's are."""

import importlib
import inspect
import pkgutil

import forefolio as ff
from forefolio_plugins.strategies import forefolio_strategies as forefolio_strategies


@ff.hookimpl
def forefolio_components() -> list[type]:
    """Every class in this package that has a ``name`` of its own."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    modules = [importlib.import_module(module.name) for module in found]
    return [
        cls
        for module in modules
        for _, cls in inspect.getmembers(module, inspect.isclass)
        if cls.__module__ == module.__name__ and hasattr(cls, "kind") and "name" in vars(cls)
    ]
