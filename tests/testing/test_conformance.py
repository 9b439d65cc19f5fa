"""Running the checks, from Python and from the command line."""

import attrs
import pytest
from typer.testing import CliRunner

import forefolio as ff
from forefolio import testing
from forefolio.cli import app
from tests.builders import command
from tests.testing import faults, sound

SLOTS = {
    "estimator": "normal",
    "dependence": "gaussian-copula",
    "risk": "variance",
    "optimizer": "min-risk",
    "schedule": "monthly",
}


def cases_of(*subjects):
    (mark,) = testing.conformance_tests(*subjects).pytestmark
    return [case.id for case in mark.args[1]]


def test_only_what_is_claimed_is_checked():
    assert {"cvar-subadditive", "cvar-expression"} <= set(cases_of("cvar"))
    assert {"var-subadditive", "var-expression"}.isdisjoint(cases_of("var"))
    assert "rnd-forward-mean" in cases_of("rnd")
    assert "kde-forward-mean" not in cases_of("kde")


def test_instances_of_one_class_are_told_apart():
    cases = cases_of("cvar", ff.component("cvar", level=0.8), ff.component("cvar", label="mine"))
    assert {"cvar-answers", "cvar(level=0.8)-answers", "mine-answers"} <= set(cases)


def test_a_failure_names_the_property_and_shows_the_shrunk_example():
    @attrs.frozen
    class Range(ff.RiskMeasure):
        axioms = ("cash-invariant",)

        def value(self, returns):
            return returns.max() - returns.min()

    with pytest.raises(testing.ConformanceError, match="'Range' fails cash-invariant") as caught:
        testing.check(Range(), effort=0.1)
    assert list(caught.value.examples) == ["cash-invariant"]
    assert "Example: x=[0.0, 0.0], y=[0.0, 0.0], c=0.5" in str(caught.value)


def test_a_bug_is_reported_once_with_its_place():
    class Buggy(sound.History):
        def estimate(self, past, asset, horizon):
            return 1 / 0

    with pytest.raises(testing.ConformanceError) as caught:
        testing.check(Buggy())
    assert list(caught.value.examples) == ["answers"]
    assert f"ZeroDivisionError at {__file__}:" in str(caught.value)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_the_pytest_form_fails_on_a_fault():
    test = testing.conformance_tests(faults.WrongSign())
    (case,) = [case for case in test.pytestmark[0].args[1] if "higher-is-worse" in case.id]
    with pytest.raises(testing.ConformanceError, match="fails higher-is-worse"):
        test(*case.values)


def test_a_strategy_stands_for_all_its_components():
    strategy = ff.Strategy(name="mine", estimator_without_options="kde", **SLOTS)
    expected = {f"{name}-answers" for name in [*SLOTS.values(), "kde"]}
    assert expected <= set(cases_of(strategy))


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("cvarr", "Did you mean 'cvar'"),
        (sound.History, "a component instance"),
        (ff.Strategy(name="mine", **{**SLOTS, "risk": "var"}), "'mine'.* needs a convex risk"),
    ],
)
def test_a_wrong_subject_is_refused(subject, message):
    with pytest.raises(ff.InputError, match=message):
        testing.check(subject)


@pytest.mark.parametrize("effort", [0, -1, float("inf"), float("nan")])
def test_an_effort_that_would_check_nothing_is_refused(effort):
    with pytest.raises(ff.InputError, match="effort must be"):
        testing.check("monthly", effort=effort)


def test_the_command_lists_the_checks_and_leaves_no_files(tmp_path):
    done = command("check", "monthly", "--effort", "0.2", cwd=tmp_path)
    assert done.returncode == 0
    assert "ok    past-alone" in done.stdout
    assert done.stdout.endswith(" passed, 0 failed\n")
    assert list(tmp_path.iterdir()) == []


def test_the_command_fails_on_a_fault(install):
    install("wrong", "from tests.testing.faults import OnlyBuys", components="[OnlyBuys]")
    done = CliRunner().invoke(app, ["check", "wrong", "--effort", "0.25"])
    assert done.exit_code == 1
    assert "FAIL  funded-trade" in done.output
    assert "Example: ScheduleCase(" in done.output
