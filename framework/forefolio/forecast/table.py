"""A distribution function that is linear between knots, and its exact integrals."""

from functools import cached_property
from typing import TypeVar

import numpy as np

from forefolio.arrays import Array, lock

Real = TypeVar("Real", float, Array)

# Three Gauss-Legendre points integrate a cell's first five moments exactly.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)


class Table:
    """Marginals that differ only by a shift and a stretch share one Table, and what it caches."""

    def __init__(self, knots: Array, cumulative: Array) -> None:
        self.knots, self.cumulative = knots, cumulative

    @property
    def masses(self) -> Array:
        return self.cumulative[1:] - self.cumulative[:-1]

    @cached_property
    def mean(self) -> float:
        return float(self.masses @ (self.knots[1:] + self.knots[:-1])) / 2

    @cached_property
    def variance(self) -> float:
        low, high = self.knots[:-1] - self.mean, self.knots[1:] - self.mean
        return float(self.masses @ (low * low + low * high + high * high)) / 3

    @cached_property
    def heights(self) -> Array:
        """The density below the first knot, in each cell, and above the last knot."""
        return lock(np.concatenate([[0], self.masses / np.diff(self.knots), [0]]))

    def quadrature(self) -> tuple[Array, Array]:
        """Points and their probabilities."""
        middles, halves = (self.knots[1:] + self.knots[:-1]) / 2, np.diff(self.knots) / 2
        points = middles[:, None] + halves[:, None] * _NODES
        return points.ravel(), np.outer(self.masses, _NODE_WEIGHTS / 2).ravel()

    def quantile_integrals(self, level: float) -> tuple[float, float]:
        """The integrals of the quantile function Q(p), and of p Q(p), from 0 to ``level``."""
        if level <= 0:
            return 0.0, 0.0
        cell = int(self.cumulative.searchsorted(level)) - 1
        start, end = self.cumulative[cell : cell + 2].tolist()
        low, high = self.knots[cell : cell + 2].tolist()
        quantile = low + (high - low) * (level - start) / (end - start)
        plain, weighted = _over_cell(start, level, low, quantile)
        before = self._integrals_to_knots[cell].tolist()
        return before[0] + plain, before[1] + weighted

    @cached_property
    def _integrals_to_knots(self) -> Array:
        levels, knots = self.cumulative, self.knots
        integrals = np.zeros((len(knots), 2))
        by_cell = _over_cell(levels[:-1], levels[1:], knots[:-1], knots[1:])
        integrals[1:] = np.cumsum(by_cell, axis=1).T
        return integrals


def _over_cell(start: Real, end: Real, low: Real, high: Real) -> tuple[Real, Real]:
    mass = end - start
    return mass * (low + high) / 2, mass * (low * (2 * start + end) + high * (start + 2 * end)) / 6
