"""Builds the plugin's zip and the wheel from one copy of the shipped files."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from configparser import ConfigParser
from pathlib import Path

from headless import ROOT

SHIPPED = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "core",
    "algorithms",
    "ui",
    "resources",
)


def main(dist: Path) -> None:
    metadata = ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        plugin = Path(scratch) / "basinwise"
        plugin.mkdir()
        for name in SHIPPED:
            if (ROOT / name).is_dir():
                shutil.copytree(
                    ROOT / name, plugin / name, ignore=shutil.ignore_patterns("__pycache__")
                )
            else:
                shutil.copy(ROOT / name, plugin)
        stem = dist / f"basinwise-{metadata['general']['version']}"
        print(shutil.make_archive(str(stem), "zip", scratch, "basinwise"))
        shutil.copy(ROOT / "pyproject.toml", plugin)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", str(dist), str(plugin)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        print(f"{stem}-py3-none-any.whl")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
