"""The rules of the layout, as docs/architecture.md draws them."""

import ast
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter

import pytest
from headless import ROOT
from layout import ROWS, picture

ROW_OF = {package: row for row, packages in enumerate(ROWS) for package in packages}
SOURCES = sorted(
    [ROOT / "__init__.py", ROOT / "plugin.py"]
    + [path for folder in ("core", "algorithms", "ui") for path in (ROOT / folder).rglob("*.py")]
)


def module_of(path):
    return path.relative_to(ROOT).with_suffix("").parts


def package_of(module):
    packages = (".".join(module[:depth]) for depth in (3, 2, 1))
    return next(package for package in packages if package in ROW_OF)


def file_of(name):
    """The module that an imported name comes from."""
    return next(
        m for m in (name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__")) if m in MODULES
    )


def imports(path):
    """Each imported thing as (is the plugin's own, its dotted name in parts)."""
    folder = module_of(path)[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((False, tuple(alias.name.split("."))) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) - node.level + 1] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((bool(node.level), (*base, *module, alias.name)) for alias in node.names)


MODULES = set(map(module_of, SOURCES))
OWN = [(module_of(path), name) for path in SOURCES for own, name in imports(path) if own]
FOREIGN = [(module_of(path), name) for path in SOURCES for own, name in imports(path) if not own]


def test_the_picture_is_current():
    assert (ROOT / "docs/images/architecture.svg").read_text() == picture(), "Run scripts/generate."


def test_every_package_has_its_row():
    folders = {path.parent.relative_to(ROOT).parts[:2] for path in SOURCES} - {()}
    assert {".".join(folder) for folder in folders} <= set(ROW_OF)
    assert set(map(package_of, MODULES)) == set(ROW_OF)


def test_no_files_import_each_other_in_a_circle():
    needs = defaultdict(set)
    for module, name in OWN:
        needs[module].add(file_of(name))
    assert len(list(TopologicalSorter(needs).static_order())) > 300


def test_a_class_name_means_one_thing():
    trees = (ast.parse(path.read_text()) for path in SOURCES)
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_imports_run_down_and_never_up_or_across():
    assert len(OWN) > 500
    pairs = {(package_of(module), package_of(name)) for module, name in OWN}
    assert not [(a, b) for a, b in pairs if a != b and ROW_OF[b] <= ROW_OF[a]]


def test_libraries_stay_where_they_belong():
    for module, name in FOREIGN:
        library = name[0]
        assert library != "basinwise", f"{module} must import relatively"
        assert "pyplot" not in name
        if module[0] == "core":
            allowed = {"numpy", "scipy", *sys.stdlib_module_names}
            assert library in allowed or (library, module[-1]) == ("sklearn", "metamodels"), module
        elif library in ("osgeo", "pandas", "shapely"):
            assert module[:2] == ("algorithms", "io"), (module, library)


@pytest.mark.parametrize("folder", ["io", "report"])
def test_the_readers_and_the_report_kit_know_no_job(folder):
    for path in (ROOT / "algorithms" / folder).rglob("*.py"):
        tree = ast.parse(path.read_text())
        names = {getattr(node, "id", getattr(node, "attr", "")) for node in ast.walk(tree)}
        assert not names & {"Job", "job", "_job", "parameterDefinition"}, path
