"""Making sure that a command can write its files, before it does the work."""

import tempfile
from pathlib import Path

from forefolio.errors import InputError


def require_writable(*files: Path) -> None:
    """Say in the user's terms what is in the way of these files. It leaves nothing behind."""
    for file in files:
        if file.is_dir():
            raise InputError(f"Cannot write {file}: it is a folder.")
        nearest = next(parent for parent in file.parents if parent.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write {file}: {nearest} is a file, not a folder.")
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            raise InputError(f"Cannot write to {nearest.absolute()}: {error.strerror}.") from None
