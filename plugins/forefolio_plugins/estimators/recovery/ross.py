"""Ross's recovery theorem."""

import attrs
import numpy as np

import forefolio as ff
from forefolio_plugins.estimators.recovery.estimator import Recovered, RecoveryEstimator
from forefolio_plugins.estimators.recovery.regularization import nonnegative_ridge
from forefolio_plugins.estimators.recovery.states import StatePrices

_REDUCIBLE = 1e-12


@attrs.frozen
class RossRecovery(RecoveryEstimator):
    """Ross's recovery theorem: one matrix of state prices carries each month to the next.

    With Pi[t] the state prices at t months, the transition prices P >= 0 minimise

        sum over t of |Pi[t] P - Pi[t + 1]|^2 + regularization |P - prior|^2

    and today's row is Pi[1]. The largest eigenvalue of P is the discount factor, and its
    eigenvector is one over the pricing kernel.

    Source: Ross, "The Recovery Theorem"; Hibiki, Kiriu and Hibiki, equations (14) to (16), (19).
    """

    name = "rrt"

    def recover(self, market: StatePrices) -> Recovered:
        prior = risk_neutral_prior(market)
        weight = self._weight(lambda weights: _trade_off(market, prior, weights))
        (transitions,) = transition_prices(market, prior, np.array([weight]))
        eigenvalue, eigenvector = _perron(transitions, market.today)
        return Recovered(
            kernel=1 / eigenvector,
            discount_factor=eigenvalue ** (1 / market.years[0]),
            regularization=weight,
            identified=len(market.years) > 1,
        )


def risk_neutral_prior(market: StatePrices) -> ff.Array:
    """Today's one-month prices, shifted to start from each state. Its kernel is flat."""
    count = len(market.returns)
    start, end = np.indices((count, count))
    prior = np.zeros((count, count))
    np.add.at(prior, (start, (end + start - market.today).clip(0, count - 1)), market.prices[0])
    return prior


def transition_prices(market: StatePrices, prior: ff.Array, weights: ff.Array) -> ff.Array:
    """The matrix P at each weight. With today's row fixed, each column is a problem of its own."""
    earlier, later, today = market.prices[:-1], market.prices[1:], market.today
    others = np.arange(len(prior)) != today
    unexplained = later - np.outer(earlier[:, today], prior[today])
    columns = nonnegative_ridge(
        earlier[:, others],
        targets=np.tile(unexplained.T, (len(weights), 1)),
        priors=np.tile(prior[others].T, (len(weights), 1)),
        weights=np.repeat(weights, len(prior)),
    )
    matrices = np.tile(prior, (len(weights), 1, 1))
    matrices[:, others] = columns.reshape(len(weights), len(prior), -1).mT
    return matrices


def _trade_off(
    market: StatePrices, prior: ff.Array, weights: ff.Array
) -> tuple[ff.Array, ff.Array]:
    candidates = transition_prices(market, prior, weights)
    errors = market.prices[:-1] @ candidates - market.prices[1:]
    return (errors**2).sum(axis=(1, 2)), ((candidates - prior) ** 2).sum(axis=(1, 2))


def _perron(matrix: ff.Array, today: int) -> tuple[float, ff.Array]:
    """The largest eigenvalue and its eigenvector, scaled to 1 in today's state."""
    values, vectors = np.linalg.eig(matrix)
    largest = values.real.argmax()
    vector = np.abs(vectors[:, largest])
    if not vector.min() > _REDUCIBLE * vector.max():
        raise ff.NumericalError(
            "The transition prices cut some states off from the others, so Ross's theorem gives "
            "no kernel. Use a larger regularization or fewer states."
        )
    return float(values[largest].real), vector / vector[today]
