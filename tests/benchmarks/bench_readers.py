"""Time and memory of reading a long history of option chains, beside a bare ``pandas.read_csv``.

    python tests/benchmarks/bench_readers.py [ROWS]

The simulated file has the columns of an OptionMetrics extract, with strikes times 1000. Each read
runs in a process of its own. Target: 5 million rows in 20 s and 2 GB, growing in step with size.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy.special import ndtr

import forefolio as ff

EXPIRIES, STRIKES = 10, 100


def chain(day, spot, random):
    """One day's Black prices."""
    expiries = pd.date_range(day + pd.Timedelta(days=1), periods=EXPIRIES, freq="WOM-3FRI")
    strikes = 25 * (round(spot / 25) + np.arange(STRIKES) - STRIKES // 2)
    axes = np.meshgrid(np.arange(EXPIRIES), [1, -1], strikes, indexing="ij")
    expiry, sign, strike = (axis.ravel() for axis in axes)
    volatility = random.uniform(0.15, 0.3) + random.normal(0, 0.01, len(strike))
    deviation = volatility * np.sqrt((expiries - day).days.to_numpy()[expiry] / 365)
    d1 = np.log(spot / strike) / deviation + deviation / 2
    price = sign * (spot * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))
    exdate, flag = expiries.strftime("%Y%m%d").to_numpy(str)[expiry], np.where(sign > 0, "C", "P")
    symbols = zip(exdate.tolist(), flag.tolist(), strike.tolist(), strict=True)
    return pa.table(
        {
            "date": [f"{day:%Y%m%d}"] * len(strike),
            "symbol": [f"SPX {date[2:]}{side}{level}000" for date, side, level in symbols],
            "exdate": exdate,
            "cp_flag": flag,
            "strike_price": strike * 1000,
            "best_bid": (0.99 * price).round(2),
            "best_offer": (1.01 * price + 0.05).round(2),
            "volume": random.integers(0, 5_000, len(strike)),
            "open_interest": random.integers(0, 50_000, len(strike)),
            "impl_volatility": volatility.round(6),
            "delta": (sign * ndtr(sign * d1)).round(6),
            "vega": (spot * np.exp(-(d1**2) / 2)).round(4),
            "ticker": ["SPX"] * len(strike),
            "exercise_style": ["E"] * len(strike),
        }
    )


def write_history(path, rows):
    random = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        for day in pd.bdate_range("2010-01-04", periods=rows // (2 * EXPIRIES * STRIKES)):
            table = chain(day, random.uniform(2_500, 3_500), random)
            if not file.tell():
                file.write(",".join(table.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(table, file, options)


def measure(reader, path):
    """Rows, CPU seconds and the peak memory of the whole process in GB."""
    read = {"forefolio": ff.read_options, "pandas": pd.read_csv}[reader]
    start = time.process_time()
    rows = len(read(path))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        rows,
        time.process_time() - start,
        peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    )


def main():
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000
    print(f"{'reader':10} {'rows':>10} {'file MB':>8} {'CPU s':>7} {'peak GB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        for size in (most // 10, most):
            write_history(path, size)
            for reader in ("forefolio", "pandas"):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    rows, seconds, peak = process.submit(measure, reader, path).result()
                megabytes = path.stat().st_size / 1e6
                print(f"{reader:10} {rows:10,} {megabytes:8.0f} {seconds:7.1f} {peak:8.2f}")


if __name__ == "__main__":
    main()
