"""Tables A.2 to A.5 of Cheang, Olmo, Ma, Sung and McGroarty.

Run ``python examples/implied_variance.py``. It needs the validation data.
"""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import forefolio as ff

STUDIES = Path(__file__).parent / "studies"
SCHEDULES = {1: "monthly", 3: "3 months", 6: "6 months"}
SHARED = ["dependence", "risk", "schedule"]
OVER_REALIZED = ff.component(
    "implied-variance", corrected=True, denominator="realized", label="corrected, over realized"
)


def table_a2(study: ff.Study) -> pd.DataFrame:
    """Panels A and B, by asset and estimator."""
    settings = {key: study.settings[key] for key in ("assets", "start", "end")}
    estimators = [*study.settings["estimator"], OVER_REALIZED]
    scored = ff.score(study.market, estimator=estimators, **settings)
    errors = ff.stats.variance_errors(scored, study.market.prices)
    return errors.droplevel("schedule").swaplevel().loc[settings["assets"]]


def performance(result: xr.Dataset, months: int) -> pd.DataFrame:
    """One of Tables A.3 to A.5 in percent, with p-values against both benchmarks."""
    monthly = result.sel(schedule="monthly")
    figures = ff.stats.overlapping_summary(monthly, months).drop(columns="periods")
    parts = {"paper's statistic, %": 100 * figures}
    for rival in ("realized", "historical"):
        tests = ff.stats.overlapping_summary(monthly, months, against=rival).filter(like="p_value")
        parts[f"p against {rival}"] = tests.rename(columns=lambda name: name.split("_")[0])
    if SCHEDULES[months] in result["schedule"]:
        ledger = ff.summary(result.sel(schedule=SCHEDULES[months]))
        parts["ledger, %"] = 100 * ledger[["mean", "std", "sharpe", "max_drawdown"]]
    table = pd.concat({name: part.droplevel(SHARED) for name, part in parts.items()}, axis=1)
    return table.swaplevel().loc[result["optimizer"].values]


def least_variance(study: ff.Study, **changes: Any) -> xr.Dataset:
    """The study with no target, monthly."""
    slots = {"optimizer": "min-risk", "schedule": "monthly"}
    return ff.backtest(study.market, **{**study.settings, **slots, **changes})


def unconverted(study: ff.Study, **changes: Any) -> xr.Dataset:
    """Calling every price a price in pounds takes the exchange rates out of the returns."""
    in_pounds = dict.fromkeys(study.settings["assets"], "GBP")
    return least_variance(study, currency=in_pounds, **changes)


def out_of_reach(result: xr.Dataset) -> dict[str, int]:
    shortfall = result["optimizer_target_shortfall"].isel(estimator=0, schedule=0)
    return (shortfall > 0).sum("decision").squeeze().to_series().to_dict()


def show(title: str, table: pd.DataFrame, digits: int = 2) -> None:
    print(f"{title}\n{table.round(digits).to_string()}\n")


def main() -> None:
    equities, everything = (
        ff.read_study(STUDIES / f"{name}.toml")
        for name in ("implied-variance-equities", "implied-variance")
    )
    show("Table A.2, panels A and B", table_a2(equities), 4)
    for name, study in {"equities": equities, "all assets": everything}.items():
        result = ff.backtest(study.market, **study.settings)
        no_target = result.sel(optimizer="no target", schedule="monthly")
        if study is equities:
            show("Table A.2, panel C", ff.stats.aggregate_variance_errors(no_target), 4)
        for months in SCHEDULES:
            show(f"{name}, held for {months} month(s)", performance(result, months))
        print(f"Dates with the target out of reach: {out_of_reach(result)}\n")
        weights = 100 * no_target["weights"].mean("decision").squeeze().to_pandas()
        show("Mean weights with no target, %", weights, 1)

    in_cash = least_variance(everything, constraints={"cash": (0, 1)})
    show("all assets, any share of cash", performance(in_cash, 1))
    local = unconverted(equities)
    for months in SCHEDULES:
        show(f"equities, unconverted, held for {months} month(s)", performance(local, months))


if __name__ == "__main__":
    main()
