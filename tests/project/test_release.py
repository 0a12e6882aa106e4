"""The zip, the wheel and the git URL, each used as a new user would."""

import re
import subprocess
import sys
import zipfile

import pytest
from headless import ROOT, Profile


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts/packaging_steps.py", folder], check=True)
    return folder


def test_the_zip_loads_in_a_new_profile(dist, here):
    (archive,) = dist.glob("*.zip")
    names = zipfile.ZipFile(archive).namelist()
    assert {name.split("/")[0] for name in names} == {"basinwise"}
    assert "basinwise/LICENSE" in names
    assert not [
        name for name in names if re.search(r"/(tests|scripts|benchmarks|\.\w+)|\.pyc", name)
    ]
    profile = Profile(here / "home", archive)
    profile.run("sampledata", OUTPUT="sample")
    assert profile.run("budyko", GAUGED="sample/huaihe.csv").results["R2CV"] > 0.75


def test_the_wheel_and_the_git_url_run_the_readmes_example(dist, here):
    code, printed = re.search(
        r"```python\n(.*?)```.*?```\n(.*?)```", (ROOT / "README.md").read_text(), re.S
    ).groups()
    subprocess.run([sys.executable, "-m", "venv", "plain"], check=True)
    python = here / "plain/bin/python"
    for source in [*dist.glob("*.whl"), f"git+{ROOT.as_uri()}"]:
        subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
        assert subprocess.check_output([python, "-I", "-c", code], text=True) == printed
        subprocess.run([python, "-m", "pip", "uninstall", "-qy", "basinwise"], check=True)


def test_the_demo_prints_scores_and_paths(here):
    printed = subprocess.check_output([ROOT / "scripts/demo", "demo"], text=True)
    assert re.search(r"coupled +\d+\.\d", printed)
    assert str(here / "demo/report.html") in printed
    assert (here / "demo/runoff_se.tif").exists()
