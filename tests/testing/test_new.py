"""What ``forefolio new`` refuses. tests/packaging installs and tests what it writes."""

import runpy
import tomllib

import pytest

import forefolio as ff
from forefolio.cli.new import new


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("given", "name", "package"),
    [
        ("forefolio-tail", "tail", "tail"),
        ("My_Idea2", "My_Idea2", "my_idea2"),
        ("none", "none", "none"),
        ("risk-risk", "risk-risk", "risk_risk"),
    ],
)
def test_awkward_names_make_a_working_module(given, name, package, tmp_path):
    new("risk", given)
    (folder,) = tmp_path.iterdir()
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["forefolio"] == {name: f"forefolio_{package}"}
    module = runpy.run_path(folder / "src" / f"forefolio_{package}" / "__init__.py")
    assert [cls().name for cls in module["forefolio_components"]()] == [name]


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("optimiser", "idea", "Did you mean 'optimizer'"),
        ("risk", "../idea", "Cannot use the name"),
        ("risk", "my idea", "Cannot use the name"),
        ("risk", "2nd", "Cannot use the name"),
        ("risk", "", "Cannot use the name"),
        ("risk", "plugins", "reserved"),
        ("risk", "cvar", "is taken: forefolio is installed"),
    ],
)
def test_a_mistake_writes_nothing(kind, name, message, tmp_path):
    with pytest.raises(ff.InputError, match=message):
        new(kind, name)
    assert list(tmp_path.iterdir()) == []


def test_it_overwrites_nothing(tmp_path):
    new("risk", "idea", tmp_path)
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(ff.InputError, match="exists already"):
        new("schedule", "idea", tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"
