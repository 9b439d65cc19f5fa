import importlib
import sys
import textwrap

import pytest

from forefolio.registry import discovery


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a plugin out as pip would. ``components`` and ``strategies`` are its hooks' answers."""
    site, modules = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.delenv(discovery.ALLOW_LIST, raising=False)

    def install(name, source="", *, requires="forefolio>=0.1", **hooks):
        module = f"plugin_{name.replace('-', '_')}"
        parts = ["import attrs", "import forefolio as ff", textwrap.dedent(source)]
        parts += [f"@ff.hookimpl\ndef forefolio_{h}():\n    return {hooks[h]}" for h in hooks]
        (site / f"{module}.py").write_text("\n".join(parts))
        about = site / f"{name.replace('-', '_')}-2.5.dist-info"
        about.mkdir()
        (about / "METADATA").write_text(f"Name: {name}\nVersion: 2.5\nRequires-Dist: {requires}\n")
        (about / "entry_points.txt").write_text(f"[forefolio]\nplugin = {module}\n")
        modules.append(module)
        importlib.invalidate_caches()
        discovery._loader.cache_clear()
        return module

    yield install
    discovery._loader.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)
