from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import forefolio as ff
from forefolio.cli import app
from tests.builders import random_prices

STUDY = """
[data]
prices = "prices.csv"
index_weights.INDEX = "weights.csv"

[portfolio]
assets = ["A", "B", "C"]

[strategy]
estimator = { name = "normal", window = 24 }
optimizer = [{ name = "robust-ellipsoid", radius = 0.02, label = "$wary$" }, "min-risk"]
"""


@pytest.fixture
def frontier(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random_prices().eval("INDEX = A + B + C").to_csv("prices.csv", index_label="date")
    Path("weights.csv").write_text("asset,weight\nA,0.2\nB,0.5\nC,0.3\n")

    def run(options, study=STUDY):
        Path("study.toml").write_text(study)
        line = ["frontier", "study.toml", "--out", "out", "--points", "3", *options.split()]
        return CliRunner().invoke(app, line, catch_exceptions=False).output

    return run


def test_the_command_writes_what_python_gives(frontier):
    output = frontier("--date 2013-06-28 --truth equilibrium --risk-aversion 3 --sample-years 20")
    study = ff.read_study("study.toml")
    options = {"points": 3, "truth": "equilibrium", "risk_aversion": 3, "sample_years": 20}
    found = ff.frontier(study.market, "2013-06-28", **options, **study.settings)
    table = pd.read_csv("out/frontier.csv")
    assert table["expected_return"].to_numpy() == pytest.approx(np.ravel(found["expected_return"]))
    assert table["weight_B"].to_numpy() == pytest.approx(np.ravel(found["weights"].sel(asset="B")))
    assert "2013-06-28, over 1M" in output
    assert f"{found['expected_return'].max().item():.2%}" in output
    assert Path("out/frontier.png").read_bytes().startswith(b"\x89PNG")


def test_an_optimizer_of_the_study_is_traced_by_its_label(frontier):
    frontier("--trace $wary$")
    table = pd.read_csv("out/frontier.csv").query("view == 'true'")
    doubt = 0.02 * np.linalg.norm(table.filter(like="weight_"), axis=1)
    assert set(table["frontier"]) == {"$wary$"}
    assert list(table["expected_return"] - doubt) == pytest.approx(
        list(table["target_return"]), abs=1e-6
    )


def test_nothing_is_written_if_no_frontier_exists(frontier):
    with pytest.raises(ff.InfeasibleError, match="No frontier could be traced"):
        frontier("", STUDY + "[constraints]\nupper = 0.2\n")
    assert not Path("out").exists()


def test_the_plot_shows_a_variance_as_a_volatility_for_one_panel():
    market = ff.Market(random_prices())
    estimators = [{"name": name, "window": 24} for name in ("normal", "empirical")]
    found = ff.frontier(market, estimator=estimators, frontiers="min-risk", points=3)
    with pytest.raises(ff.InputError, match="Choose one estimator"):
        ff.plots.frontier(found)
    panel = found.sel(estimator="normal")
    lines = {line.get_label(): line for line in ff.plots.frontier(panel).lines}
    actual = panel.sel(view="actual").squeeze()
    assert lines["min-risk, actual"].get_xydata() == pytest.approx(
        np.column_stack([actual["volatility"], actual["expected_return"]])
    )
