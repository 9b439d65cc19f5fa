"""Did the forecasts work, and did the strategies? ``findings`` says so in words.

The functions named ``*_test`` (except ``spa_test``), ``diebold_mariano`` and ``sharpe_interval``
take plain series. The others take a result, or any selection from one.
"""

from forefolio.evaluation.berkowitz import berkowitz_test
from forefolio.evaluation.comparisons import compare_estimators, compare_strategies
from forefolio.evaluation.coverage import christoffersen_test, kupiec_test
from forefolio.evaluation.differences import diebold_mariano
from forefolio.evaluation.findings import findings
from forefolio.evaluation.holding_periods import overlapping_summary
from forefolio.evaluation.score_table import forecast_scores
from forefolio.evaluation.selection import model_confidence_set, spa_test
from forefolio.evaluation.sharpe import sharpe_interval, sharpe_test
from forefolio.evaluation.slots import slot_effects
from forefolio.evaluation.variance_errors import (
    aggregate_variance_errors,
    realized_variance,
    variance_errors,
)

__all__ = [
    "aggregate_variance_errors",
    "berkowitz_test",
    "christoffersen_test",
    "compare_estimators",
    "compare_strategies",
    "diebold_mariano",
    "findings",
    "forecast_scores",
    "kupiec_test",
    "model_confidence_set",
    "overlapping_summary",
    "realized_variance",
    "sharpe_interval",
    "sharpe_test",
    "slot_effects",
    "spa_test",
    "variance_errors",
]
