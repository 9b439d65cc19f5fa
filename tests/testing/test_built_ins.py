"""Every built-in passes the checks that outsiders' components do. None is named here."""

from forefolio import testing

test_conformance = testing.conformance_tests("forefolio", effort=0.4)
