"""Statistical tests of forecasts and strategies."""

from forefolio.evaluation.berkowitz import berkowitz_test
from forefolio.evaluation.differences import diebold_mariano
from forefolio.evaluation.sharpe import sharpe_interval, sharpe_test
from forefolio.evaluation.variance_errors import aggregate_variance_errors, variance_errors

__all__ = [
    "aggregate_variance_errors",
    "berkowitz_test",
    "diebold_mariano",
    "sharpe_interval",
    "sharpe_test",
    "variance_errors",
]
