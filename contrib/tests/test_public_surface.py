"""The distributions here use only what an outsider may rely on."""

import ast
import importlib
from pathlib import Path

import pytest

PUBLIC_MODULES = ("forefolio", "forefolio.plots", "forefolio.stats", "forefolio.testing")
DISTRIBUTIONS = sorted(Path(__file__).parents[1].glob("forefolio-*"))


def is_public(dotted):
    """Whether a name is a public module, or is reached through the ``__all__`` of one."""
    if dotted in PUBLIC_MODULES:
        return True
    module = max((name for name in PUBLIC_MODULES if dotted.startswith(f"{name}.")), key=len)
    return dotted[len(module) + 1 :].split(".")[0] in importlib.import_module(module).__all__


def imports(tree):
    """Each import's full name, the name that it binds, and what that stands for."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                root = alias.name.split(".")[0]
                yield alias.name, alias.asname or root, alias.name if alias.asname else root
        elif isinstance(node, ast.ImportFrom) and not node.level:
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                yield full, alias.asname or alias.name, full


def private_uses(source, package):
    tree, found = ast.parse(source), []
    used = [full for full, _, _ in imports(tree)]
    meanings = {bound: meaning for _, bound, meaning in imports(tree)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            root, _, rest = ast.unparse(node).partition(".")
            if root in meanings and rest.replace(".", "_").isidentifier():
                used.append(f"{meanings[root]}.{rest}")
            is_private = node.attr.startswith("_") and not node.attr.endswith("__")
            if is_private and ast.unparse(node.value) != "self":
                found.append(ast.unparse(node))
    for name in used:
        root = name.split(".")[0]
        is_sibling = root.startswith("forefolio_") and root != package
        if is_sibling or (root == "forefolio" and not is_public(name)):
            found.append(name)
    return found


@pytest.mark.parametrize("folder", DISTRIBUTIONS, ids=lambda folder: folder.name)
def test_sources_and_tests_use_public_names_only(folder):
    files = [*folder.glob("src/**/*.py"), *folder.glob("tests/**/*.py")]
    package = folder.name.replace("-", "_")
    found = {file: private_uses(file.read_text(encoding="utf-8"), package) for file in files}
    assert files
    assert {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import forefolio.market.past",
        "from forefolio.errors import InputError",
        "from forefolio import registry",
        "from forefolio.testing import running",
        "import forefolio as ff\nff.errors.listing([])",
        "import forefolio\nforefolio.testing.running.Check",
        "from forefolio_plugins.estimators import kde",
        "import forefolio_vine",
        "def estimate(self, past):\n    return past._data",
    ],
)
def test_a_private_use_is_caught(source):
    assert private_uses(source, "forefolio_garch")
