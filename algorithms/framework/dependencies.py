"""The Python packages that QGIS may lack, and how to get them."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib.util import find_spec

from .about import tr

NEEDED = ("numpy", "scipy", "pandas", "matplotlib")
OPTIONAL = ("sklearn", "distributed")

_ON_PYPI = {"sklearn": "scikit-learn"}


def missing(modules: Sequence[str] = NEEDED) -> list[str]:
    return [module for module in modules if find_spec(module) is None]


def how_to_install(modules: Sequence[str], platform: str = sys.platform) -> str:
    packages = [_ON_PYPI.get(module, module) for module in modules]
    pip = "-m pip install --user " + " ".join(packages)
    if platform == "win32":
        how = tr("Open the OSGeo4W Shell from the Start menu and run: python {pip}")
    elif platform == "darwin":
        how = tr(
            "In Terminal, run the python3 inside QGIS.app, for example: "
            "/Applications/QGIS.app/Contents/MacOS/bin/python3 {pip}"
        )
    else:
        how = tr("On Debian or Ubuntu run: sudo apt install {apt}. Elsewhere run: python3 {pip}")
    apt = " ".join(f"python3-{module}" for module in modules)
    need = tr("This needs {packages}, which the Python of QGIS does not have.")
    restart = tr("Then restart QGIS.")
    return f"{need.format(packages=', '.join(packages))} {how.format(pip=pip, apt=apt)}. {restart}"
