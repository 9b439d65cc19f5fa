"""A weighted mixture of other estimators."""

import functools
import operator

import attrs
import numpy as np

import forefolio as ff


@attrs.frozen
class Pool(ff.DistributionEstimator):
    """The linear opinion pool: p(r) = sum_i weight_i * p_i(r).

    Where its members disagree about the mean, it is wider than they are on average.
    """

    name = "pool"

    estimators: tuple[ff.DistributionEstimator, ...] = ff.parameter(
        ("forefolio:kde", "forefolio:implied-variance"), "The members."
    )
    weights: tuple[float, ...] | None = ff.parameter(
        None, "One for each member, in any scale; equal by default.", at_least=0, below=np.inf
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.weights is not None and len(self.weights) != len(self.estimators):
            raise ff.InputError(
                f"pool: there are {len(self.weights)} weights for {len(self.estimators)} "
                "estimators."
            )
        if not self._members():
            raise ff.InputError("pool: give at least one estimator with a weight above zero.")

    @property
    def needs(self) -> ff.Needs:
        return functools.reduce(operator.or_, (member.needs for member, _ in self._members()))

    @property
    def risk_neutral(self) -> bool:
        return all(member.risk_neutral for member, _ in self._members())

    def estimate(self, past: ff.Past, asset: str, horizon: ff.Horizon) -> ff.Marginal:
        members, weights = zip(*self._members(), strict=True)
        parts = [past.marginal(member, asset, horizon) for member in members]
        return ff.Marginal.mixture(parts, np.divide(weights, sum(weights))).with_diagnostics(
            member_means=[part.mean for part in parts],
            member_volatilities=[part.std for part in parts],
        )

    def _members(self) -> list[tuple[ff.DistributionEstimator, float]]:
        weights = self.weights or (1.0,) * len(self.estimators)
        return [pair for pair in zip(self.estimators, weights, strict=True) if pair[1] > 0]
