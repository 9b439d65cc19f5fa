"""Statistical tests of forecasts and strategies."""

from forefolio.evaluation.berkowitz import berkowitz_test

__all__ = ["berkowitz_test"]
