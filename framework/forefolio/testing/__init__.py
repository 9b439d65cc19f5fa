"""For plugin authors: conformance checks, and hypothesis strategies for tests of their own.

One line in a pytest file runs every check that applies to a component::

    test_conformance = forefolio.testing.conformance_tests("my-estimator")
"""

from forefolio.testing.chains import chains, dirty_chains
from forefolio.testing.conformance import check, conformance_tests
from forefolio.testing.distributions import correlations, marginals, scenarios
from forefolio.testing.limits import constraints
from forefolio.testing.markets import markets
from forefolio.testing.running import ConformanceError

__all__ = [
    "ConformanceError",
    "chains",
    "check",
    "conformance_tests",
    "constraints",
    "correlations",
    "dirty_chains",
    "marginals",
    "markets",
    "scenarios",
]
