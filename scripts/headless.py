"""Runs the plugin through `qgis_process` in a profile of its own."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Run:
    """What a call gave, and all that it said."""

    code: int
    results: dict[str, Any]
    log: str


class Profile:
    """A new QGIS profile in `home`, with this checkout, or the plugin's zip, enabled in it."""

    def __init__(self, home: Path, archive: Path | None = None) -> None:
        plugins = home / "plugins"
        plugins.mkdir(parents=True, exist_ok=True)
        home.chmod(0o700)
        if archive is not None:
            shutil.unpack_archive(archive, plugins)
        elif not (plugins / "basinwise").exists():
            (plugins / "basinwise").symlink_to(ROOT)
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("XDG_")},
            "HOME": str(home),
            "XDG_RUNTIME_DIR": str(home),
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "QGIS_PLUGINPATH": str(plugins),
            "QT_QPA_PLATFORM": "offscreen",
        }
        # QGIS takes its library from the first python3 on the PATH, so that must be its own.
        own = str(Path(sys.base_prefix) / "bin")
        self.environment["PATH"] = os.pathsep.join([own, os.environ["PATH"]])
        if sys.prefix != sys.base_prefix:  # The optional packages of the virtual environment.
            paths = [os.environ.get("PYTHONPATH"), sysconfig.get_path("purelib")]
            self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        enabled = self.call("plugins", "enable", next(plugins.glob("basinwise*")).name)
        if enabled.returncode and "already enabled" not in enabled.stderr:
            raise RuntimeError(f"The plugin does not load:\n{enabled.stderr}")

    def command(self, algorithm: str, **parameters: Any) -> list[str]:
        name = algorithm if algorithm.endswith(".model3") else f"basinwise:{algorithm}"
        pairs = [
            f"{key}={item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [program("qgis_process"), "--json", "run", name, "--", *pairs]

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return self.execute([program("qgis_process"), *arguments])

    def execute(self, command: list[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(command, env=self.environment, capture_output=True, text=True)

    def attempt(self, algorithm: str, **parameters: Any) -> Run:
        return outcome(self.execute(self.command(algorithm, **parameters)))

    def run(self, algorithm: str, **parameters: Any) -> Run:
        done = self.attempt(algorithm, **parameters)
        if done.code:
            raise RuntimeError(f"{algorithm} failed:\n{done.log}")
        return done


def outcome(done: subprocess.CompletedProcess[str]) -> Run:
    start = done.stdout.find("{")
    said = json.JSONDecoder().raw_decode(done.stdout[start:])[0] if start >= 0 else {}
    lines = [line for lines in said.get("log", {}).values() for line in lines]
    return Run(done.returncode, said.get("results", {}), "\n".join([*lines, done.stderr]))


def program(name: str) -> str:
    """A program of the QGIS that this Python belongs to, or else the first on the PATH."""
    for folders in (str(Path(sys.base_prefix) / "bin"), os.environ["PATH"]):
        # Debian's wrappers for 3.22 are broken, and the programs behind them work.
        for candidate in (os.environ.get(name.upper(), ""), f"{name}.bin", name):
            if found := shutil.which(candidate, path=folders):
                return found
    raise SystemExit(f"{name} was not found; set {name.upper()} to its path.")
