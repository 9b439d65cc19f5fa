import pandas as pd
import pytest
import xarray as xr

import forefolio as ff
from tests.builders import random_prices, run

PRICES = random_prices().round(4).rename_axis("date")
STUDY = """
[data]
prices = "data/prices.csv"
rates = 0.01

[portfolio]
assets = ["C", "A"]

[constraints]
upper = { A = 0.7 }
cash = [0, 0.1]

[backtest]
start = 2011-12-30
end = "2012-06-29"
scenarios = 500

[strategy]
estimator = { name = "normal", window = 12 }
risk = ["variance", { name = "cvar", level = 0.8, label = "tail" }]
"""


@pytest.fixture
def study_file(tmp_path):
    (tmp_path / "data").mkdir()
    PRICES.to_csv(tmp_path / "data" / "prices.csv")

    def write(text=STUDY, encoding="utf-8"):
        (tmp_path / "study.toml").write_text(text, encoding=encoding)
        return tmp_path / "study.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_is_the_same_run_as_its_keywords(study_file, encoding):
    study = ff.read_study(study_file(encoding=encoding))
    expected = run(
        ff.Market(PRICES, rates=0.01),
        assets=["C", "A"],
        constraints=ff.Constraints(upper={"A": 0.7}, cash=(0, 0.1)),
        end="2012-06-29",
        risk=["variance", ff.component("cvar", level=0.8, label="tail")],
    )
    xr.testing.assert_allclose(ff.backtest(study.market, **study.settings), expected)


def test_prices_may_come_from_a_file_for_each_asset(study_file, tmp_path):
    for asset in "AC":
        PRICES[asset].rename("Close").to_csv(tmp_path / f"{asset.lower()}1.csv")
    text = STUDY.replace(
        'prices = "data/prices.csv"', 'prices = { A = "a1.csv", C = { path = "c1.csv" } }'
    )
    assert ff.read_study(study_file(text)).market.prices.equals(
        ff.Market(PRICES[["A", "C"]]).prices
    )


def test_one_options_file_serves_the_assets_it_names(study_file, simulated, tmp_path):
    quotes = simulated.market.as_of("2015-06-30").quotes("HOME_STOCK")
    both = pd.concat([quotes.assign(underlying=name) for name in ("^A", "OTHER")])
    both.to_csv(tmp_path / "options.csv", index=False)
    study = ff.read_study(study_file(STUDY.replace("rates = 0.01", 'options = "options.csv"')))
    past = study.market.as_of("2015-06-30")
    assert (len(past.quotes("A")), len(past.chain_dates("C"))) == (len(quotes), 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[backtest]", "[backtests]", "Did you mean 'backtest'"),
        ("scenarios =", "senarios =", "Did you mean 'scenarios'"),
        ("scenarios = 500", 'hedge = "none"', r"belongs under \[portfolio\]"),
        ("scenarios = 500", 'scenarios = "500"', "must be a whole number"),
        ("level = 0.8", "levle = 0.8", "Did you mean 'level'"),
        ('name = "normal", ', "", "needs a name"),
        ('"variance"', '"os:system"', "Unknown risk"),
        ("cash = [0, 0.1]", "cash = 0.1", "cash must be a list of 2"),
        ('"data/prices.csv"', '"prices.csv"', "prices.csv"),
        ('"data/prices.csv"', "3", "must be a path"),
        (
            '"data/prices.csv"',
            '{ path = "data/prices.csv", dayfrist = true }',
            "Did you mean 'dayfirst'",
        ),
        ('"data/prices.csv"', '"data\\prices.csv"', "single quotes"),
        ('prices = "data/prices.csv"', "", "needs prices"),
        ("rates = 0.01", 'curves = "curve.csv"', "curves.NAME"),
        ("rates = 0.01", "rates =\u00a00.01", "as pasted text can"),
        ("[data]", "[data", "not valid TOML.*line 2"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(study_file, old, new, message):
    with pytest.raises(ff.InputError, match=f"study.toml: .*{message}"):
        ff.read_study(study_file(STUDY.replace(old, new)))


@pytest.mark.parametrize(
    ("value", "advice"), [("prices.csv", "needs quotes"), (r'"C:\Users\p.csv"', "single quotes")]
)
def test_a_faulty_line_is_shown_with_advice(tmp_path, value, advice):
    path = tmp_path / "study.toml"
    path.write_text(f"[data]\nprices = {value}\n")
    with pytest.raises(ff.InputError, match=f"{advice}. The line is: prices = "):
        ff.read_study(path)


def test_a_folder_is_answered_with_its_studies(tmp_path):
    (tmp_path / "study.toml").touch()
    with pytest.raises(ff.InputError, match=r"is a folder.*study\.toml"):
        ff.read_study(tmp_path)


def test_a_bad_setting_is_not_blamed_on_another_section(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('[portfolio]\nassets = "SPX"\n')
    with pytest.raises(ff.InputError, match=r"study\.toml: assets"):
        ff.read_study(path)
