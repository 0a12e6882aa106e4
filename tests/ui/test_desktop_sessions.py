"""Short sessions in the real QGIS window: tuning a variogram, and disabling the plugin."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from headless import Profile, program

pytestmark = pytest.mark.skipif(not shutil.which("xvfb-run"), reason="The window needs Xvfb.")


def seen_by(script, here):
    environment = {**Profile(here / "home").environment, "QT_QPA_PLATFORM": "xcb"}
    folder = Path(__file__).parent
    paths = [environment.get("PYTHONPATH"), str(folder), str(folder.parent)]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    display = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
    command = [*display, program("qgis"), "--nologo", "--noversioncheck", "--code", folder / script]
    assert subprocess.run(command, env=environment, timeout=300).returncode == 0
    seen = json.loads((here / "seen.json").read_text())
    errors = seen.pop("errors")
    assert not errors, "\n".join(errors)
    return seen


def test_qgis_survives_when_the_plugin_is_disabled_during_a_run(here):
    assert seen_by("in_desktop_disabling.py", here) == {
        "form's algorithm": "basinwise:kriging",
        "left by the stopped run": [],
        "open form runs": True,
        "runs again": True,
    }


def test_a_tuned_variogram_is_kept_and_named_in_the_kriging_form(here):
    seen = seen_by("in_desktop_variogram.py", here)
    assert seen["range on reopening"] == 12000
    assert seen["form says"].startswith("Uses your variogram: matern")
    assert "range 12,000 m" in seen["form says"]
    assert seen["file box is visible"]
    assert seen["silent without the file"]
    assert seen["help"] == "interpolation.html"
