"""A measure that goes through cvxpy gives the same weights however small the returns are."""

import attrs
import numpy as np
import pytest

import forefolio as ff
from tests.builders import random_scenarios

SCENARIOS = random_scenarios(300)
STANDARD = (SCENARIOS - SCENARIOS.mean()) / SCENARIOS.std() * [1, 1.3, 1.6, 2] + 0.05


@attrs.frozen
class WithoutSolver(ff.RiskMeasure):
    """A built-in measure as an outsider would write it."""

    axioms = ("convex",)

    measure: ff.RiskMeasure
    declares_degree: bool = True

    @property
    def homogeneity(self):
        return self.measure.homogeneity if self.declares_degree else None

    def value(self, returns):
        return self.measure.value(returns)

    def expression(self, returns):
        return self.measure.expression(returns)


@pytest.mark.parametrize("volatility", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize(
    ("measure", "declares_degree"),
    [
        (ff.component("variance"), True),
        (ff.component("variance"), False),
        (ff.component("lpm", order=2), False),
        (ff.component("lpm", order=3), True),
    ],
)
def test_money_market_returns(measure, declares_degree, volatility):
    found = ff.optimize(STANDARD * volatility, risk=WithoutSolver(measure, declares_degree))
    np.testing.assert_allclose(found, ff.optimize(STANDARD * 0.05, risk=measure), atol=1e-5)


@pytest.mark.parametrize("risk_aversion", [1, 300, 1e5])
def test_the_reward_keeps_its_weight(risk_aversion):
    variance, returns = ff.component("variance"), SCENARIOS / 100
    optimizer = ff.component("mean-risk", risk_aversion=risk_aversion)
    found = ff.optimize(returns, risk=WithoutSolver(variance), optimizer=optimizer)
    np.testing.assert_allclose(found, ff.optimize(returns, optimizer=optimizer), atol=1e-5)


def test_an_optimum_of_zero_is_still_found():
    returns = SCENARIOS.assign(BILL=0.001)
    found = ff.optimize(returns, risk=WithoutSolver(ff.component("variance")))
    assert found["BILL"] == pytest.approx(1, abs=1e-5)
