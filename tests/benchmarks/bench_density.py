"""One expiry's density beside OIPD, and the cost of the real month-end surfaces.

Run ``python tests/benchmarks/bench_density.py``. Without the validation data it times simulated
quotes. Times are CPU seconds on one thread.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import forefolio as ff

DATA = Path(os.environ.get("FOREFOLIO_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
TARGET = 200
# The two fits differ, so the check is only that they describe one distribution.
LARGEST_CDF_GAP = 0.05


def timed(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return answer, float(np.median(times))


def single_expiries():
    """Chains of one expiry each, with their spot and rate."""
    if DATA.is_dir():
        quotes = ff.read_options(DATA / "vendor" / "options" / "optionmetrics_spx.csv")
        return [chain for _, chain in quotes.groupby("expiry")], 3662.45, 0.0015
    from scipy.special import ndtr

    strikes, width = np.linspace(70, 115, 300), np.array([[0.04], [0.1]])
    means, weights = np.array([[101.0], [96.0]]), np.array([0.8, 0.2])
    d1 = np.log(means / strikes) / width + width / 2
    calls = weights @ (means * ndtr(d1) - strikes * ndtr(d1 - width))
    mid = np.concatenate([calls, calls - 100 + strikes])
    columns = {"type": np.repeat(["call", "put"], 300), "strike": np.tile(strikes, 2)}
    quotes = pd.DataFrame({**columns, "bid": mid * 0.99, "ask": mid * 1.01 + 0.002})
    return [ff.read_options(quotes.assign(date="2021-03-01", expiry="2021-03-31"))], 100.0, 0.0


def compare(chain, spot, rate):
    import oipd

    date, expiry = chain["date"].iloc[0], chain["expiry"].iloc[0]
    renamed = chain.rename(columns={"type": "option_type", "mid": "last_price"})
    renamed = renamed[["strike", "expiry", "option_type", "last_price", "bid", "ask"]]
    market = oipd.MarketInputs(rate, date, "continuous", spot)

    def theirs():
        curve = oipd.ProbCurve.from_chain(renamed, market)
        return curve.prices, curve.cdf_values

    marginal, our_time = timed(
        lambda: ff.implied_surface(chain, rate, spot=spot).marginal(expiry), repeats=31
    )
    with warnings.catch_warnings(action="ignore"):
        (prices, cdf), their_time = timed(theirs, repeats=1)
    gap = np.abs(marginal.cdf(prices / spot - 1) - cdf).max()
    if not gap < LARGEST_CDF_GAP:
        raise SystemExit(f"The distribution functions for {expiry:%Y-%m-%d} differ by {gap:.3f}.")
    return {
        "expiry": expiry.date(),
        "quotes": len(chain),
        "largest CDF gap": round(gap, 4),
        "forefolio ms": round(our_time * 1e3, 1),
        "OIPD ms": round(their_time * 1e3),
        "ratio": round(their_time / our_time),
        "target": TARGET,
    }


def month_ends():
    quotes = ff.read_options(DATA / "market" / "spx_options.csv")
    chains, states = [chain for _, chain in quotes.groupby("date")], np.linspace(-0.5, 0.5, 51)
    surfaces, fitting = timed(lambda: [ff.implied_surface(c, 0.02) for c in chains], repeats=1)
    _, asking = timed(
        lambda: [s.cdf(states, days=30.4 * m) for s in surfaces for m in range(1, 13)], repeats=1
    )
    print(
        f"{len(chains)} month-end surfaces: {fitting:.1f} s to fit, {asking:.1f} s for 12 CDFs each"
    )


def main():
    with threadpool_limits(1):
        chains, spot, rate = single_expiries()
        print("Real quotes" if DATA.is_dir() else "Simulated quotes")
        print(pd.DataFrame([compare(chain, spot, rate) for chain in chains]).to_string(index=False))
        if DATA.is_dir():
            month_ends()


if __name__ == "__main__":
    main()
