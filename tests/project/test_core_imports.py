"""Each family, and matplotlib, is imported when it is first used."""

import ast
import subprocess
import sys

from basinwise import core
from headless import ROOT


def test_editors_see_the_names_that_the_core_gives():
    tree = ast.parse((ROOT / "core/__init__.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    assert {name.name: f".{node.module}" for node in imports for name in node.names} == core._HOMES
    assert set(core.__all__) <= set(dir(core))


def test_any_family_may_be_the_first_and_an_error_needs_none(tmp_path):
    (tmp_path / "basinwise").symlink_to(ROOT)
    families = sorted(path.parent.name for path in ROOT.glob("core/*/__init__.py"))
    script = f"""
import sys
from basinwise.core import InputError
assert "basinwise.core.geostat" not in sys.modules
for family in {families}:
    for name in [name for name in sys.modules if name.startswith("basinwise")]:
        del sys.modules[name]
    __import__("basinwise.core." + family)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_run_without_a_report_loads_neither_matplotlib_nor_another_family(tmp_path):
    (tmp_path / "basinwise").symlink_to(ROOT)
    script = """
import sys
import basinwise.algorithms.framework.inputs
assert "basinwise.core.rivers" not in sys.modules
import basinwise.algorithms.rivers.results
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
