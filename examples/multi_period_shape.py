"""Section 2.3 of Hirano and Hibiki: the V that a hybrid of 25 nodes finds, and Table 2.

Run ``python examples/multi_period_shape.py [FOLDER]``; the pictures go there. Paths are simulated.
"""

import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import forefolio as ff

ASSETS = {"asset 1": (0.05, 0.20), "asset 2": (0.02, 0.05)}
AVERSIONS = (2, 3, 4, math.inf)
# Points of weight for each 1% of initial wealth, at each of the risk aversions.
TABLE_2 = {
    ("asset 1", "above", 1): (1.79, 1.46, 1.33, 0.78),
    ("asset 1", "above", 2): (1.63, 1.46, 1.33, 0.82),
    ("asset 1", "below", 1): (-2.64, -2.53, -2.47, -2.33),
    ("asset 1", "below", 2): (-2.67, -2.62, -2.47, -2.39),
    ("asset 2", "above", 1): (11.47, 9.12, 8.79, 5.57),
    ("asset 2", "above", 2): (8.35, 7.72, 7.67, 5.10),
    ("asset 2", "below", 1): (-14.21, -14.47, -14.76, -13.99),
    ("asset 2", "below", 2): (-16.40, -16.11, -16.20, -15.98),
}


def forecast(correlation: float = 0.0, serial: float = 0.0, paths: int = 50_000) -> ff.Forecast:
    """``correlation`` and ``serial`` are the paper's rho and c."""
    marginals = {asset: ff.Marginal.from_scipy(stats.norm(*m)) for asset, m in ASSETS.items()}
    now = np.array([[1, correlation], [correlation, 1]])
    model = ff.component(
        "serial-gaussian", series=list(ASSETS), correlations=[now, serial * now, serial / 2 * now]
    )
    dependence = model.fit(None, marginals, ff.Horizon(months=12))  # given, so it reads no past
    return ff.Forecast(marginals, dependence, horizon="1Y", scenarios=paths)


def plan(
    outlook: ff.Forecast, risk_aversion: float, *, borrowing: bool = False, nodes: int = 25
) -> ff.Policy:
    hybrid = ff.component("hybrid", nodes=nodes, risk_aversion=risk_aversion, start_invested=True)
    cvar, cash = ff.component("cvar", level=0.8), (-1 if borrowing else 0, 1)
    return ff.optimize(outlook, risk=cvar, optimizer=hybrid, constraints={"cash": cash})


def slopes(policy: ff.Policy, outlook: ff.Forecast) -> pd.Series:
    """Each weight regressed on wealth on either side of the VaR point, over paths that hold cash.

    Where no cash is left, the limit and not wealth decides the weights.
    """
    paths, found = policy.simulate(outlook), {}
    for step in (1, 2):
        wealth, weights = paths.wealth.values[:, step], paths.weights.values[:, step]
        # The last node is one portfolio for a whole tail of wealth.
        free = (weights.sum(axis=1) < 0.999) & (wealth < np.quantile(wealth, 0.96))
        above = wealth > policy.diagnostics["kink"]
        for side, rows in {"above": free & above, "below": free & ~above}.items():
            for column, asset in enumerate(policy.assets):
                found[asset, side, step] = np.polyfit(wealth[rows], weights[rows, column], 1)[0]
    return pd.Series(found).sort_index()


def draw(axes: Axes, policy: ff.Policy, step: int, title: str) -> None:
    wealth = np.linspace(*policy.wealth_range(step), 600)
    weights = policy.weights_by_path(step, wealth, np.ones((len(wealth), len(ASSETS))))
    axes.plot(100 * wealth, 100 * weights, label=policy.assets)
    axes.axvline(100 * policy.diagnostics["kink"], color="0.3", ls="--", lw=1, label="VaR point")
    axes.set_title(title, fontsize=10)


def save(figure: Figure, path: Path) -> None:
    figure.axes[0].legend(fontsize=8)
    figure.supxlabel("Wealth, from 100 (simulated)", fontsize=10)
    figure.supylabel("Weight, %", fontsize=10)
    figure.savefig(path, dpi=72)


def case_1(picture: Path) -> None:
    outlook = forecast()
    policies = {aversion: plan(outlook, aversion) for aversion in AVERSIONS}
    ours = pd.DataFrame({aversion: slopes(p, outlook) for aversion, p in policies.items()})
    theirs = pd.DataFrame(TABLE_2, AVERSIONS).T
    table = ours.map("{:.2f}".format) + theirs.map(" ({:.2f})".format)
    print("Slopes by risk aversion, with Table 2 in brackets", table.to_string(), sep="\n")

    shown = {
        "risk aversion 2": policies[2],
        "risk aversion 4": policies[4],
        "least CVaR": policies[math.inf],
        "4, with borrowing": plan(outlook, 4, borrowing=True),
    }
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    for step, row in enumerate(figure.subplots(2, len(shown)), 1):
        for axes, (title, policy) in zip(row, shown.items(), strict=True):
            draw(axes, policy, step, f"Time {step}, {title}")
    save(figure, picture)


def case_2(picture: Path) -> None:
    figure, values = Figure(figsize=(11, 7), layout="constrained"), (-0.5, 0, 0.5)
    for correlation, row in zip(values, figure.subplots(3, 3, sharey=True), strict=True):
        for serial, axes in zip(values, row, strict=True):
            policy = plan(forecast(correlation, serial), math.inf, borrowing=True)
            draw(axes, policy, 1, f"Correlation {correlation}, autocorrelation {serial}")
    save(figure, picture)


def main(folder: str = ".") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    case_1(Path(folder) / "multi-period-case-1.png")
    case_2(Path(folder) / "multi-period-case-2.png")


if __name__ == "__main__":
    main(*sys.argv[1:2])
