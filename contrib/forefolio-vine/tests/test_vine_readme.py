import re
from pathlib import Path


def test_the_examples_run(tmp_path, monkeypatch):
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    monkeypatch.setenv("FOREFOLIO_CACHE", str(tmp_path))
    blocks = re.findall(r"^```python\n(.*?)^```", readme, re.M | re.S)
    assert blocks
    exec("\n".join(blocks), {"__name__": __name__})
