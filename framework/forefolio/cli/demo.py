"""``forefolio demo``."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from forefolio.cli.folders import require_writable
from forefolio.errors import InputError

_STUDY = """\
# Simulated data. {case}
# To use your own data, copy this file and change the paths and the asset names.
# Only `prices` is required: delete the lines that you have no data for. Without options,
# keep "kde" as the estimator. `forefolio inspect FILE` shows how a file is understood.

[data]
prices = "prices.csv"  # a date column, then a column of closes for each asset
rates = {{ path = "rates.csv", unit = "percent" }}  # a column of short rates for each currency
curves.JPY = {{ path = "jpy_curve.csv", unit = "percent" }}  # optional: a column for each tenor
curves.USD = {{ path = "usd_curve.csv", unit = "percent" }}
implied_vol = {{ path = "implied_vol.csv", unit = "percent" }}  # optional: volatility indices
fx = "fx.csv"  # needed only with hedge = "none"
options.HOME_STOCK = "home_stock_options.csv"
options.FOREIGN_STOCK = "foreign_stock_options.csv"
price_only = ["HOME_STOCK", "FOREIGN_STOCK"]  # without dividends; the others are total-return

[portfolio]
assets = ["HOME_STOCK", "HOME_BOND", "FOREIGN_STOCK", "FOREIGN_BOND"]
base_currency = "JPY"
currency = {{ FOREIGN_STOCK = "USD", FOREIGN_BOND = "USD" }}
hedge = "carry"

[backtest]  # without start and end it covers all the months that have enough data
scenarios = 20000
seed = 1
cost_bps = 0

[strategy]  # a list makes a grid; `forefolio plugins` shows what there is to choose from
estimator = [
    "kde",
    "rnd",
    "rrt",
    {{ name = "grt", prior = "neutral", label = "grt-n" }},
    {{ name = "grt", prior = "crra", label = "grt-crra" }},
]
estimator_for = {{ {pinned} }}  # the same across the grid
dependence = "t-copula"
risk = {{ name = "cvar", level = 0.8 }}
optimizer = "min-risk"
schedule = "monthly"
"""
_BONDS = ("HOME_BOND", "FOREIGN_BOND")
# The three cases of Hibiki, Kiriu and Hibiki: file, output folder, description, pinned assets.
_CASES = (
    ("domestic.toml", "out-domestic", "Options forecast the domestic stock.", ("FOREIGN_STOCK",)),
    ("foreign.toml", "out-foreign", "Options forecast the foreign stock.", ("HOME_STOCK",)),
    ("study.toml", "out", "Options forecast both stocks.", ()),
)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("demo"),
) -> None:
    """Write a simulated market's CSV files and three studies into DIR, and run them."""
    import tempfile

    import forefolio as ff
    from forefolio.cli.run import publish

    require_writable(folder / "study.toml")
    with tempfile.TemporaryDirectory() as scratch:
        ff.simulate_market().write(scratch)
        files = {file.name: file.read_bytes() for file in Path(scratch).iterdir()}
    for name, _, case, stocks in _CASES:
        pinned = ", ".join(f'{asset} = "kde"' for asset in (*stocks, *_BONDS))
        files[name] = _STUDY.format(case=case, pinned=pinned).encode()
    _write_without_loss(folder, files)
    for name, out, case, _ in _CASES:
        study = ff.read_study(folder / name)
        result = ff.backtest(study.market, **study.settings, progress=True)
        publish(result, folder / out, f"Simulated data. {case}")
        typer.echo()
    template, report = folder / "study.toml", folder / "out" / "report.html"
    # The environment may not have been activated.
    program = ["forefolio"] if shutil.which("forefolio") else [sys.executable, "-m", "forefolio"]
    again = shlex.join([*program, "run", str(template), "--out", str(report.parent)])
    typer.echo(f"Open {report}. {template} is yours to edit, and to run with:\n\n  {again}")


def _write_without_loss(folder: Path, files: dict[str, bytes]) -> None:
    """The demo's files are a template, so one that differs may hold a user's work."""
    from forefolio.files import replacing

    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"The demo would overwrite {folder / name}. Name another folder.")
    for name, content in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
