"""The command line. Each command is one function in a module of the same name."""

import atexit
import gc
import importlib
import sys
import warnings
from typing import Any

import typer

from forefolio.errors import DataWarning, ForefolioError

COMMANDS = ("demo", "run", "allocate", "density", "frontier", "inspect", "plugins", "check", "new")

app = typer.Typer(
    help="From option prices and history to portfolios, and a verdict on which worked.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in COMMANDS:
    app.command(_name)(getattr(importlib.import_module(f"{__name__}.{_name}"), _name))


def main() -> None:
    """A user's mistake ends in a short message. A bug, ours or a plugin's, keeps its traceback."""
    # The libraries make a million lasting objects. Searching them for garbage, while they load and
    # again at exit, takes a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    usual_form = warnings.formatwarning

    def short_form(message: Any, category: type[Warning], *place: Any, **line: Any) -> str:
        ours = category in (DataWarning, UserWarning)
        return f"Warning: {message}\n" if ours else usual_form(message, category, *place, **line)

    warnings.formatwarning = short_form
    try:
        app(prog_name="forefolio")
    except (ForefolioError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
    finally:
        warnings.formatwarning = usual_form
