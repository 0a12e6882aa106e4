"""The plugin in a folder of another name, as GitHub's Download ZIP installs it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from basinwise.algorithms.framework.dependencies import how_to_install
from desktop import keep_offline
from headless import ROOT, Profile, program
from zips import github_zip


@pytest.mark.thorough
def test_the_first_recipe_runs_as_it_is_written(here):
    profile = Profile(here / "home", github_zip(here))
    profile.call("plugins", "disable", "basinwise-main")
    recipe = re.search(r"```sh\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1]
    done = profile.execute(["bash", "-ec", recipe.replace("qgis_process", program("qgis_process"))])
    assert done.returncode == 0, done.stderr
    assert (here / "rain_se.tif").exists()
    assert (here / "flows.csv").exists()


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="The window needs Xvfb.")
def test_the_manual_the_console_and_an_upgrade_work_in_the_window(here):
    profile = Profile(here / "home", github_zip(here))
    keep_offline(profile)
    environment = {**profile.environment, "QT_QPA_PLATFORM": "xcb"}
    script = Path(__file__).with_name("in_renamed_folder.py")
    command = ["xvfb-run", "-a", program("qgis"), "--nologo", "--noversioncheck", "--code", script]
    subprocess.run(command, env=environment, timeout=120)
    seen = json.loads((here / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    manual, help_page = seen["pages"]
    assert all(tag in manual for tag in ("<table>", "<img ", 'href="tutorial.html"'))
    assert "<h1" in help_page
    assert Path(seen["core"]).samefile(here / "home/plugins/basinwise-main/core/__init__.py")
    assert seen["left after unloading"] == []
    assert seen["loads again"]


@pytest.mark.parametrize("python", ["python", "bin/python3"])
def test_the_macos_command_names_the_python_that_the_bundle_has(tmp_path, python):
    programs = tmp_path / "QGIS LTR.app/Contents/MacOS"
    (programs / "bin").mkdir(parents=True)
    (programs / python).write_text('#!/bin/sh\necho "$@"')
    os.chmod(programs / python, 0o700)
    advice = how_to_install(["pandas"], "darwin", programs)
    command = re.search(r"run: (.*)\. Then", advice)[1]
    assert subprocess.check_output(command, shell=True) == b"-m pip install --user pandas\n"
