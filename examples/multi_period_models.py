"""Section 4 of Hirano and Hibiki: Table 5, the four models side by side, and their sensitivity.

Run ``python examples/multi_period_models.py [SEEDS]``. Paths are simulated from Tables 3 and 4.
"""

import math
import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd
from scipy import stats

import forefolio as ff

# Table 3: domestic and foreign stocks and bonds; mean and standard deviation of a month's return.
ASSETS = {
    "DS": (0.0052, 0.0575),
    "FS": (0.0054, 0.0415),
    "DB": (0.0004, 0.0084),
    "FB": (0.0014, 0.0232),
}
# Table 4, at lags 0, 1 and 2: the row is the asset in one month, the column the asset later.
CORRELATIONS = [
    [
        [1.00, 0.61, -0.38, -0.37],
        [0.61, 1.00, 0.02, -0.09],
        [-0.38, 0.02, 1.00, 0.74],
        [-0.37, -0.09, 0.74, 1.00],
    ],
    [
        [0.19, 0.23, -0.13, -0.28],
        [0.18, 0.18, -0.17, -0.27],
        [0.05, 0.04, -0.01, 0.15],
        [0.05, 0.04, 0.02, 0.08],
    ],
    [
        [0.06, -0.07, -0.03, -0.19],
        [0.05, -0.04, -0.08, -0.19],
        [-0.04, -0.05, -0.18, -0.11],
        [-0.12, -0.10, -0.14, -0.19],
    ],
]
CASH_RETURN = 0.000267  # the mean of the paper's three monthly rates
MODELS: dict[str, dict[str, Any]] = {
    "N1": {"name": "hybrid", "nodes": 1},
    "N2": {"name": "hybrid", "nodes": 2},
    "N4": {"name": "hybrid", "nodes": 4},
    "piecewise-linear": {"name": "piecewise-linear"},
}
VARIANTS: dict[str, dict[str, Any]] = {
    "piecewise-linear, max_slope 10": {"name": "piecewise-linear", "max_slope": 10},
    "N4, fixed units": {"name": "hybrid", "nodes": 4, "fixed": "unit"},
}
TABLE_5 = {"N4": [14.0, 21.0, 15.2, 49.7], "piecewise-linear": [14.8, 23.1, 8.9, 53.2]}


def forecast(seed: int = 0, strength: float = 1.0, paths: int = 10_000) -> ff.Forecast:
    """``strength`` is the paper's c."""
    marginals = {asset: ff.Marginal.from_scipy(stats.norm(*m)) for asset, m in ASSETS.items()}
    model = ff.component(
        "serial-gaussian", series=list(ASSETS), correlations=CORRELATIONS, strength=strength
    )
    dependence = model.fit(None, marginals, ff.Horizon(months=1))  # given, so it reads no past
    return ff.Forecast(marginals, dependence, cash_return=CASH_RETURN, scenarios=paths, seed=seed)


def plan(outlook: ff.Forecast, model: dict[str, Any], risk_aversion: float = 0.6) -> ff.Policy:
    return ff.optimize(
        outlook,
        risk=ff.component("cvar", level=0.8),
        optimizer={**model, "risk_aversion": risk_aversion, "start_invested": True},
        constraints={"cash": (0, 0.1)},
    )


def compare(
    models: dict[str, dict[str, Any]],
    seeds: Iterable[int],
    risk_aversion: float = 0.6,
    strength: float = 1.0,
) -> pd.DataFrame:
    """By model and seed: time-0 weights in percent, and figures for a wealth of 100.

    As in the paper, the objective of pure risk minimisation is the CVaR, and lower is better.
    """
    rows = {}
    for seed in seeds:
        outlook = forecast(seed, strength)
        for label, model in models.items():
            policy = plan(outlook, model, risk_aversion)
            row = dict(zip(policy.assets, 100 * policy.weights(0), strict=True))
            for paths in ("planned", "fresh"):
                mean, cvar = (100 * policy.diagnostics[f"{paths}_{x}"] for x in ("return", "risk"))
                row[paths] = (
                    cvar if math.isinf(risk_aversion) else 100 + mean - risk_aversion * cvar
                )
                row[f"{paths} ratio"] = mean / cvar
            rows[label, seed] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "seed"])


def main(seeds: int = 10) -> None:
    base = compare({**MODELS, **VARIANTS}, range(seeds))
    by_model = base.groupby("model", sort=False)
    print("The base case, mean of the seeds", by_model.mean().round(3).to_string(), sep="\n")
    print("\nStandard deviation between seeds", by_model.std().round(3).to_string(), sep="\n")
    print("\nThe paper's Table 5", pd.DataFrame(TABLE_5, list(ASSETS)).T.to_string(), sep="\n")
    lead = base.fresh["piecewise-linear"] - base.fresh["N4"]
    print(f"\nPiecewise-linear less N4, fresh: {lead.mean():.3f}, standard error {lead.sem():.3f}")

    cases = {
        (aversion, strength): compare(MODELS, range(seeds), aversion, strength)
        for aversion in (0.6, 0.8, math.inf)
        for strength in (0, 0.25, 0.5, 0.75, 1)
    }
    means = pd.concat(cases, names=["gamma", "c"]).groupby(["gamma", "c", "model"]).mean()
    print(
        "\nFigure 9: the objective",
        means[["planned", "fresh"]].unstack().round(3).to_string(),
        sep="\n",
    )
    print(
        "\nFigure 10: time-0 weights", means.loc[0.6, list(ASSETS)].round(1).to_string(), sep="\n"
    )
    for strength in (0, 0.5, 1):
        for label in TABLE_5:
            policy = plan(forecast(strength=strength), MODELS[label])
            print(f"\nFigures 11 and 12: {label}, c = {strength}, seed 0\n{policy}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
