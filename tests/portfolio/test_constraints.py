import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forefolio as ff
from tests.builders import random_scenarios

SCENARIOS = random_scenarios()
HOLDINGS = pd.Series(0.25, SCENARIOS.columns)
RISKY = {"risky": {"assets": ["STOCK", "VENTURE"], "lower": 0.3, "upper": 0.5}}

# Each of our constraints beside the same thing written out in cvxpy.
CASES = {
    "default": ({}, lambda w: [w >= 0, cp.sum(w) == 1]),
    "bounds": (
        {"lower": {"VENTURE": 0.1}, "upper": {"BILL": 0.5, "*": 0.3}},
        lambda w: [w >= [0, 0, 0, 0.1], w <= [0.5, 0.3, 0.3, 0.3], cp.sum(w) == 1],
    ),
    "groups": ({"groups": RISKY}, lambda w: [w >= 0, cp.sum(w) == 1, w[2] + w[3] >= 0.3]),
    "cash": ({"cash": (0.05, 0.2)}, lambda w: [w >= 0, cp.sum(w) >= 0.8, cp.sum(w) <= 0.95]),
    "long-short": (
        {"lower": -1, "leverage": 1.3, "target_return": 0.12},
        lambda w: [cp.sum(w) == 1, cp.norm1(w) <= 1.3, SCENARIOS.mean().to_numpy() @ w >= 0.01],
    ),
    "turnover": ({"turnover": 0.3}, lambda w: [w >= 0, cp.sum(w) == 1, cp.norm1(w - 0.25) <= 0.3]),
}


@pytest.mark.parametrize("case", CASES)
def test_minimum_variance_under_each_constraint_matches_plain_cvxpy(case):
    constraints, written_out = CASES[case]
    weights = cp.Variable(4)
    objective = cp.quad_form(weights, 1e4 * SCENARIOS.cov().to_numpy())
    cp.Problem(cp.Minimize(objective), written_out(weights)).solve(cp.CLARABEL)
    found = ff.optimize(SCENARIOS, constraints=constraints, holdings=HOLDINGS)
    np.testing.assert_allclose(found, weights.value, atol=1e-5)


def test_mean_risk_matches_the_closed_form():
    precision, mean = np.linalg.inv(SCENARIOS.cov(ddof=0)), SCENARIOS.mean().to_numpy()
    multiplier = (precision.sum(axis=0) @ mean - 2 * 3) / precision.sum()
    optimizer = ff.component("mean-risk", risk_aversion=3)
    found = ff.optimize(SCENARIOS, optimizer=optimizer, constraints={"lower": -np.inf})
    np.testing.assert_allclose(found, precision @ (mean - multiplier) / (2 * 3), atol=1e-6)


@given(st.sampled_from(list(CASES)), st.lists(st.floats(-0.2, 0.6), min_size=3, max_size=3))
def test_the_check_and_the_cvxpy_form_describe_one_set(case, free):
    forecast = ff.Forecast.from_scenarios(SCENARIOS)
    position = ff.Position(forecast.assets, HOLDINGS)
    feasible = ff.Problem(forecast, "variance", CASES[case][0], position=position).feasible
    variable, _, constraints = feasible.variables()
    variable.value = np.array([*free, 1 - sum(feasible.cash_range) / 2 - sum(free)])
    worst = max(np.max(constraint.violation()) for constraint in constraints)
    assert bool(feasible.violations(variable.value)) == (worst > 1e-6)


@pytest.mark.parametrize("risk", ["variance", "cvar", "mad"])
@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"upper": 0.2}, "add up to 0.8, less than 1"),
        ({"lower": 0.3}, "add up to 1.2, more than 1"),
        ({"lower": {"BOND": 0.5}, "upper": 0.4}, "lower bound of BOND is above"),
        ({"groups": RISKY, "upper": {"STOCK": 0.1, "VENTURE": 0.1}}, "group risky reaches 0.2"),
        ({"target_return": 0.9}, "expected return reaches"),
        ({"turnover": 0.1, "upper": {"BILL": 0.1}}, "turnover of 0.1"),
        ({"leverage": 0.5}, "more leverage than 0.5"),
    ],
)
def test_an_infeasible_problem_names_the_limit_in_the_way(risk, constraints, message):
    with pytest.raises(ff.InfeasibleError, match=message):
        ff.optimize(SCENARIOS, risk=risk, constraints=constraints, holdings=HOLDINGS)


def test_a_turnover_cap_is_not_dropped_for_want_of_holdings():
    with pytest.raises(ff.InputError, match="needs the holdings"):
        ff.optimize(SCENARIOS, constraints={"turnover": 0.1})


def test_holdings_in_percent_are_refused():
    with pytest.raises(ff.InputError, match=r"0\.4 for 40%"):
        ff.optimize(SCENARIOS, holdings=HOLDINGS * 100)
