"""Random problems, and their optimum by the plain cvxpy formulation."""

import cvxpy as cp
import numpy as np
import pandas as pd
from hypothesis import strategies as st

import forefolio as ff

SEEDS = st.integers(0, 2**32 - 1)
LIMITS = {
    "none": {},
    "bounds": {"lower": {"A0": 0.1, "A1": 0.2}, "upper": {"A1": 0.2, "*": 0.45}},
    "groups": {"groups": {"g": {"assets": ["A0", "A2"], "lower": 0.55, "upper": 0.7}}},
    "cash": {"cash": (-0.2, 0.3)},
    "leverage": {"lower": -np.inf, "leverage": 1.3},
    "turnover": {"turnover": 0.3},
    "target": {"target_return": 0.1},
    "free": {"lower": -np.inf},
    "all": {
        "lower": -0.2,
        "upper": 0.7,
        "groups": {"g": {"assets": ["A0", "A2"], "upper": 0.6}},
        "cash": (0.0, 0.1),
        "leverage": 1.2,
        "turnover": 0.8,
        "target_return": 0.08,
    },
}


def scenarios(seed, count=600, assets=4, *, ties=False):
    """Fat-tailed monthly returns with a common factor. The means rise from 0.2% to 1.2%."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(5, (count, assets)) + rng.standard_t(4, (count, 1)) * rng.uniform(
        -0.3, 1, assets
    )
    returns = (shocks - shocks.mean(axis=0)) * np.linspace(0.01, 0.04, assets)
    returns += np.linspace(0.002, 0.012, assets)
    if ties:
        returns = np.tile(returns[: count // 3].round(2), (3, 1))
        returns += np.linspace(0.002, 0.012, assets).round(3) - returns.mean(axis=0).round(3)
    return pd.DataFrame(returns, columns=[f"A{i}" for i in range(assets)])


def problem_of(table, risk, limits=None):
    forecast = ff.Forecast.from_scenarios(table, cash_return=0.001)
    held = np.full(table.shape[1], 1 / table.shape[1])
    position = ff.Position(forecast.assets, held)
    return ff.Problem(forecast, risk, limits, position=position, budget=1 + held * 0.01)


def objective(problem, weights, reward):
    assert not problem.feasible.violations(weights, 1e-8)
    risk = problem.risk.portfolio_value(problem.forecast, weights, problem.feasible.cash(weights))
    return risk - reward * problem.expected_return(weights)


def plain_optimum(problem, reward):
    weights, cash, constraints = problem.feasible.variables()
    forecast = problem.forecast
    gain = forecast.mean @ weights + forecast.cash_return * cash
    risk = problem.risk.portfolio_expression(forecast, weights, cash)
    plain = cp.Problem(cp.Minimize(1e3 * (risk - reward * gain)), constraints)
    if risk.is_pwl():  # the simplex method ends on the vertex, which Clarabel can miss by 1e-8
        # For HiGHS, cvxpy works out bounds as 0 * inf, and then discards the NaN that it gets.
        with np.errstate(invalid="ignore"):
            return plain.solve(cp.HIGHS) / 1e3
    return ff.solve_convex(risk - reward * gain, constraints)
