"""Fitting GJR-GARCH(1,1) with arch, and simulating it from its own residuals."""

import attrs
import numpy as np

import forefolio as ff

# For returns of unit variance: omega, alpha, gamma and beta. None is arch's own grid search.
_STARTS = (None, (0.05, 0.05, 0.05, 0.87), (0.8, 0.05, 0.05, 0.1))


@attrs.frozen(eq=False)
class Gjr:
    """A fitted model of daily log returns. ``shocks`` have mean 0 and variance 1."""

    drift: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    next_variance: float
    shocks: ff.Array

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    def simulate(self, days: int, paths: int, generator: np.random.Generator) -> ff.Array:
        """The log return over ``days`` trading days, on each path."""
        total, variance = np.zeros(paths), np.full(paths, self.next_variance)
        for _ in range(days):
            errors = np.sqrt(variance) * generator.choice(self.shocks, paths)
            total += errors
            reaction = self.alpha + self.gamma * (errors < 0)
            variance = self.omega + reaction * errors**2 + self.beta * variance
        # The model's mean is known, so the sampling error in it can be taken out.
        return np.asarray(total - total.mean() + days * self.drift)


def fit_gjr(log_returns: ff.Array) -> Gjr:
    """By Gaussian quasi-maximum likelihood, around the sample's mean."""
    from arch import arch_model

    drift, scale = float(log_returns.mean()), float(log_returns.std())
    model = arch_model((log_returns - drift) / scale, mean="Zero", p=1, o=1, q=1, rescale=False)
    for start in _STARTS:
        values = None if start is None else np.array(start)
        fit = model.fit(disp="off", show_warning=False, starting_values=values)
        if fit.convergence_flag == 0:
            break
    else:
        raise ff.NumericalError(f"The GARCH fit failed: {fit.optimization_result.message}.")
    omega, alpha, gamma, beta = np.asarray(fit.params).tolist()
    shocks = np.asarray(fit.std_resid)
    return Gjr(
        drift=drift,
        omega=omega * scale**2,
        alpha=alpha,
        # The solver may end a rounding error outside its constraint, alpha + gamma >= 0.
        gamma=max(gamma, -alpha),
        beta=beta,
        next_variance=float(fit.forecast(horizon=1).variance.iloc[-1, 0]) * scale**2,
        shocks=(shocks - shocks.mean()) / shocks.std(),
    )
