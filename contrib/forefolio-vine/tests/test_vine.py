import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from forefolio_vine import VineCopula
from pytest import approx
from scipy import special, stats

import forefolio as ff
from forefolio.testing import conformance_tests

DAY = ff.Horizon.parse("1D")
ROWS = 1400

test_conformance = conformance_tests("forefolio-vine")


def clayton(theta=2.0):
    """A and B crash together, by Marshall and Olkin's construction. C is independent."""
    generator = np.random.default_rng(0)
    frailty = generator.gamma(1 / theta, size=(ROWS, 1))
    pair = (1 + generator.exponential(size=(ROWS, 2)) / frailty) ** (-1 / theta)
    return special.ndtri(np.column_stack([pair, generator.random(ROWS)]))


def gaussian(correlation):
    return np.random.default_rng(0).multivariate_normal(np.zeros(3), correlation, ROWS)


def past_of(scores):
    days = pd.bdate_range(end="2019-12-31", periods=ROWS)
    return ff.Market(pd.DataFrame(1 + scores / 100, days, list("ABC")).cumprod()).as_of(days[-1])


def fit(model, scores, series="ABC"):
    def unused(name):
        raise AssertionError("A fit that reads no marginal is shared between estimators.")

    return model.fit(past_of(scores), ff.Marginals(list(series), unused), DAY)


def draws(dependence, count=40_000):
    return dependence.uniforms(count, np.random.default_rng(1))


def both_below(pair, level=0.05):
    return (pair < level).all(axis=1).mean() / level


def test_it_finds_claytons_one_sided_tail():
    pair = draws(fit(VineCopula(), clayton()))[:, :2]
    assert stats.kendalltau(*pair.T).statistic == approx(0.5, abs=0.03)
    assert both_below(pair) == approx((2 * 0.05**-2 - 1) ** -0.5 / 0.05, abs=0.05)  # 0.71
    assert both_below(1 - pair) == approx((-0.9 + (2 * 0.95**-2 - 1) ** -0.5) / 0.05, abs=0.03)


def test_only_the_families_given_are_used():
    pair = draws(fit(VineCopula(families=("gaussian",)), clayton()))[:, :2]
    assert both_below(pair) == approx(both_below(1 - pair), abs=0.04)


def test_it_recovers_a_gaussian_correlation_in_the_order_asked_for():
    truth = np.array([[1, 0.7, -0.4], [0.7, 1, 0.1], [-0.4, 0.1, 1]])
    dependence, order = fit(VineCopula(), gaussian(truth), "CAB"), np.ix_([2, 0, 1], [2, 0, 1])
    assert dependence.correlation == approx(truth[order], abs=0.06)
    assert np.corrcoef(special.ndtri(draws(dependence)).T) == approx(truth[order], abs=0.06)


def test_one_tree_leaves_the_ends_of_a_chain_conditionally_independent():
    truth = [[1, 0.7, 0.1], [0.7, 1, 0.6], [0.1, 0.6, 1]]
    correlation = fit(VineCopula(trees=1, families=("gaussian",)), gaussian(truth)).correlation
    assert correlation[0, 2] == approx(correlation[0, 1] * correlation[1, 2], abs=0.005)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_its_draws_follow_pyvinecopulibs_own_fit(criterion):
    scores = clayton() @ [[1, 0, -0.6], [0, 1, 0], [0, 0, 1]]
    returns = past_of(scores).daily_returns(list("ABC"), 60).to_numpy()
    families = [getattr(pv.BicopFamily, name) for name in ("indep", *VineCopula().families)]
    controls = pv.FitControlsVinecop(family_set=families, selection_criterion=criterion)
    vine = pv.Vinecop.from_data(pv.to_pseudo_obs(np.asfortranarray(returns)), controls=controls)
    dependence = fit(VineCopula(criterion=criterion), scores)
    assert dependence.diagnostics == {"observations": len(returns), "parameters": vine.npars}
    independent = vine.rosenblatt(np.asfortranarray(draws(dependence, 500)))
    assert independent == approx(np.random.default_rng(1).random((500, 3)), abs=1e-4)


def test_a_series_that_never_moves_is_independent():
    dependence = fit(VineCopula(), clayton()[:, [0, 2, 1]] * [1, 0, 1])
    assert dependence.correlation[1] == approx([0, 1, 0])
    assert dependence.correlation[0, 2] > 0.6
    assert stats.kstest(draws(dependence)[:, 1], "uniform").pvalue > 0.001


def test_an_unknown_family_is_refused():
    with pytest.raises(ff.InputError, match="gumbel"):
        ff.component("vine-copula", families=["gumble"])


def test_it_backtests_beside_a_built_in_and_agrees_when_held_to_the_same_family():
    dependence = [VineCopula(families=("gaussian",)), "gaussian-copula"]
    market = ff.simulate_market(years=1).market
    result = ff.backtest(market, dependence=dependence, cache=False, jobs=1)
    assert (result.status == "ok").all()
    vine, built_in = result.forecast_risk.squeeze().to_numpy()
    assert vine == approx(built_in, rel=0.2)
    assert (vine != built_in).all()
