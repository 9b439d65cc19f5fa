import numpy as np
import pandas as pd
import pytest
from scipy import stats

import forefolio as ff
from forefolio_plugins.dependence.student import fit_degrees_of_freedom, student_cdf
from tests.builders import MONTH

SHAPE = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])


def fitted(name, returns):
    months = pd.date_range("1800-01-31", periods=len(returns) + 1, freq="ME")
    levels = np.vstack([np.ones(returns.shape[1]), (1 + returns).cumprod(axis=0)])
    prices = pd.DataFrame(levels, months, list("ABC"))
    marginals = ff.Marginals(list("ABC"), None)
    model = ff.component(name, window=len(returns))
    return model.fit(ff.Market(prices).as_of(months[-1]), marginals, MONTH)


def student_returns(degrees, count):
    return 0.01 * stats.multivariate_t(shape=SHAPE, df=degrees, seed=1).rvs(count)


def test_the_t_copula_recovers_its_parameters_and_its_tail_dependence():
    dependence = fitted("t-copula", student_returns(4, 2000))
    assert dependence.diagnostics["degrees_of_freedom"] == pytest.approx(4, rel=0.2)
    np.testing.assert_allclose(dependence.correlation, SHAPE, atol=0.05)
    draws = dependence.uniforms(200_000, np.random.default_rng(0))
    truth = stats.multivariate_t(shape=SHAPE[:2, :2], df=4, seed=0).cdf(
        [stats.t.ppf(0.02, 4)] * 2, maxpts=10**5
    )
    assert (draws[:, :2] < 0.02).all(axis=1).mean() == pytest.approx(truth, rel=0.12)


def test_the_degrees_of_freedom_maximise_scipys_likelihood():
    uniforms = stats.t.cdf(student_returns(6, 300) * 100, 6)

    def likelihood(degrees):
        scores = stats.t.ppf(uniforms, degrees)
        joint = stats.multivariate_t(shape=SHAPE, df=degrees).logpdf(scores)
        return joint.sum() - stats.t.logpdf(scores, degrees).sum()

    best = fit_degrees_of_freedom(uniforms, SHAPE)
    assert likelihood(best) > max(likelihood(0.95 * best), likelihood(1.05 * best))


@pytest.mark.parametrize("degrees", [1, 2.1, 5, 100])
def test_the_tabulated_t_distribution_is_scipys(degrees):
    scores = np.concatenate([np.linspace(-9, 9, 5001), [-1e9, -300, 300, 1e300]])
    np.testing.assert_allclose(
        student_cdf(scores, degrees), stats.t.cdf(scores, degrees), atol=1e-6
    )


def test_the_empirical_copula_keeps_a_dependence_that_no_correlation_sees():
    first = np.random.default_rng(0).normal(0, 0.03, 200)
    returns = np.column_stack([first, np.abs(first), np.zeros(200)])
    draws = fitted("empirical-copula", returns).uniforms(20_000, np.random.default_rng(0))
    assert np.corrcoef(np.abs(draws[:, 0] - 0.5), draws[:, 1])[0, 1] > 0.95
    assert all(stats.kstest(column, "uniform").statistic < 0.012 for column in draws.T)
