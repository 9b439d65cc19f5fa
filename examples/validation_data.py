"""Where the examples find the validation data, and its S&P 500 market."""

import os
from pathlib import Path

import forefolio as ff

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("FOREFOLIO_TEST_DATA", ROOT.parent / "shared" / "data"))


def spx_market() -> ff.Market:
    folder = DATA / "market"
    return ff.Market(
        ff.read_prices(folder / "prices.csv")[["SPX"]],
        options={"SPX": ff.read_options(folder / "spx_options.csv")},
        curves={"USD": ff.read_rates(folder / "usd_curve.csv", unit="percent")},
        implied_vol=ff.read_rates(folder / "implied_vol.csv", unit="percent")[["SPX"]],
        price_only=["SPX"],
        base_currency="USD",
    )
