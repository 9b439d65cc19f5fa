"""The two pieces of work at a date: deciding for a strategy, and scoring an estimator.

A job holds all it depends on beside the mandate and the date, so it can be cached or sent away.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.backtester.blame import blaming
from forefolio.backtester.desk import Desk
from forefolio.backtester.mandate import Mandate
from forefolio.backtester.solving import follow_or_ask
from forefolio.backtester.standing import Standing
from forefolio.components.dependence import DependenceModel
from forefolio.components.estimator import DistributionEstimator
from forefolio.components.optimizer import Optimizer
from forefolio.components.risk import RiskMeasure
from forefolio.errors import DecisionError
from forefolio.forecast.diagnostics import Diagnostics
from forefolio.forecast.scores import SCORES, score_outcome
from forefolio.horizon import Horizon
from forefolio.portfolio.problem import Problem
from forefolio.portfolio.solution import Policy

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_LEVELS = np.array(QUANTILES)
FIGURES = ("forecast_mean", "forecast_volatility", *SCORES)


@attrs.frozen(eq=False)
class Decision:
    """What a strategy wants to hold. Arrays follow ``assets``, those that could be traded."""

    assets: tuple[str, ...]
    target: Array
    expected_return: float
    risk: float
    contributions: Array
    dependence_diagnostics: Diagnostics
    optimizer_diagnostics: Diagnostics
    new_policy: Policy | None
    budget: Array


@attrs.frozen(eq=False)
class DecisionJob:
    """``standing`` is given only to strategies whose decisions depend on their position."""

    estimator: DistributionEstimator
    dependence: DependenceModel
    risk: RiskMeasure
    optimizer: Optimizer
    horizon: Horizon
    standing: Standing | None

    def run(self, desk: Desk) -> Decision | DecisionError:
        try:
            problem, diagnostics = self.problem(desk)
            with blaming(self.optimizer, desk.date):
                progress = self.standing.progress if self.standing else None
                answer = follow_or_ask(self.optimizer, problem, progress)
            with blaming(self.risk, desk.date):
                risk, contributions = risk_of(problem, answer.weights)
        except DecisionError as error:
            # A copy without a traceback, which would keep the scenarios alive.
            return type(error)(str(error))
        gain = problem.expected_return(answer.weights)
        return Decision(
            problem.assets,
            answer.weights,
            gain,
            risk,
            contributions,
            diagnostics,
            answer.diagnostics,
            answer.policy,
            problem.feasible.budget,
        )

    def problem(self, desk: Desk) -> tuple[Problem, Diagnostics]:
        """What the optimizer is given, and the diagnostics of the dependence model."""
        history = self.optimizer.needs.history
        forecast, budget, diagnostics = desk.outlook(
            self.estimator, self.dependence, self.horizon, history
        )
        position = self.standing.position(forecast.assets) if self.standing else None
        problem = Problem(
            forecast,
            self.risk,
            desk.mandate.constraints,
            past=desk.past,
            position=position,
            budget=budget,
        )
        return problem, diagnostics


def risk_of(problem: Problem, weights: Array) -> tuple[float, Array]:
    """A portfolio's forecast risk, and its contributions: NaN if the measure has none."""
    risk, arguments = problem.risk, (problem.forecast, weights, problem.feasible.cash(weights))
    shares = (
        np.full(len(weights), np.nan)
        if risk.homogeneity is None
        else risk.contributions(*arguments)
    )
    return float(risk.portfolio_value(*arguments)), shares


@attrs.frozen(eq=False)
class Scorecard:
    """One estimator at one date: asset x ``FIGURES``, asset x ``QUANTILES``, and diagnostics."""

    figures: Array
    quantiles: Array
    diagnostics: dict[int, Diagnostics]
    failures: dict[int, DecisionError]


@attrs.frozen(eq=False)
class ScoreJob:
    """``outcomes`` are the assets' returns over the horizon: NaN where it has not ended."""

    estimator: DistributionEstimator
    horizon: Horizon
    outcomes: Array

    def run(self, desk: Desk) -> Scorecard:
        count = len(desk.mandate.assets)
        card = Scorecard(
            np.full((count, len(FIGURES)), np.nan), np.full((count, len(QUANTILES)), np.nan), {}, {}
        )
        assets = desk.tradable(self.estimator, 0)
        for row, asset in zip(desk.mandate.positions_of(assets).tolist(), assets, strict=True):
            try:
                marginal = desk.marginal(self.estimator, asset, self.horizon)
            except DecisionError as error:
                card.failures[row] = type(error)(str(error))
                continue
            card.figures[row] = (
                marginal.mean,
                marginal.std,
                *score_outcome(marginal, self.outcomes[row]),
            )
            card.quantiles[row] = marginal._quantiles(_LEVELS)
            if marginal.diagnostics:
                card.diagnostics[row] = marginal.diagnostics
        return card


Job: TypeAlias = DecisionJob | ScoreJob
Outcome: TypeAlias = Decision | DecisionError | Scorecard


def run_jobs(mandate: Mandate, date: pd.Timestamp, jobs: Sequence[Job]) -> list[Outcome]:
    """Do some of a date's jobs, sharing work between them."""
    desk = Desk(mandate, date)
    return [job.run(desk) for job in jobs]
