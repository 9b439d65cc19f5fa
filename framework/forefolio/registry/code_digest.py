"""A digest of the code behind a component class, for the cache."""

from __future__ import annotations

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from forefolio.registry import LOADED_AT


class CodeDigests:
    """Reads each package once. Make a new one for each run, as files can change in between."""

    def __init__(self) -> None:
        self._packages: dict[str, bytes | None] = {}
        self._library_folders = [
            Path(sysconfig.get_path(key)) for key in ("stdlib", "purelib", "platlib")
        ]

    def of(self, cls: type) -> bytes | None:
        """Covers the whole packages of the class and its bases, and the local code they import.

        None if a file has changed since Forefolio was loaded: the code that runs may be older.
        """
        roots = {_top(base.__module__) for base in cls.__mro__} - sys.stdlib_module_names
        for root in roots - set(self._packages):
            self._packages[root] = self._digest(root)
        digests = [self._packages[root] for root in sorted(roots)]
        return None if None in digests else b"".join(filter(None, digests))

    def _digest(self, root: str) -> bytes | None:
        digest = hashlib.sha256()
        for package in sorted(self._local_imports(root)):
            for name, file in _files(sys.modules[package]):
                if file.stat().st_mtime > LOADED_AT:
                    return None
                digest.update(name.encode() + hashlib.sha256(file.read_bytes()).digest())
        return digest.digest()

    def _local_imports(self, root: str) -> set[str]:
        """The package and the local code it reaches. Installed libraries go by their versions."""
        found, unseen = {root}, [root]
        while unseen:
            package = unseen.pop()
            modules = [
                module for name, module in list(sys.modules.items()) if _top(name) == package
            ]
            for used in {name for module in modules for name in _packages_named_in(module)} - found:
                file = getattr(sys.modules.get(used), "__file__", None)
                if file and not any(map(Path(file).is_relative_to, self._library_folders)):
                    found.add(used)
                    unseen.append(used)
        return found


def library_versions() -> bytes:
    """A digest of the names and versions of everything installed, and of Python's."""
    folders = [Path(folder) for folder in sys.path if Path(folder).is_dir()]
    names = sorted({entry.name for folder in folders for entry in folder.glob("*.dist-info")})
    return hashlib.sha256(repr((sys.version, names)).encode()).digest()


def _top(module_name: str) -> str:
    return module_name.partition(".")[0]


def _packages_named_in(module: ModuleType) -> Iterator[str]:
    for value in list(getattr(module, "__dict__", {}).values()):
        name = (
            value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        )
        if isinstance(name, str):
            yield _top(name)


def _files(package: ModuleType) -> list[tuple[str, Path]]:
    if not hasattr(package, "__path__"):
        return [(package.__name__, Path(package.__file__ or os.devnull))]
    return sorted(
        (file.relative_to(folder).as_posix(), file)
        for folder in package.__path__
        for file in Path(folder).rglob("*")
        if "__pycache__" not in file.parts and file.is_file()
    )
