"""The convex programme that one iteration solves.

With each path's wealth taken from the iteration before, terminal wealth is linear in the rules'
portfolios. That is a one-period problem whose "assets" are those portfolios' weights, so every
convex measure can solve it, with its own fast solver if it has one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd
from scipy import linalg

import forefolio as ff
from forefolio_plugins.risk.linear import Limits, LinearLimits
from forefolio_plugins.risk.tail_lp import minimize_tail


class Stage(NamedTuple):
    """The portfolios to be chosen for one step.

    Attributes:
        shares: path x portfolio, how much of each a path holds.
        gains: path x asset, what a weight of 1 adds to terminal wealth.
        allowed: the limits on each portfolio.
        gaps: the most that a weight may differ from each portfolio to the next.
    """

    shares: ff.Array
    gains: ff.Array
    allowed: Sequence[ff.FeasibleSet]
    gaps: Sequence[float] = ()


def best_portfolios(
    stages: Sequence[Stage], risk: ff.RiskMeasure, risk_aversion: float, cash_return: float
) -> list[ff.Array]:
    """Portfolio x asset for each stage. ``cash_return`` is over the whole plan."""
    forms = [feasible.linear() for stage in stages for feasible in stage.allowed]
    starts = np.cumsum([0, *(len(form.lower) for form in forms)])
    count, assets = stages[0].gains.shape
    by_stage = np.split(starts[:-1], np.cumsum([len(stage.allowed) for stage in stages])[:-1])
    columns = [first[:, None] + np.arange(assets) for first in by_stage]
    payoffs = np.zeros((count, starts[-1]), order="F")
    links, gaps = [], []
    for stage, places in zip(stages, columns, strict=True):
        for shares, place in zip(stage.shares.T, places, strict=True):
            payoffs[:, place] = shares[:, None] * stage.gains
        for gap, place, following in zip(stage.gaps, places, places[1:], strict=False):
            links.append(
                np.eye(assets, starts[-1], following[0]) - np.eye(assets, starts[-1], place[0])
            )
            gaps += [gap] * assets
    limits = LinearLimits(
        np.concatenate([form.lower for form in forms]),
        np.concatenate([form.upper for form in forms]),
        np.vstack([linalg.block_diag(*(form.matrix for form in forms)), *links]),
        np.concatenate([*(form.row_lower for form in forms), np.negative(gaps)]),
        np.concatenate([*(form.row_upper for form in forms), gaps]),
    )
    if risk_aversion == 0:
        best = minimize_tail(np.zeros((1, 1)), limits, None, gain=payoffs.mean(axis=0))
    else:
        table = pd.DataFrame(payoffs, copy=False).rename(columns=str)
        problem = ff.Problem(ff.Forecast.from_scenarios(table, cash_return=cash_return), risk)
        problem.feasible = _as_feasible(limits, problem.feasible)
        best = problem.minimize(reward=1 / risk_aversion)
    best = best.clip(limits.lower, limits.upper)
    return [best[places] for places in columns]


def _as_feasible(limits: Limits, blank: ff.FeasibleSet) -> ff.FeasibleSet:
    """Payoffs are in excess of cash, so they claim no budget and all wealth stays in cash."""
    row = blank.with_row("", limits.lower, 0.0, -math.inf).rows[""]
    sides = zip(limits.matrix, limits.row_lower, limits.row_upper, strict=True)
    rows = {
        f"limit {number}": row._replace(exposure=exposure, lower=lower, upper=upper)
        for number, (exposure, lower, upper) in enumerate(sides)
    }
    return attrs.evolve(
        blank,
        lower=limits.lower,
        upper=limits.upper,
        budget=np.zeros(len(limits.lower)),
        cash_range=(-math.inf, math.inf),
        rows=rows,
    )
