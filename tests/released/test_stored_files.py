"""A study and a result of each released format version, which every later release must open."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import forefolio as ff

VERSIONS = sorted(Path(__file__).parent.glob("version*"))
pytestmark = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


def test_a_stored_result_opens_whole(folder, tmp_path):
    result = ff.open_result(folder / "result.nc")
    stored = xr.load_dataset(folder / "result.nc", engine="h5netcdf")
    for name in stored.variables:
        xr.testing.assert_equal(result[name], stored[name])
    assert set(stored.attrs) <= set(result.attrs)
    assert ff.summary(result)["failures"].tolist() == [0, 2] * 4
    ff.write_report(result, tmp_path / "report.html")
    assert "out of reach" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_stored_study_runs_and_gives_all_that_it_gave(folder):
    stored, study = ff.open_result(folder / "result.nc"), ff.read_study(folder / "study.toml")
    for settings in (study.settings, json.loads(stored.attrs["study"])):
        result = ff.backtest(study.market, **settings)
        assert {name: result[name].dims for name in stored} == {
            name: stored[name].dims for name in stored
        }
        assert result.attrs["data_digest"] == stored.attrs["data_digest"]
        xr.testing.assert_equal(result.status, stored.status)
        # Variance uses no random draws, which may differ between versions of NumPy.
        now, then = (one.weights.sel(risk="variance") for one in (result, stored))
        np.testing.assert_allclose(now, then, atol=1e-4)
