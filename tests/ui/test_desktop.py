"""The plugin in the real QGIS window, and on a machine that lacks its packages."""

import pandas as pd
import pytest
from desktop import in_the_window
from headless import Profile
from qgis.core import QgsProcessingContext
from replay_terrain import serve_island
from required import MODELS, REQUIRED


def test_a_short_walk_through_the_window(here):
    check_the_short_walk(in_the_window(Profile(here / "home"), "in_desktop.py"), here)


@pytest.mark.thorough
def test_every_form_menu_entry_and_model_runs_in_the_window(here, replay):
    """The pictures that it leaves in its folder are for a person to look at."""
    serve_island(replay)
    profile = Profile(here / "home")
    profile.environment["BASINWISE_WHOLE_TOUR"] = "1"
    seen = in_the_window(profile, "in_desktop.py")
    check_the_short_walk(seen, here)
    assert seen["Rivers"] == "graduatedSymbol"
    assert seen["forms"] == dict.fromkeys(REQUIRED, True)
    assert seen["models"] == dict.fromkeys(MODELS, True)
    assert (seen["kriging"], seen["batch"], seen["manual"]) == ("rain_mm", 2, True)
    assert seen["own model"] == ["own.basinwise", True]
    assert 0 < min(seen["risks"]) < max(seen["risks"]) < 0.5
    assert seen["storage"] == 4 * 9
    assert seen["stop days"] == pytest.approx([0.05 * 365] * 4, abs=3)


def check_the_short_walk(seen, folder):
    assert (seen["unloaded"], seen["reloaded"]) == ([0, []], len(REQUIRED))
    rasters = "DEM", "Runoff", "Standard error of runoff"
    assert {seen[name] for name in rasters} == {"singlebandpseudocolor"}
    assert seen["Estimated basins"] == "graduatedSymbol"
    assert (seen["runoff field"], seen["ticked"]) == ("runoff_mm", [True, False])
    assert "BASINWISE_ALGORITHM: basinwise:coupledrunoff" in seen["history"]
    check_the_clicked_river(seen, folder)
    check_the_import(seen)


def check_the_import(seen):
    assert seen["roles"] == ["date", "not used", "flow"]
    assert seen["means as read"] == {"007": 2000, "012": 5000}
    assert seen["means corrected"] == {"007": 2, "012": 5}
    assert (seen["imported"], seen["import in history"]) == ([2 * 731, 3.5], True)
    assert seen["peaks"] == [[1990, 28.3], [1991, 56.6]]


def check_the_clicked_river(seen, folder):
    assert "off the grid" in seen["off the grid"]
    stated_km2, drawn_km2 = seen["clicked"]
    assert drawn_km2 == pytest.approx(stated_km2)
    assert all(words in seen["dock"] for words in ("Q95", "95 % interval", "Leans on"))
    series, ((site, mean),) = pd.read_csv(folder / "site_series.csv"), seen["kept"]
    assert set(series.station_id) == {site}
    assert series.flow_m3s.mean() == pytest.approx(mean, rel=1e-4)
    assert "Q95" in (folder / "site_report.html").read_text()
    assert "is no river model" in seen["no model"][0]
    assert (seen["no model"][1], seen["docks left"]) == (False, 0)


@pytest.mark.thorough
@pytest.mark.parametrize("package", ["scipy", "pandas", "matplotlib"])
def test_a_missing_package_is_named_with_how_to_get_it(sample, here, package):
    (here / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys(['{package}', 'shapely']))"
    )
    profile = Profile(here / "home")
    profile.environment["PYTHONPATH"] = f"{here}:{profile.environment.get('PYTHONPATH', '')}"
    run = profile.attempt("budyko", GAUGED=sample / "huaihe.csv", REPORT="r.html")
    assert f"sudo apt install python3-{package}" in run.log
    assert "Traceback" not in run.log
    assert profile.attempt("budyko", GAUGED=sample / "huaihe.csv").code == (package != "matplotlib")


def test_a_run_that_reads_no_table_does_not_wait_for_pandas(sample, here):
    (here / "sitecustomize.py").write_text("import sys\nsys.modules['pandas'] = None")
    profile = Profile(here / "home")
    profile.environment["PYTHONPATH"] = f"{here}:{profile.environment.get('PYTHONPATH', '')}"
    given = {"INPUT": sample / "rain_gauges.gpkg", "FIELD": "rain_mm", "CELL_SIZE": 5000}
    assert profile.run("kriging", **given, OUTPUT="k.tif").results["RMSE"] > 0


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
