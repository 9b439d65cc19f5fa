"""A digest of the code behind a component class, for the cache."""

from __future__ import annotations

import hashlib
import re
import sys
import sysconfig
from collections.abc import Iterator
from importlib import util
from pathlib import Path

from forefolio.registry import LOADED_AT

# Read from the text, because a constant that was imported shows no origin at run time, and an
# import inside a function has not happened yet.
_IMPORTS = (
    re.compile(rb"^[ \t]*from[ \t]+(\w+)[\w.]*[ \t]+import\b", re.MULTILINE),
    re.compile(rb"^[ \t]*import[ \t]+([\w., \t]+)", re.MULTILINE),
    re.compile(rb"""import_module\(\s*["'](\w+)"""),
)


class CodeDigests:
    """Reads each package once. Make a new one for each run, as files can change in between."""

    def __init__(self) -> None:
        self._packages: dict[str, tuple[bytes | None, set[str]]] = {}
        self._library_folders = [
            Path(sysconfig.get_path(key)) for key in ("stdlib", "purelib", "platlib")
        ]

    def of(self, cls: type) -> bytes | None:
        """Covers the whole packages of the class and its bases, and the local code they import.

        None if a file has changed since Forefolio was loaded: the code that runs may be older.
        """
        unseen = {base.__module__.partition(".")[0] for base in cls.__mro__}
        unseen -= sys.stdlib_module_names
        digests: dict[str, bytes | None] = {}
        while unseen:
            package = unseen.pop()
            if package not in self._packages:
                self._packages[package] = self._read(package)
            digests[package], imported = self._packages[package]
            unseen |= imported - set(digests)
        in_order = [digests[package] for package in sorted(digests)]
        return None if None in in_order else b"".join(filter(None, in_order))

    def _read(self, package: str) -> tuple[bytes | None, set[str]]:
        """A package's digest, and the local ones it imports. Libraries go by their versions."""
        digest, imported = hashlib.sha256(), set[str]()
        for name, file in _files(package):
            if file.stat().st_mtime > LOADED_AT:
                return None, set()
            content = file.read_bytes()
            digest.update(name.encode() + hashlib.sha256(content).digest())
            if file.suffix == ".py":
                imported.update(_imported_by(content))
        return digest.digest(), set(filter(self._is_local, imported - sys.stdlib_module_names))

    def _is_local(self, package: str) -> bool:
        return any(
            not any(map(place.is_relative_to, self._library_folders)) for place in _places(package)
        )


def library_versions() -> bytes:
    """A digest of the names and versions of everything installed, and of Python's."""
    folders = [Path(folder) for folder in sys.path if Path(folder).is_dir()]
    names = sorted({entry.name for folder in folders for entry in folder.glob("*.dist-info")})
    return hashlib.sha256(repr((sys.version, names)).encode()).digest()


def _imported_by(source: bytes) -> Iterator[str]:
    for pattern in _IMPORTS:
        for names in pattern.findall(source):
            yield from re.findall(r"(?:^|,)\s*(\w+)", names.decode())


def _places(package: str) -> list[Path]:
    """A top-level package's folders, or a module's file; found without importing it."""
    try:
        spec = util.find_spec(package)
    except ValueError:  # a module that was made at run time
        return []
    if spec is None:
        return []
    alone = [spec.origin] if spec.has_location and spec.origin else []
    return [Path(place) for place in spec.submodule_search_locations or alone]


def _files(package: str) -> list[tuple[str, Path]]:
    return sorted(
        (file.relative_to(place.parent).as_posix(), file)
        for place in _places(package)
        for file in (place.rglob("*") if place.is_dir() else [place])
        if "__pycache__" not in file.parts and file.is_file()
    )
