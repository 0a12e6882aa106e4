"""The zip, the wheel and the git URL, each used as a new user would."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from files import Image, read_layer
from headless import ROOT, Profile
from qgis.core import QgsProcessingModelAlgorithm
from required import MODELS, REQUIRED

pytestmark = pytest.mark.thorough


def test_the_zip_loads_in_a_new_profile(dist, here):
    (archive,) = dist.glob("*.zip")
    names = zipfile.ZipFile(archive).namelist()
    assert {name.split("/")[0] for name in names} == {"basinwise"}
    assert {"basinwise/LICENSE", "basinwise/resources/manual/README.html"} <= set(names)
    assert not [
        name for name in names if re.search(r"/(tests|scripts|benchmarks|\.\w+)|\.pyc", name)
    ]
    assert archive.stat().st_size < 25e6
    assert {Path(name).suffix for name in names} <= {
        "",
        ".py",
        ".txt",
        ".md",
        ".svg",
        ".csv",
        ".html",
        ".png",
        ".model3",
        ".npz",
        ".ts",
    }
    profile = Profile(here / "home", archive)
    listed = profile.call("list").stdout
    assert all(f"basinwise:{name}\t" in listed for name in REQUIRED)
    profile.run("sampledata", OUTPUT="sample")
    assert profile.run("budyko", GAUGED="sample/huaihe.csv").results["R2CV"] > 0.75


def test_the_repositorys_own_zip_installs_as_it_is(here, repository_zip):
    profile = Profile(here / "home", repository_zip)
    assert profile.run("budyko", GAUGED=ROOT / "resources/huaihe.csv").results["R2CV"] > 0.75


@pytest.mark.parametrize("name", MODELS)
def test_the_models_run_from_the_zip(dist, sample, here, name):
    profile, (inputs, outputs) = Profile(here / "home", *dist.glob("*.zip")), MODELS[name]
    model = str(here / f"home/plugins/basinwise/resources/models/{name}.model3")
    saved = QgsProcessingModelAlgorithm()
    assert saved.fromFile(model)
    assert saved.validate() == (True, [])
    named = {
        p.name(): here / outputs[p.description()] for p in saved.destinationParameterDefinitions()
    }
    fields = {p.name(): p.defaultValue() for p in saved.parameterDefinitions() if p.defaultValue()}
    profile.run(model, **fields, **{key: sample / file for key, file in inputs.items()}, **named)
    assert all((here / file).stat().st_size for file in outputs.values())
    if "Runoff" in outputs:
        truth = Image(sample / "annual_runoff.tif").values.mean()
        assert np.nanmean(Image("q.tif").values) == pytest.approx(truth, rel=0.1)
    else:
        rows = 4 * 36 if "USERS" in inputs else 22 * 2 * 36
        assert len(read_layer("r.csv")) == rows
        assert 0 < read_layer("m.gpkg").risk.mean() < 0.5


def test_the_wheel_and_the_git_url_run_the_manuals_examples(dist, here):
    code, printed = re.search(
        r"```python\n(.*?)```.*?```\n(.*?)```", (ROOT / "README.md").read_text(), re.S
    ).groups()
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    assert len(examples) >= 6
    subprocess.run([sys.executable, "-m", "venv", "plain"], check=True)
    python = here / "plain/bin/python"
    for source in [*dist.glob("*.whl"), f"git+{ROOT.as_uri()}"]:
        subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
        assert subprocess.check_output([python, "-I", "-c", code], text=True) == printed
        for example in examples if isinstance(source, Path) else ():
            assert subprocess.check_output([python, "-I", "-W", "error", "-c", example]), example
        subprocess.run([python, "-m", "pip", "uninstall", "-qy", "basinwise"], check=True)


def test_the_demo_prints_scores_and_paths(here):
    printed = subprocess.check_output([ROOT / "scripts/demo", "demo"], text=True)
    assert re.search(r"coupled +\d+\.\d", printed)
    assert str(here / "demo/report.html") in printed
    assert (here / "demo/runoff_se.tif").exists()
