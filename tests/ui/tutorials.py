"""The manual's two tutorials, step by step in the window."""

import json
from pathlib import Path

import pandas as pd
import processing
import qgis.core as qgs
from replay_gauges import feature
from window import IFACE, choose, click, layer, menu, run_form, sample, show_window, wait


def run(algorithm, **given):
    """Fills in what the tutorial names, and leaves the rest of the form as it opens."""
    IFACE.layerTreeView().setCurrentIndex(IFACE.layerTreeView().rootIndex())
    form = processing.createAlgorithmDialog(algorithm, {})
    for name, value in given.items():
        form.setParameters({name: str(value) if isinstance(value, Path) else value})
    assert run_form(form, f"tutorial_{algorithm.partition(':')[2]}"), form.results()


def tick(name, ticked=True):
    qgs.QgsProject.instance().layerTreeRoot().findLayer(layer(name)).setItemVisibilityChecked(
        ticked
    )


def remove(*names):
    for name in names:
        qgs.QgsProject.instance().removeMapLayer(layer(name))


def follow_the_first_tutorial(seen):
    here = Path.cwd()
    menu().dock.close()
    remove("Rivers")
    run(
        "basinwise:riverflows",
        GAUGES=layer("Gauges"),
        FLOWS=layer("Daily flows"),
        DEM=layer("DEM"),
        P_RASTER=layer("Precipitation"),
        PET_RASTER=layer("PET"),
        MODEL=here / "my.basinwise",
    )
    seen["Rivers"] = layer("Rivers").renderer().type()
    show_window("rivers")
    run(
        "basinwise:siteflows",
        MODEL=here / "my.basinwise",
        SITES=layer("Towns"),
        OUTPUT_MEMBERS=here / "members.gpkg",
    )
    flows, stations = here / "members.gpkg", layer("Site basins")
    run(
        "basinwise:fitstreamflow",
        FLOWS=flows,
        STATIONS=stations,
        OUTPUT=here / "towns.json",
        REPORT="",
    )
    run("basinwise:simulatestreamflow", MODEL=here / "towns.json")
    run(
        "basinwise:shortagerisk",
        FLOWS=layer("Simulated flows"),
        DEMAND=layer("Site basins"),
        ID_FIELD="station_id",
        INTAKES=layer("Site basins"),
        RETURN_FIELD="returned",
    )
    seen["risks"] = [feature["risk"] for feature in layer("Risk map").getFeatures()]
    tick("Towns"), tick("Site basins", False)
    tree = qgs.QgsProject.instance().layerTreeRoot()
    tree.findLayer(layer("Site basins")).setExpanded(False)
    tree.findLayer(layer("Risk map")).setExpanded(True)
    whole = IFACE.mapCanvas().extent()
    IFACE.mapCanvas().setExtent(layer("Risk map").extent().buffered(4000))
    IFACE.mapCanvas().refresh()
    show_window("risk")
    IFACE.mapCanvas().setExtent(whole)
    run("basinwise:storageyield", FLOWS=layer("Simulated flows"))
    seen["storage"] = layer("Storage").featureCount()
    run("basinwise:abstraction", FLOWS=flows)
    seen["stop days"] = [feature["stop_days"] for feature in layer("Abstraction").getFeatures()]
    remove(
        "Abstraction",
        "Rivers",
        "Risk map",
        "Risk by period",
        "Site basins",
        "Site flows",
        "Simulated flows",
        "Storage",
    )
    tick("Towns", False)


def follow_the_second_tutorial(seen):
    """The sample region stands in for the downloads, in the forms that the USGS gives them."""
    here = Path.cwd() / "Documents" / "My river study"
    here.mkdir(parents=True)
    gauges = list(layer("Gauges").getFeatures())[::3]
    numbers = [f"0{4_100_000 + place}" for place in range(len(gauges))]
    _write_as_the_usgs_does(here, gauges, numbers)
    run("basinwise:importflows", FOLDER=here / "daily", OUTPUT=here / "flows.gpkg")
    run("basinwise:flowstatistics", FLOWS=here / "flows.gpkg")
    sites = qgs.QgsProject.instance().addMapLayer(
        qgs.QgsVectorLayer(str(here / "sites.geojson"), "sites")
    )
    run(
        "basinwise:riverflows",
        GAUGES=sites,
        ID_FIELD="monitoring_location_number",
        FLOWS=here / "flows.gpkg",
        FLOW_DIRECTION=sample() / "flow_direction.tif",
        MODEL=here / "own.basinwise",
    )
    tick("Gauges", False)
    choose("Click a river")
    wait(lambda: not menu().dock.busy)
    show_window("own_data")
    place = next(layer("Towns").getFeatures()).geometry().asPoint()
    click(place.x(), place.y())
    show_window("own_data")
    seen["own model"] = menu().dock.placed.name, menu().dock.site is not None
    menu().dock.close()
    remove("Rivers", "sites", "Flows", "Flow statistics")


def _write_as_the_usgs_does(folder, gauges, numbers):
    flows = pd.read_csv(sample() / "daily_flow_m3s.csv", index_col="date")[-4018:] / 0.0283168
    to_degrees = qgs.QgsCoordinateTransform(
        layer("Gauges").crs(),
        qgs.QgsCoordinateReferenceSystem("EPSG:4326"),
        qgs.QgsProject.instance(),
    )
    (folder / "daily").mkdir()
    sites = []
    for file, (gauge, number) in enumerate(zip(gauges, numbers), 1):
        days = {
            "monitoring_location_id": f"USGS-{number}",
            "parameter_code": "00060",
            "statistic_id": "00003",
            "time": flows.index,
            "value": flows[gauge["station_id"]].round(1),
            "unit_of_measure": "ft^3/s",
            "approval_status": "Approved",
        }
        pd.DataFrame(days).to_csv(folder / "daily" / f"{file}.csv", index=False)
        point = to_degrees.transform(gauge.geometry().asPoint())
        site = {"monitoring_location_number": number, "drainage_area": gauge["area_km2"] / 2.59}
        sites.append(feature(site, (point.x(), point.y())))
    collection = {"type": "FeatureCollection", "features": sites}
    (folder / "sites.geojson").write_text(json.dumps(collection))
