import numpy as np
import pytest

import forefolio as ff
from forefolio_plugins.dependence.correlation import ledoit_wolf_correlation
from tests.builders import MONTH, random_prices


def test_ewma_agrees_with_the_riskmetrics_recursion():
    prices = random_prices()
    model = ff.component("gaussian-copula", correlation="ewma", window=24)
    fitted = model.fit(ff.Market(prices).as_of("2013-12-31"), dict.fromkeys(prices), MONTH)
    daily = prices.pct_change()["2012-01-01":]
    covariance = np.zeros((3, 3))
    for shock in (daily - daily.mean()).to_numpy():
        covariance = 0.94 * covariance + 0.06 * np.outer(shock, shock)
    deviations = np.sqrt(covariance.diagonal())
    assert fitted.correlation == pytest.approx(covariance / np.outer(deviations, deviations))


def test_ledoit_wolf_agrees_with_scikit_learn():
    """The figures are those of sklearn.covariance.ledoit_wolf 1.9.1 on the standardised sample."""
    time, sizes = np.arange(1, 31)[:, None], np.arange(1, 6)
    shrunk, intensity = ledoit_wolf_correlation(
        np.sin(time**2 * sizes) * sizes + 2 * np.cos(3.0 * time**2)
    )
    assert intensity == pytest.approx(0.20254424886145506)
    assert shrunk[0] == pytest.approx([1, 0.63728689, 0.33544927, 0.17237117, 0.42938678])


def test_ledoit_wolf_is_invertible_and_nearer_the_truth_with_more_series_than_periods():
    truth = 0.9 * np.eye(40) + 0.1
    returns = np.random.default_rng(0).multivariate_normal(np.zeros(40), truth, 24)
    shrunk, _ = ledoit_wolf_correlation(returns)
    assert np.linalg.eigvalsh(shrunk)[0] > 0.1
    assert np.linalg.norm(shrunk - truth) < 0.6 * np.linalg.norm(np.corrcoef(returns.T) - truth)


def test_a_series_that_never_moves_changes_no_shrinkage():
    returns = random_prices().pct_change().to_numpy()[1:61]
    shrunk, intensity = ledoit_wolf_correlation(np.column_stack([returns, np.zeros(60)]))
    assert intensity == pytest.approx(ledoit_wolf_correlation(returns)[1])
    assert shrunk[3].tolist() == pytest.approx([0, 0, 0, 1])
