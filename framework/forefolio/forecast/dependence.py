"""What a dependence model is given, and what it returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from forefolio.arrays import Array, lock, read_only
from forefolio.errors import InputError, PluginError
from forefolio.forecast.diagnostics import Diagnostics, checked_diagnostics
from forefolio.forecast.marginal import Marginal

_TOLERANCE = 1e-8


class Marginals(Mapping[str, Marginal]):
    """The series to be joined, in order, each with its Marginal.

    ``of`` also reaches a series that is not being joined, such as an index. A fit that looks at
    no Marginal is shared between all the estimators of a grid.
    """

    def __init__(self, series: Sequence[str], estimate: Callable[[str], Marginal]) -> None:
        self._series = tuple(series)
        self._estimate = estimate

    def of(self, series: str) -> Marginal:
        """The Marginal of any series in the market, by the strategy's estimator."""
        return self._estimate(series)

    def __getitem__(self, series: str) -> Marginal:
        if series not in self._series:
            raise KeyError(series)
        return self.of(series)

    def __contains__(self, series: object) -> bool:
        return series in self._series

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)


@attrs.frozen(eq=False)
class Dependence:
    """A fitted copula. Rows and columns follow the order of the Marginals it was fitted for.

    ``sampler(count, generator)`` gives uniform draws, count x series. ``path_sampler(count,
    periods, generator)`` gives count x periods x series; without it periods are independent.
    """

    correlation: Array = attrs.field(converter=read_only)
    sampler: Callable[[int, np.random.Generator], Array] = attrs.field(repr=False)
    path_sampler: Callable[[int, int, np.random.Generator], Array] | None = attrs.field(
        default=None, kw_only=True, repr=False
    )
    diagnostics: Diagnostics = attrs.field(
        factory=dict, converter=checked_diagnostics, kw_only=True
    )

    def __attrs_post_init__(self) -> None:
        matrix = self.correlation
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
            raise InputError("A correlation matrix must be square, with no NaN or infinity.")
        if max(abs(matrix - matrix.T).max(), abs(matrix.diagonal() - 1).max()) > _TOLERANCE:
            raise InputError("A correlation matrix must be symmetric, with ones on its diagonal.")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_TOLERANCE:
            raise InputError(
                f"The correlation matrix is not positive semi-definite (eigenvalue {lowest:.3g})."
            )

    def uniforms(self, count: int, generator: np.random.Generator) -> Array:
        """Draws for one period, count x series."""
        return self._checked(self.sampler(count, generator), count)

    def uniform_paths(self, count: int, periods: int, generator: np.random.Generator) -> Array:
        """Draws for several periods, count x periods x series."""
        if self.path_sampler is None:
            return np.stack([self.uniforms(count, generator) for _ in range(periods)], axis=1)
        return self._checked(self.path_sampler(count, periods, generator), count, periods)

    def _checked(self, draws: Array, *leading: int) -> Array:
        draws, shape = np.array(draws, float), (*leading, len(self.correlation))
        if draws.shape != shape:
            raise PluginError(f"The copula drew an array of shape {draws.shape}, not {shape}.")
        if not (draws.min() >= 0 and draws.max() <= 1):
            raise PluginError("The copula drew values that are not between 0 and 1.")
        return lock(draws)
