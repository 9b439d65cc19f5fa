"""Time and memory of a grid of a thousand strategies, and how they grow with a run's size.

    python tests/benchmarks/bench_scale.py grid | growth | study

Each run has a process of its own. Memory is the peak of that process and its workers together.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil

DATA = Path(os.environ.get("FOREFOLIO_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
STUDY = DATA.parent / "studies" / "recovery.toml"


def large_grid(jobs, out):
    """12 estimators x 4 copulas x 7 risk measures x 3 optimizers on the recovery study's data."""
    import forefolio as ff

    study = ff.read_study(STUDY)
    history = [ff.component(n, window=w) for n in ("empirical", "normal", "kde") for w in (36, 60)]
    implied = ["rnd", "rrt", "grt", "power-utility", "lognormal-mixture", "implied-variance"]
    kendall = ff.component("gaussian-copula", correlation="kendall")
    levels = (0.8, 0.85, 0.9, 0.95, 0.975, 0.99)
    grid = {
        "estimator": history + implied,
        "dependence": ["gaussian-copula", kendall, "t-copula", "empirical-copula"],
        "risk": ["variance", *(ff.component("cvar", level=level) for level in levels)],
        "optimizer": ["min-risk", "mean-risk", "risk-parity"],
    }
    result = ff.backtest(study.market, **study.settings | grid, on_failure="hold", jobs=int(jobs))
    ff.save_result(result, out)


def sized(months, scenarios, assets):
    """One strategy on simulated prices: kde, t copula, minimum CVaR."""
    from bench_backtests import WINDOW, month_end_prices

    import forefolio as ff

    market = ff.Market(month_end_prices(int(assets), WINDOW + int(months) + 1))
    settings = {"estimator": "kde", "dependence": "t-copula", "risk": "cvar"}
    ff.backtest(market, **settings, scenarios=50, end=market.prices.index[WINDOW + 1])  # imports
    start = time.perf_counter()
    ff.backtest(market, **settings, scenarios=int(scenarios))
    print(f"  {time.perf_counter() - start:.2f} s without start-up")


def measure(title, *line, quiet=False, **environment):
    start, peak = time.perf_counter(), 0
    print(title, flush=True)
    output = subprocess.DEVNULL if quiet else None
    command = [sys.executable, *map(str, line)]
    process = psutil.Popen(command, env=os.environ | environment, stdout=output)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.05)
        except (psutil.NoSuchProcess, psutil.TimeoutExpired):
            continue
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, title)
    elapsed = time.perf_counter() - start
    print(f"  {elapsed:.2f} s, {peak / 2**20:.0f} MB", flush=True)
    return elapsed


def grid():
    import forefolio as ff

    with tempfile.TemporaryDirectory() as folder:
        files = {jobs: Path(folder) / f"{jobs}.nc" for jobs in (2, 1)}
        times = {
            jobs: measure(f"1,008 strategies, jobs={jobs}", __file__, "large_grid", jobs, file)
            for jobs, file in files.items()
        }
        serial, parallel = ff.open_result(files[1]), ff.open_result(files[2])
    assert serial.identical(parallel), "the serial and the parallel result differ"
    failed = int((serial.status != "ok").sum())
    print(f"Two cores are {times[1] / times[2]:.2f} times as fast; {failed} decisions failed")


def growth():
    sizes = [
        (24, 20_000, 5),
        (240, 20_000, 5),
        (24, 200_000, 5),
        (24, 20_000, 50),
        (24, 20_000, 500),
    ]
    for size in sizes:
        measure("{} months, {:,} scenarios, {} assets".format(*size), __file__, "sized", *size)


def study():
    command = partial(measure, quiet=True)
    command("forefolio --help", "-m", "forefolio", "--help")
    with tempfile.TemporaryDirectory() as folder:
        line = ("-m", "forefolio", "run", STUDY, "--out", folder)
        command("The recovery study, cold", *line, FOREFOLIO_CACHE=folder)
        for _ in range(3):
            command("The same from the cache", *line, FOREFOLIO_CACHE=folder)
        command("The same, cold, with --jobs 2", *line, "--jobs", 2, "--no-cache")
        command("The demo", "-m", "forefolio", "demo", Path(folder) / "demo")


def main():
    if not STUDY.exists():
        print(f"Skipped: no validation data at {DATA}")
    for part in (study, growth, grid) if STUDY.exists() else (growth,):
        part()


if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or ["main"]
    globals()[name](*arguments)
