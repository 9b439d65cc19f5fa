"""Asking an optimizer, and checking what it answers."""

from typing import NamedTuple

import numpy as np

from forefolio.arrays import Array
from forefolio.components.optimizer import Optimizer
from forefolio.errors import InfeasibleError, PluginError
from forefolio.forecast.diagnostics import Diagnostics, checked_diagnostics
from forefolio.portfolio.feasible import FeasibleSet
from forefolio.portfolio.infeasibility import why_empty
from forefolio.portfolio.problem import Problem
from forefolio.portfolio.solution import Policy, Solution, in_order

_DUST = 1e-9


class Answer(NamedTuple):
    weights: Array
    diagnostics: Diagnostics
    policy: Policy | None


def ask(optimizer: Optimizer, problem: Problem) -> Answer:
    """The optimizer's answer, whatever its form, with the weights for now checked."""
    given = optimizer.solve(problem)
    if isinstance(given, Policy):
        if tuple(given.assets) != problem.assets:
            raise PluginError("A Policy's assets must be the Problem's, in the same order.")
        weights = checked(given.weights(0), problem.feasible)
        return Answer(weights, checked_diagnostics(given.diagnostics), given)
    if isinstance(given, Solution):
        return Answer(checked(given.weights, problem.feasible), given.diagnostics, None)
    return Answer(checked(given, problem.feasible), {}, None)


def checked(weights: object, feasible: FeasibleSet) -> Array:
    """The weights in asset order, if they are feasible. A solver's dust is put on the bounds."""
    values = in_order(weights, feasible.assets)
    if broken := feasible.violations(values):
        if reason := why_empty(feasible):
            raise InfeasibleError(reason)
        raise PluginError(f"Its weights break the constraints: {'; '.join(broken)}.")
    values[np.abs(values) < _DUST] = 0.0
    return np.asarray(values.clip(feasible.lower, feasible.upper))
