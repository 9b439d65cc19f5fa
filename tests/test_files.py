import pandas as pd
import pytest

from forefolio.files import csv_text, replacing


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, OSError])
def test_an_interrupted_write_leaves_the_earlier_file(tmp_path, interruption):
    file = tmp_path / "summary.csv"
    file.write_text("earlier")
    with pytest.raises(interruption), replacing(file) as scratch:
        scratch.write_text("half")
        raise interruption
    assert file.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [file]


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"@x": [-0.5, 1.0]}, pd.Index(["=SUM(A1)", "plain"], name="asset"))
    assert csv_text(table) == "asset,'@x\n'=SUM(A1),-0.5\nplain,1.0\n"
