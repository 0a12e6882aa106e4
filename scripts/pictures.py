"""Collects the manual's pictures: those that the desktop tests left in their folders, and plots."""

import base64
import io
import os
import re
import sys
from pathlib import Path

from embedded import Embedded
from headless import ROOT
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from osgeo import gdal
from PIL import Image
from qgis import core as qgs
from qgis.PyQt.QtCore import QSize

WINDOWS = (
    "click_a_river",
    "rivers",
    "risk",
    "own_data",
    "runoff_in_qgis",
    "variogram",
    "import_flows",
)

RAIN = {"INPUT": "rain_gauges.gpkg", "FIELD": "rain_mm"}
FLOWS = {"FLOWS": "daily_flow_m3s.csv", "ID_FIELD": "station_id"}
PLOTS = {
    "kriging": ("kriging", 0, {**RAIN, "OUTPUT": "k.tif", "OUTPUT_SE": "se.tif"}),
    "comparison": ("compareinterpolators", 0, {**RAIN, "REPEATS": 10, "OUTPUT": "c.csv"}),
    "water_yield": ("wateryield", 0, {"INPUT": "runoff_depth.gpkg", "OUTPUT": "y.tif"}),
    "streamflow": ("fitstreamflow", 0, {**FLOWS, "STATIONS": "intakes.gpkg", "OUTPUT": "m.json"}),
    "flow_record": ("flowstatistics", 0, {"FLOWS": "flow_with_gaps.csv", "OUTPUT": "s.csv"}),
    "ungauged": ("ungaugedflows", 1, {**FLOWS, "GAUGED": "gauged_basins.gpkg"}),
}
"""For each picture: an algorithm, the number of a figure in its report, and its parameters."""


def save(source: Path | io.BytesIO, name: str) -> None:
    """With a palette, a picture is a third of the size."""
    image = Image.open(source).convert("RGB").quantize(256, dither=0)
    image.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def side_by_side(rasters: dict[str, str]) -> io.BytesIO:
    """The first band of each raster under its title, all in one scale of colours."""
    figure = Figure((9, 3.4), layout="constrained")
    scale = Normalize()
    for axes, (title, path) in zip(figure.subplots(1, len(rasters)), rasters.items()):
        image = axes.imshow(gdal.Open(path).ReadAsArray()[0], "YlGnBu", scale)
        axes.set(title=title, xticks=[], yticks=[])
    figure.colorbar(image, ax=figure.axes, label="Runoff in one month (mm)")
    picture = io.BytesIO()
    figure.savefig(picture)
    return picture


def rivers_as_used(qgis: Embedded) -> io.BytesIO:
    """The basin of the sample's works in the style that the rivers load with, and its legend."""
    from basinwise.algorithms.framework.styles import Q95_GONE, apply_style

    works = {"INFLUENCES": "works.gpkg", "INFLUENCE_TABLE": "work_rates.csv"}
    qgis.run("riverflows", DEM="dem.tif", GAUGES="gauges.gpkg", **FLOWS, **works, OUTPUT="u.gpkg")
    rivers, points = qgs.QgsVectorLayer("u.gpkg"), qgs.QgsVectorLayer("works.gpkg")
    apply_style(rivers, Q95_GONE)
    settings = qgs.QgsMapSettings()
    settings.setLayers([rivers])
    settings.setOutputSize(QSize(900, 700))
    settings.setOutputDpi(200)
    settings.setExtent(points.extent().buffered(0.6 * points.extent().width()))
    job = qgs.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save("used.png")
    figure, seen = Figure((9, 4.8)), settings.visibleExtent()
    axes = figure.add_axes((0.01, 0.01, 0.68, 0.98))
    extent = seen.xMinimum(), seen.xMaximum(), seen.yMinimum(), seen.yMaximum()
    axes.imshow(Image.open("used.png"), extent=extent)
    for work in points.getFeatures():
        place = tuple(work.geometry().asPoint())
        axes.plot(*place, "ks", ms=5)
        axes.annotate(work["influence_id"], place, xytext=(6, 4), textcoords="offset points")
    for own in rivers.renderer().ranges():
        axes.plot([], color=own.symbol().color().name(), lw=3, label=own.label())
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(xticks=[], yticks=[])
    picture = io.BytesIO()
    figure.savefig(picture)
    return picture


def main(folder: Path, study_folder: Path) -> None:
    for name in WINDOWS:
        save(folder / f"{name}.png", name)
    save(study_folder / "start_a_study.png", "start_a_study")
    qgis = Embedded(folder / "profile")
    qgis.run("sampledata", OUTPUT=folder / "plots")
    os.chdir(folder / "plots")
    rain = {"TARGET": "monthly_rain.tif", "ANCILLARY": "monthly_rain.tif"}
    qgis.run(
        "arealinterpolation", SOURCE="monthly_runoff_coarse.tif", **rain, OUTPUT_RASTER="fine.tif"
    )
    maps = {"Coarse runoff": "monthly_runoff_coarse.tif", "Downscaled with rain": "fine.tif"}
    save(side_by_side(maps), "downscaling")
    save(rivers_as_used(qgis), "rivers_as_used")
    for name, (algorithm, number, parameters) in PLOTS.items():
        qgis.run(algorithm, **parameters, REPORT="report.html")
        figures = re.findall(r'base64,([^"]+)"', Path("report.html").read_text(encoding="utf-8"))
        save(io.BytesIO(base64.b64decode(figures[number])), name)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
