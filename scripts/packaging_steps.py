"""Builds the plugin's zip and the wheel from one copy of the shipped files."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
from configparser import ConfigParser
from pathlib import Path

import markdown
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

_STYLE = """<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em; }
td, th { border-bottom: 1px solid #ccc; padding: .25em .6em; text-align: left; }
table { border-collapse: collapse; } img { max-width: 100%; } pre { overflow: auto; }
</style>"""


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
        print(shutil.make_archive(str(stem), "zip", scratch, "basinwise"))
        shutil.copy(ROOT / "pyproject.toml", plugin)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", str(dist), str(plugin)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        print(f"{stem}-py3-none-any.whl")


def _render_manual(folder: Path) -> None:
    """The pages that the algorithms' help buttons open, with or without a network."""
    shutil.copytree(ROOT / "docs" / "images", folder / "images")
    for source in (ROOT / "docs").glob("*.md"):
        text = re.sub(r"\]\(([\w-]+)\.md", r"](\1.html", source.read_text(encoding="utf-8"))
        body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
        head = f"<title>Basinwise: {text.splitlines()[0].lstrip('# ')}</title>{_STYLE}"
        page = f'<!DOCTYPE html><meta charset="utf-8">{head}\n{body}\n'
        (folder / f"{source.stem}.html").write_text(page, encoding="utf-8")


def _name_repository(metadata: Path) -> None:
    """The plugin repository asks for the code's address, which is this clone's origin."""
    origin = subprocess.run(
        ["git", "-C", ROOT, "remote", "get-url", "origin"], capture_output=True, text=True
    )
    found = re.fullmatch(
        r"(?:https://(?:[^@/]*@)?|git@)([^:/]+)[:/](.+?)(?:\.git)?", origin.stdout.strip()
    )
    if found is None:
        print("This clone has no public origin, so metadata.txt names no repository or tracker.")
        return
    address = f"https://{found[1]}/{found[2]}"
    with metadata.open("a", encoding="utf-8") as file:
        file.write(f"homepage={address}\nrepository={address}\ntracker={address}/issues\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
