"""Correlation matrices from samples of returns (observation x series)."""

import numpy as np

import forefolio as ff


def from_covariance(covariance: ff.Array) -> ff.Array:
    """A series that never moves is taken as uncorrelated with the rest."""
    scale = np.sqrt(covariance.diagonal())
    scale = np.where(scale > 1e-9, scale, np.inf)
    correlation = covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    return np.asarray((correlation + correlation.T) / 2)


def sample_correlation(returns: ff.Array) -> ff.Array:
    centred = returns - returns.mean(axis=0)
    return from_covariance(centred.T @ centred / len(returns))


def kendall_correlation(returns: ff.Array) -> ff.Array:
    """sin(pi / 2 * tau), which is the correlation of any elliptical copula with Kendall's tau."""
    concordance = np.zeros((returns.shape[1],) * 2)
    for row in range(1, len(returns)):
        signs = np.sign(returns[:row] - returns[row])
        concordance += signs.T @ signs
    return positive_definite(np.sin(np.pi / 2 * from_covariance(concordance)))


def ewma_correlation(returns: ff.Array, decay: float) -> ff.Array:
    """Each observation weighs ``decay`` times the next; deviations are from the plain mean."""
    centred = returns - returns.mean(axis=0)
    weights = decay ** np.arange(len(returns))[::-1]
    return from_covariance((centred.T * weights) @ centred / weights.sum())


def ledoit_wolf_correlation(returns: ff.Array) -> tuple[ff.Array, float]:
    """The sample's, shrunk towards the identity, and the intensity of least expected error.

    Source: Ledoit and Wolf (2004), "A well-conditioned estimator for large-dimensional covariance
    matrices", applied to standardised returns.
    """
    count, spread = len(returns), returns.std(axis=0)
    moving = spread > 1e-9
    scores = (returns - returns.mean(axis=0))[:, moving] / spread[moving]
    size = ((scores.T @ scores / count) ** 2).sum()
    noise = (((scores**2).sum(axis=1) ** 2).mean() - size) / count
    distance = size - moving.sum()
    intensity = float(np.clip(noise / distance, 0, 1)) if distance > 1e-12 else 0.0
    shrunk = (1 - intensity) * sample_correlation(returns) + intensity * np.eye(len(spread))
    return shrunk, intensity


def positive_definite(correlation: ff.Array, floor: float = 1e-6) -> ff.Array:
    """The matrix with its eigenvalues raised to ``floor``, rescaled to a unit diagonal."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= floor:
        return correlation
    return from_covariance((vectors * np.maximum(values, floor)) @ vectors.T)


def correlated_normals(
    correlation: ff.Array, count: int, generator: np.random.Generator
) -> ff.Array:
    """Standard normal draws, count x series."""
    # The symmetric root exists for singular matrices too, and moves smoothly with the matrix, so
    # that strategies with like correlations see like draws.
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return np.asarray(generator.standard_normal((count, len(root))) @ root)
