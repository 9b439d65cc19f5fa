"""cvxpy and cvxpy-base write the same folder, which must end up holding one release."""

import base64
import hashlib
from importlib import metadata

import cvxpy as cp
import pytest


def digest(file):
    found = hashlib.new(file.hash.mode, file.read_binary()).digest()
    return base64.urlsafe_b64encode(found).rstrip(b"=").decode()


@pytest.mark.parametrize("distribution", ["cvxpy", "cvxpy-base"])
def test_the_sources_on_disk_are_those_of_both_distributions(distribution):
    assert metadata.version(distribution) == cp.__version__
    sources = [file for file in metadata.files(distribution) if file.suffix == ".py"]
    assert sources
    assert [str(file) for file in sources if digest(file) != file.hash.value] == []


@pytest.mark.parametrize("solver", ["CLARABEL", "HIGHS"])
def test_cvxpy_solves(solver):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.norm_inf(x)), [cp.sum(x) == 1])
    assert problem.solve(solver=solver) == pytest.approx(0.5)
