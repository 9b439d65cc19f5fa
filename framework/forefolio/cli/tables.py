"""Printing tables in a terminal. Users' text is never read as markup."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def print_table(table: pd.DataFrame, formats: Mapping[str, str], title: str = "") -> None:
    """Print the index, and the columns named in ``formats`` with their format specifications."""
    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(
        title=Text(title) if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
    )
    for name in table.index.names:
        shown.add_column(Text(str(name or "")), overflow="fold")
    for name in formats:
        shown.add_column(Text(name.replace("_", "\n")), justify="right", no_wrap=True)
    for labels, row in zip(
        table.index.to_frame().to_numpy(), table.to_dict("records"), strict=True
    ):
        cells = [
            "" if pd.isna(row[name]) else format(row[name], spec) for name, spec in formats.items()
        ]
        shown.add_row(*(Text(str(cell)) for cell in (*labels, *cells)))
    console = Console()
    # In a pipe or a file there is no screen to fit.
    (console if console.is_terminal else Console(width=240)).print(shown)
