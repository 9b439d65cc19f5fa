"""The forecasts' side of a run: what each estimator said, and what then happened."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.backtester.jobs import FIGURES, Outcome, Scorecard, ScoreJob
from forefolio.backtester.plan import Plan
from forefolio.backtester.sheets import Sheets
from forefolio.horizon import Horizon
from forefolio.market.tables import to_day

_FORECASTS = ("estimator", "schedule", "decision", "asset")
# The last valuation can precede the horizon's end by a weekend and one holiday.
_HOLIDAYS = 1


class Scorebook:
    """With ``strict``, a failed estimate is raised; else the strategies that need it say so."""

    def __init__(self, plan: Plan, sheets: Sheets, *, strict: bool) -> None:
        self._plan, self._sheets, self._strict = plan, sheets, strict
        for name in FIGURES:
            sheets.add(name, _FORECASTS)
        sheets.add("forecast_quantile", (*_FORECASTS, "probability"))
        sheets.add("forecast_failure", _FORECASTS, "")
        sheets.add("outcome", _FORECASTS[1:])
        sheets.add("horizon_years", ("schedule", "decision"))

    def jobs(self, date: pd.Timestamp) -> Iterator[tuple[ScoreJob, list[tuple[int, int]]]]:
        """Each job with the estimators and schedules that it serves."""
        by_horizon: dict[Horizon, list[int]] = {}
        for schedule, horizons in enumerate(self._plan.horizons):
            if date in horizons:
                by_horizon.setdefault(horizons[date], []).append(schedule)
        for horizon, schedules in by_horizon.items():
            outcomes = self._outcomes(date, horizon)
            for index, estimator in enumerate(self._plan.grid.slots["estimator"]):
                yield ScoreJob(estimator, horizon, outcomes), [(index, s) for s in schedules]

    def enter(
        self, number: int, job: ScoreJob, served: list[tuple[int, int]], card: Outcome
    ) -> None:
        assert isinstance(card, Scorecard)
        if self._strict and card.failures:
            raise next(iter(card.failures.values()))
        sheets = self._sheets
        for estimator, schedule in served:
            at = (estimator, schedule, number)
            for name, column in zip(FIGURES, card.figures.T, strict=True):
                sheets[name][at] = column
            sheets["forecast_quantile"][at] = card.quantiles
            sheets["outcome"][at[1:]] = job.outcomes
            sheets["horizon_years"][at[1:]] = job.horizon.years
            for asset, notes in card.diagnostics.items():
                sheets.note("estimator", _FORECASTS, (*at, asset), notes)
            for asset, error in card.failures.items():
                sheets["forecast_failure"][(*at, asset)] = str(error)

    def _outcomes(self, date: pd.Timestamp, horizon: Horizon) -> Array:
        data, assets = self._plan.mandate.data, list(self._plan.mandate.assets)
        end, last = horizon.after(date), self._plan.calendar[-1]
        if np.busday_count(to_day(last) + 1, to_day(end) + 1) > _HOLIDAYS:
            return np.full(len(assets), np.nan)
        days = np.array([to_day(date), to_day(min(end, last))])
        before, after = data.levels(assets, days, data.max_price_age)
        # A market that stayed shut throughout gave no outcome.
        [latest] = data.levels(assets, days[1:], (min(end, last) - date).days - 1)
        return np.where(np.isnan(latest), np.nan, after / before - 1)
