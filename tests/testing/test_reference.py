"""Everything that a plugin's author can meet is in the manual."""

import inspect
import re
from pathlib import Path

import attrs
import pytest
from typer.testing import CliRunner

import forefolio as ff
from forefolio import hooks, testing
from forefolio.cli import app
from forefolio.registry.component import Component
from forefolio.testing.checks import CHECKS

DOCS = Path(__file__).parents[2] / "docs"
CLASSES = {
    "contracts/component.md": [Component, ff.Needs, ff.Horizon],
    "contracts/estimator.md": [ff.DistributionEstimator, ff.Past, ff.Marginal],
    "contracts/dependence.md": [ff.DependenceModel, ff.Marginals, ff.Dependence],
    "contracts/risk.md": [ff.RiskMeasure, ff.Forecast],
    "contracts/optimizer.md": [ff.Optimizer, ff.Problem, ff.FeasibleSet, ff.Solution, ff.Policy],
    "contracts/schedule.md": [ff.RebalanceSchedule, ff.Position],
    "plugins.md": [ff.Strategy],
}


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def missing(names, *pages):
    """The names that no page sets in code type, alone or as a call."""
    prose = re.sub(r"```.*?```", "", "".join(map(text_of, pages)), flags=re.S)
    return sorted(set(names) - set(re.findall(r"`([\w-]+)[`(]", prose)))


def members(cls):
    fields = attrs.fields_dict(cls) if "__attrs_attrs__" in vars(cls) else {}
    names = {*vars(cls), *inspect.get_annotations(cls), *fields} - {"kind"}
    return [name for name in names if not name.startswith("_")]


@pytest.mark.parametrize(("page", "cls"), [(p, cls) for p in CLASSES for cls in CLASSES[p]])
def test_every_member_of_a_contract_is_documented(page, cls):
    assert members(cls)
    assert missing(members(cls), page) == []


def test_every_hook_is_documented():
    names = [name for name, member in vars(hooks).items() if hasattr(member, "forefolio_spec")]
    assert names
    assert missing(names, "plugins.md") == []


@pytest.mark.parametrize("kind", CHECKS)
def test_every_check_is_documented(kind):
    names = [check.name for check in CHECKS[kind]]
    section = text_of(f"contracts/{kind}.md").partition("\n## Checks\n")[2]
    assert [
        name for name in missing(names, "testing-plugins.md") if f"`{name}`" not in section
    ] == []


def test_every_testing_tool_is_documented():
    assert [name for name in testing.__all__ if name not in text_of("testing-plugins.md")] == []


def test_the_catalogue_is_current():
    written = CliRunner().invoke(app, ["plugins", "forefolio", "--markdown"]).output
    remedy = "Run: forefolio plugins forefolio --markdown > docs/catalogue.md"
    assert text_of("catalogue.md") == written, remedy


def test_the_smallest_estimator_is_a_dozen_lines_at_most():
    first = re.search(r"```python\n(.*?)```", text_of("writing-a-plugin.md"), re.S)[1]
    assert "def estimate" in first
    assert len(first.splitlines()) <= 12
