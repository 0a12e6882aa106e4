"""The rules of the layout, and the examples in the docs."""

import ast
import doctest
import importlib
import sys

import pytest
from headless import ROOT

LAYERS = ["core", "algorithms", "ui", "plugin", "__init__"]
SOURCES = sorted(
    p for layer in LAYERS for p in [*(ROOT / layer).rglob("*.py"), *ROOT.glob(f"{layer}.py")]
)


def imports(path):
    """Each import as a tuple of names; the plugin's own start with an empty one."""
    package = ("", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def is_standard(name):
    return name in sys.stdlib_module_names


def test_imports_run_one_way():
    assert len(SOURCES) > 40
    for path in SOURCES:
        parts = path.relative_to(ROOT).with_suffix("").parts
        for first, *rest in imports(path):
            assert first != "basinwise", f"{path} must import relatively"
            if first == "":
                assert LAYERS.index(rest[0]) <= LAYERS.index(parts[0]), f"{path} imports {rest}"
            elif parts[0] == "core":
                forest = first == "sklearn" and parts[-1] == "metamodels"
                assert first in ("numpy", "scipy") or is_standard(first) or forest, (path, first)
            elif first in ("osgeo", "pandas", "shapely"):
                assert parts[:2] == ("algorithms", "io"), f"{path} imports {first}"
            assert "pyplot" not in rest


@pytest.mark.parametrize(
    "path", [p for p in SOURCES if ">>>" in p.read_text()], ids=lambda p: p.stem
)
def test_docstring_examples(path):
    module = importlib.import_module(
        ".".join(["basinwise", *path.relative_to(ROOT).with_suffix("").parts])
    )
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
