"""Starts the real QGIS window."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from headless import program
from qgis.PyQt.QtCore import QSettings


def keep_offline(profile):
    """Else the window fetches news as it starts, and in 3.44 a font. The keys vary by release."""
    home = profile.environment["QGIS_CUSTOM_CONFIG_PATH"]
    settings = QSettings(f"{home}/profiles/default/QGIS/QGIS3.ini", QSettings.Format.IniFormat)
    for group in ("core/NewsFeed", "core"):
        settings.setValue(f"{group}/httpsfeedqgisorg/disabled", True)
    settings.setValue("fonts/downloadMissingFonts", False)
    settings.sync()


def in_the_window(profile, script, *arguments):
    """Runs a script of the folder ui in the window, and returns what it saw."""
    if not shutil.which("xvfb-run"):
        pytest.skip("The window needs Xvfb.")
    keep_offline(profile)
    folder, environment = (
        Path(__file__).parent / "ui",
        {**profile.environment, "QT_QPA_PLATFORM": "xcb"},
    )
    paths = [environment.get("PYTHONPATH"), str(folder), str(folder.parent)]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    display = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
    qgis = [program("qgis"), "--nologo", "--noversioncheck", "--code", folder / script]
    Path("seen.json").unlink(missing_ok=True)
    assert (
        subprocess.run([*display, *qgis, *arguments], env=environment, timeout=900).returncode == 0
    )
    seen = json.loads(Path("seen.json").read_text())
    assert not seen["errors"], "\n".join(seen["errors"])
    return seen
