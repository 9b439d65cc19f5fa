"""Weights that are a V-shaped function of wealth."""

from __future__ import annotations

import math

import attrs
import numpy as np

import forefolio as ff
from forefolio_plugins.optimizers.multiperiod.paths import Run
from forefolio_plugins.optimizers.multiperiod.planner import MultiPeriod, Planner
from forefolio_plugins.optimizers.multiperiod.programme import Stage
from forefolio_plugins.optimizers.multiperiod.rules import (
    RESOLUTION,
    Lines,
    share_allowed,
    shares_of_knots,
)

# Quantiles of a step's wealth. Knots stay where there are paths to choose their portfolios.
_KINK_WITHIN = (0.02, 0.98)
_KNOTS_WITHIN = (0.005, 0.995)
_NARROWEST = 0.5  # in standard deviations of wealth


@attrs.frozen
class PiecewiseLinear(MultiPeriod):
    """Plans several periods, with weights that are linear in wealth on each side of the VaR point.

    It maximises E[W] - risk_aversion * risk(W - 1) of terminal wealth W. Weights are continuous at
    the kink, and flat beyond the wealth at which they meet the limits. Source: Hirano and Hibiki,
    "Multi-period stochastic programming model for state-dependent asset allocation with CVaR",
    section 3.
    """

    name = "piecewise-linear"

    max_slope: float | None = ff.parameter(
        None, "The most that a weight may move, in points for each 1% of initial wealth.", above=0
    )

    def search(self, planner: Planner) -> Run:
        flat = planner.one_node()
        guide = self._without_limits(planner, flat)
        start = self._within_limits(planner, flat, guide)
        best = planner.iterate(start, lambda run: self._within_limits(planner, run, run.rules))
        return max(flat, best, key=planner.objective)

    def _without_limits(self, planner: Planner, before: Run) -> list[Lines]:
        knots, stages = [], []
        for step, (wealth, kink) in enumerate(zip(before.wealth, _kinks(planner, before))):
            allowed = planner.allowed[step]
            places = _knots(wealth.min(), kink, wealth.max())
            free = attrs.evolve(
                allowed,
                lower=np.full(len(allowed.assets), -math.inf),
                upper=np.full(len(allowed.assets), math.inf),
                cash_range=(-math.inf, math.inf),
                rows={},
                leverage=None,
            )
            steepest = min(1 / max(wealth.std(), RESOLUTION), self.max_slope or math.inf)
            knots.append(places)
            stages.append(
                Stage(
                    shares_of_knots(places, wealth),
                    planner.paths.gains(step, wealth.clip(0)[:, None]),
                    [allowed if p == kink else free for p in places],
                    steepest * np.diff(places),
                )
            )
            if step == planner.paths.periods - 1:
                break
        return [Lines(*pair) for pair in zip(knots, planner.choose(stages))]

    def _within_limits(self, planner: Planner, before: Run, guide) -> Run:
        knots, stages = [], []
        for step, kink in enumerate(_kinks(planner, before)):
            wealth, allowed, lines = before.wealth[step], planner.allowed[step], guide[step]
            ends = np.quantile(wealth, _KNOTS_WITHIN)
            if len(lines.knots) == 3:
                slopes = (lines.portfolios[[0, 2]] - lines.portfolios[1]) / (
                    lines.knots[[0, 2]] - lines.knots[1]
                )[:, None]
                reach = (ends - kink) * share_allowed(
                    allowed, lines.portfolios[[1, 1]], slopes * (ends - kink)[:, None]
                )
                reach = np.maximum(abs(reach), _NARROWEST * wealth.std()) * [-1, 1]
                ends = (kink + reach).clip(*ends)
            places = _knots(ends[0], kink, ends[1])
            knots.append(places)
            gaps = () if self.max_slope is None else self.max_slope * np.diff(places)
            stages.append(
                Stage(
                    shares_of_knots(places, wealth),
                    planner.paths.gains(step, wealth.clip(0)[:, None]),
                    [allowed] * len(places),
                    gaps,
                )
            )
        chosen = planner.choose(stages)
        return planner.paths.follow(lambda step, _: Lines(knots[step], chosen[step]))


def _kinks(planner: Planner, run: Run) -> ff.Array:
    """The kink at each step: that of terminal wealth, discounted at the cash rate."""
    deposit = planner.paths.deposit
    within = np.quantile(run.wealth[:-1], _KINK_WITHIN, axis=1)
    return np.asarray(np.clip(planner.kink(run) * deposit[:-1] / deposit[-1], *within))


def _knots(low: float, kink: float, high: float) -> ff.Array:
    return np.array(
        [low] * int(kink - low > RESOLUTION) + [kink] + [high] * int(high - kink > RESOLUTION)
    )
