"""Builds the plugin's zip and the wheel from one copy of the shipped files."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
from configparser import ConfigParser
from importlib import import_module
from pathlib import Path

from embedded import load_plugin
from headless import ROOT
from repository_rules import broken_rules, left_to_owner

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
        _render_manual(plugin / "resources" / "manual")
        _name_repository(plugin / "metadata.txt")
        stem = dist / f"basinwise-{metadata['general']['version']}"
        archive = Path(shutil.make_archive(str(stem), "zip", scratch, "basinwise"))
        print(archive)
        _check(archive)
        shutil.copy(ROOT / "pyproject.toml", plugin)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", str(dist), str(plugin)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        print(f"{stem}-py3-none-any.whl")


def _render_manual(folder: Path) -> None:
    """The pages that the algorithms' help buttons open, with or without a network."""
    load_plugin()
    import_module("basinwise.algorithms.framework.manual_pages").write_manual(ROOT, folder)


def _check(archive: Path) -> None:
    if broken := broken_rules(archive):
        raise SystemExit("The zip breaks rules of plugins.qgis.org:\n  " + "\n  ".join(broken))
    if not (fields := left_to_owner(archive)):
        print("The zip keeps the rules of plugins.qgis.org.")
        return
    print("The zip keeps the rules of plugins.qgis.org, but for fields that only the owner knows.")
    print("Add these to metadata.txt before an upload:")
    for field, meaning in fields.items():
        print(f"  {field}=    {meaning}")


def _name_repository(metadata: Path) -> None:
    """The plugin repository asks for the code's address, by default this clone's origin."""
    origin = subprocess.run(
        ["git", "-C", ROOT, "remote", "get-url", "origin"], capture_output=True, text=True
    )
    found = re.fullmatch(
        r"(?:https://(?:[^@/]*@)?|git@)([^:/]+)[:/](.+?)(?:\.git)?", origin.stdout.strip()
    )
    if found is None:
        return
    address = f"https://{found[1]}/{found[2]}"
    defaults = {"homepage": address, "repository": address, "tracker": f"{address}/issues"}
    lines = metadata.read_text(encoding="utf-8").splitlines()
    given = {line.partition("=")[0].strip() for line in lines}
    lines += [f"{field}={value}" for field, value in defaults.items() if field not in given]
    metadata.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
