"""The conformance checks, by kind of component, in the order in which they run."""

from forefolio.testing.checks import dependence, estimator, optimizer, risk, schedule

CHECKS = {
    "estimator": estimator.CHECKS,
    "dependence": dependence.CHECKS,
    "risk": risk.CHECKS,
    "optimizer": optimizer.CHECKS,
    "schedule": schedule.CHECKS,
}
PREREQUISITES = ("parameters", "declarations", "answers")
