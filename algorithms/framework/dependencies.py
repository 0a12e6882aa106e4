"""The Python packages that QGIS may lack, and how to get them."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from qgis.core import QgsApplication

from .about import tr

NEEDED = ("numpy", "scipy", "pandas", "matplotlib", "lxml", "charset_normalizer")
OPTIONAL = ("sklearn", "distributed")

_ON_PYPI = {"sklearn": "scikit-learn"}


def missing(modules: Sequence[str] = NEEDED) -> list[str]:
    return [module for module in modules if find_spec(module) is None]


def how_to_install(
    modules: Sequence[str], platform: str = sys.platform, programs: Path | None = None
) -> str:
    """`programs` is the folder of the QGIS program."""
    packages = [_ON_PYPI.get(module, module) for module in modules]
    pip = "-m pip install --user " + " ".join(packages)
    if platform == "win32":
        how = tr("Open the OSGeo4W Shell from the Start menu and run: python {pip}")
    elif platform == "darwin":
        python = _bundled_python(programs or Path(QgsApplication.applicationDirPath()))
        pip = f"{shlex.quote(str(python))} {pip}"
        how = tr("In Terminal, run: {pip}")
    else:
        how = tr("On Debian or Ubuntu run: sudo apt install {apt}. Elsewhere run: python3 {pip}")
    apt = " ".join(f"python3-{module.replace('_', '-')}" for module in modules)
    need = tr("This needs {packages}, which the Python of QGIS does not have.")
    restart = tr("Then restart QGIS.")
    return f"{need.format(packages=', '.join(packages))} {how.format(pip=pip, apt=apt)}. {restart}"


def _bundled_python(programs: Path) -> Path:
    """The macOS bundle of 3.44 has it beside QGIS, and older ones in `bin`."""
    older = programs / "bin" / "python3"
    return older if older.exists() else programs / "python"
