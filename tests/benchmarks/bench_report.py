"""CPU time and size of reports, beside matplotlib drawing as many bare charts to SVG."""

import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import forefolio as ff


def simulated(assets, strategies):
    """Ten years of monthly decisions."""
    generator, days = np.random.default_rng(0), pd.bdate_range("2004-12-01", "2015-12-31")
    steps = generator.normal(2e-4, 0.01, (len(days), assets))
    prices = pd.DataFrame(np.exp(steps.cumsum(axis=0)), days).add_prefix("S")
    mixes = generator.dirichlet(np.ones(assets), strategies).tolist()
    optimizers = [
        {
            "name": "fixed-weights",
            "label": f"mix-{i}",
            "weights": dict(zip(prices, mix, strict=True)),
        }
        for i, mix in enumerate(mixes)
    ]
    settings = {"estimator": {"name": "normal", "window": 12}, "scenarios": 100}
    return ff.backtest(ff.Market(prices), optimizer=optimizers, start="2005-12-30", **settings)


def seconds(work, *arguments):
    def once():
        start = time.process_time()
        work(*arguments)
        return time.process_time() - start

    return min(once() for _ in range(3))


def bare_chart():
    figure = Figure()
    figure.add_subplot().plot([1, 2, 3])
    figure.savefig(io.StringIO(), format="svg")


def main():
    print(f"{'strategies':>10}{'assets':>8}{'charts':>8}{'MB':>6}{'seconds':>9}{'matplotlib':>12}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        for strategies, assets in [(5, 4), (500, 4), (2, 500)]:
            own = seconds(ff.write_report, simulated(assets, strategies), path)
            page = path.read_bytes()
            charts, size = page.count(b"<svg"), len(page) / 1e6
            peer = charts * seconds(bare_chart)
            print(f"{strategies:10}{assets:8}{charts:8}{size:6.1f}{own:9.1f}{peer:12.1f}")


if __name__ == "__main__":
    main()
