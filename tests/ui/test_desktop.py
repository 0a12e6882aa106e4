"""The plugin in the real QGIS window, and on a machine that lacks its packages."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from headless import Profile
from qgis.core import QgsProcessingContext
from required import REQUIRED


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="The window needs Xvfb.")
def test_the_menu_the_sample_project_styles_and_reloading(here):
    environment = {**Profile(here / "home").environment, "QT_QPA_PLATFORM": "xcb"}
    program = shutil.which("qgis.bin") or "qgis"
    script = Path(__file__).with_name("in_desktop.py")
    subprocess.run(
        ["xvfb-run", "-a", program, "--nologo", "--noversioncheck", "--code", script],
        env=environment,
        timeout=240,
    )
    seen = json.loads((here / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert (seen["unloaded"], seen["reloaded"]) == ([0, []], len(REQUIRED))
    assert {seen[name] for name in ("DEM", "Runoff", "Standard error of runoff")} == {
        "singlebandpseudocolor"
    }
    assert {seen[name] for name in ("Gauged basins", "Estimated basins")} == {"graduatedSymbol"}
    assert seen["forms"] == len(REQUIRED)
    assert "BASINWISE_ALGORITHM: basinwise:coupledrunoff" in seen["history"]
    assert (seen["kriging"], seen["steps"]) == ("rain_mm", [3, 3, 4])


@pytest.mark.parametrize("package", ["scipy", "matplotlib"])
def test_a_missing_package_is_named_with_how_to_get_it(sample, here, package):
    (here / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys(['{package}', 'pandas', 'shapely']))"
    )
    profile = Profile(here / "home")
    profile.environment["PYTHONPATH"] = f"{here}:{profile.environment.get('PYTHONPATH', '')}"
    run = profile.attempt("budyko", GAUGED=sample / "huaihe.csv", REPORT="r.html")
    assert f"sudo apt install python3-{package}" in run.log
    assert "Traceback" not in run.log
    assert profile.attempt("budyko", GAUGED=sample / "huaihe.csv").code == (package == "scipy")


def test_mistakes_are_caught_before_the_run(qgis, sample):
    algorithm, given = (
        qgis.registry.algorithmById("basinwise:kriging"),
        {"INPUT": str(sample / "rain_gauges.gpkg")},
    )
    for more, message in (
        ({"FIELD": "snow"}, "has no field 'snow'"),
        ({"FIELD": "rain_mm", "CRS": "EPSG:4326"}, "projected CRS"),
    ):
        accepted, said = algorithm.checkParameterValues({**given, **more}, QgsProcessingContext())
        assert not accepted
        assert message in said
