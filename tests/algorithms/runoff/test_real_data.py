"""Mean annual runoff on published and public data, through qgis_process."""

import numpy as np
import pytest
from cases import continent
from files import Image, read_layer, write_layer


def test_huaihe_reproduces_the_papers_table(cli, data, here):
    run = cli.run("budyko", GAUGED=data / "huaihe/basins.csv", OMEGA=2.213, VALIDATION="v.gpkg")
    table = read_layer("v.gpkg")
    assert len(table) == 40
    assert np.abs(table.omega - table.paper_omega.astype(float)).max() <= 0.01
    assert np.abs(table.predicted - table.paper_budyko_mm.astype(float)).max() <= 1
    assert run.results["RMSE"] == pytest.approx(112.5, abs=0.05)
    assert run.results["MAE"] == pytest.approx(94.6, abs=0.05)
    assert run.results["R2CV"] == pytest.approx(0.812, abs=0.001)


@pytest.mark.parametrize(("fit", "omega"), [("least-squares", 2.195), ("mean", 2.316)])
def test_the_fits_of_omega(qgis, data, fit, omega):
    run = qgis.run("budyko", GAUGED=data / "huaihe/basins.csv", FIT=fit)
    assert run.results["FITTED_OMEGA"] == pytest.approx(omega, abs=0.002)


def test_the_mae_fit_is_the_least_of_a_scan(qgis, data):
    table = read_layer(data / "huaihe/basins.csv")[["p_mm", "pet_mm", "runoff_mm"]]
    (rain, pet, runoff), omega = table.to_numpy(float).T, np.arange(2, 3, 0.001)[:, None]
    errors = np.abs((rain**omega + pet**omega) ** (1 / omega) - pet - runoff).mean(axis=1)
    run = qgis.run("budyko", GAUGED=data / "huaihe/basins.csv", FIT="mae")
    assert run.results["FITTED_OMEGA"] == pytest.approx(omega[errors.argmin(), 0], abs=0.002)


def test_hesse_coupled_beats_its_parts_and_keeps_the_balance(cli, data, here):
    gauged = f"{data}/hesse/hesse.gpkg|layername=gauged"
    scores = cli.run(
        "coupledrunoff", GAUGED=gauged, CELL_SIZE=500, SURFACE="s.tif", SURFACE_SE="se.tif"
    ).results
    assert scores["RMSE"] <= 38
    assert scores["RMSE"] < min(scores["RMSE_BUDYKO"], scores["RMSE_TOPKRIGING"])
    assert 0.90 <= scores["COVERAGE"] <= 0.98
    surface, basins = Image("s.tif"), read_layer(gauged)
    means = np.array([surface.mean_over(shape) for shape in basins["shape"]])
    assert np.median(np.abs(means / basins.runoff_mm - 1)) <= 0.01
    assert np.abs(means / basins.runoff_mm - 1).max() <= 0.05
    assert np.nanmin(surface.values) >= 30
    se = Image("se.tif").values
    assert np.nanmin(se) > 0
    assert np.nanmax(np.abs(np.diff(np.log(se)))) < 0.2  # No blot has an edge.
    assert (surface.unit, surface.transform[1]) == ("mm/year", 500)


def test_hesse_has_no_dry_patch_by_top_kriging_either(qgis, data, here):
    qgis.run(
        "topkriging",
        GAUGED=f"{data}/hesse/hesse.gpkg|layername=gauged",
        CELL_SIZE=1000,
        SURFACE="s.tif",
    )
    assert np.nanmin(Image("s.tif").values) >= 30


def test_hesse_with_nulls_and_invalid_polygons_on_both_sides(cli, data, here):
    every = f"{data}/hesse/hesse.gpkg|layername=all_catchments"
    run = cli.run("coupledrunoff", GAUGED=every, TARGETS=every, OUTPUT="o.gpkg", REPORT="r.html")
    table = read_layer("o.gpkg")
    assert len(table) == 96
    lacks_climate = table.p_mm.isna() | table.pet_mm.isna()
    assert lacks_climate.any()
    assert table.estimate.notna().all()
    assert ((table.method == "kriging alone") == lacks_climate).all()
    assert np.nanmedian(np.abs(table.estimate / table.runoff_mm - 1)) < 1e-4
    assert "Repaired 13" in run.log
    assert "Fritzlar" in (here / "r.html").read_text()


def test_upper_austria_beats_rtop(cli, data, here):
    file = data / "upper-austria/catchments.gpkg"
    scores = cli.run(
        "topkriging",
        GAUGED=f"{file}|layername=gauged",
        RUNOFF_FIELD="q_specific",
        TARGETS=f"{file}|layername=ungauged",
        OUTPUT="o.gpkg",
    ).results
    assert scores["RMSE"] <= 0.0025
    assert 0.90 <= scores["COVERAGE"] <= 0.98
    table = read_layer("o.gpkg")
    assert len(table) == 235
    assert (
        (table.lower >= 0) & (table.lower <= table.estimate) & (table.estimate <= table.upper)
    ).all()
    assert "flow_m3s" not in table


def test_upper_austrias_flows_are_kriged_as_its_specific_flows(qgis, data, here):
    file = data / "upper-austria/catchments.gpkg"
    given = {"GAUGED": f"{file}|layername=gauged", "TARGETS": f"{file}|layername=ungauged"}
    qgis.run("topkriging", **given, RUNOFF_FIELD="q_summer_m3s", OUTPUT="flow.gpkg")
    qgis.run("topkriging", **given, RUNOFF_FIELD="q_specific", OUTPUT="specific.gpkg")
    found, specific = read_layer("flow.gpkg"), read_layer("specific.gpkg")
    right = (specific.estimate * specific.area_km2).tolist()
    assert found.estimate.tolist() == pytest.approx(right, rel=0.01)
    assert found.flow_m3s.tolist() == pytest.approx(right, rel=0.01)


def test_hesses_diverted_basins_do_not_reach_the_estimates(qgis, data, here):
    """Of 66 gauged basins, 11 lose half of their water. The other 17 are withheld."""
    basins = read_layer(f"{data}/hesse/hesse.gpkg|layername=gauged")
    gauged, withheld = basins[basins.index % 5 > 0], basins[basins.index % 5 == 0]
    is_diverted = np.arange(66) % 6 == 0

    def layer(name, table, **fields):
        shapes = [shape.ExportToWkt() for shape in table["shape"]]
        return write_layer(here / name, shapes, 31467, **table[["p_mm", "pet_mm"]], **fields)

    def rmse(name, **marks):
        left = gauged.runoff_mm * np.where(is_diverted, 0.5, 1)
        given = {"GAUGED": layer(name, gauged, runoff_mm=left, **marks), "TARGETS": targets}
        qgis.run("coupledrunoff", **given, OUTPUT="o.gpkg")
        errors = withheld.runoff_mm.to_numpy() - read_layer("o.gpkg").estimate.to_numpy()
        return np.sqrt(np.mean(errors**2))

    targets = layer("t.gpkg", withheld)
    assert rmse("marked.gpkg", regulated=is_diverted.astype(int)) == pytest.approx(29, abs=2)
    assert rmse("unmarked.gpkg") > 50


def test_a_continents_intervals_hold_in_dry_and_wet_basins(cli, here):
    gauged, withheld = continent(here)
    known = read_layer(gauged)
    assert (known.runoff_mm > known.p_mm).any()
    run = cli.run("coupledrunoff", GAUGED=gauged, TARGETS=withheld, OUTPUT="o.gpkg")
    assert "equal-area" in run.log
    table = read_layer("o.gpkg")
    inside = (table.lower <= table.runoff_mm) & (table.runoff_mm <= table.upper)
    dry = table.p_mm < table.p_mm.median()
    assert 0.90 <= inside[dry].mean() <= 0.98
    assert 0.90 <= inside[~dry].mean() <= 0.98
