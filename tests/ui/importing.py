"""A step of the desktop test: a folder of flows goes through the import window."""

from pathlib import Path

import numpy as np
import qgis.core as qgs
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from window import choose, menu, pause, picture, wait


def import_a_folder(seen):
    """The files say m³/s, and hold litres."""
    folder = Path.cwd() / "download"
    folder.mkdir()
    days = np.arange("2020-01-01", "2022-01-01", dtype="M8[D]")
    wave = 1 + 0.8 * np.sin(np.arange(len(days)) / 58) + np.exp(-(np.arange(len(days)) % 47) / 5)
    for station, litres in (("007", 2000), ("012", 5000)):
        rows = (f"{d},{0.4 * w:.2f},{litres * w / wave.mean():.1f}" for d, w in zip(days, wave))
        text = "\n".join(["date,stage (m),flow (m3/s)", *rows])
        (folder / f"gauge_{station}_daily.csv").write_text(text)
    (folder / "terms.pdf").write_text("%PDF-1.4")

    def means():
        wait(lambda: not window.busy)
        rows = map(window.stations.list.topLevelItem, range(2))
        return {row.text(0): float(row.text(4).replace(",", "")) for row in rows}

    project = qgs.QgsProject.instance()
    before = set(project.mapLayers())
    choose("Import flows")
    window = menu().importer
    window.path.setText(folder.name)  # The manual shows this, so no whole path.
    seen["means as read"] = means()
    seen["roles"] = [box.currentText() for box in window.columns.roles]
    picture(window, "import_as_read")
    unit = window.form.lists["TRUE_UNIT"]
    QTest.keyClick(unit, Qt.Key.Key_L)
    seen["means corrected"] = means()
    picture(window, "import_flows")
    window.import_button.click()
    wait(lambda: "Imported" in window.status.text() and set(project.mapLayers()) - before)
    pause(0.1)
    (added,) = set(project.mapLayers()) - before
    flows = [row["flow_m3s"] for row in project.mapLayer(added).getFeatures()]
    seen["imported"] = len(flows), round(float(np.mean(flows)), 3)
    settings = Path(qgs.QgsApplication.qgisSettingsDirPath())
    histories = [*settings.glob("processing/processing.log"), *settings.glob("user-history.db*")]
    seen["import in history"] = any(b"TRUE_UNIT" in path.read_bytes() for path in histories)
    project.removeMapLayer(added)

    (folder / "peaks.csv").write_text("year,peak (cfs)\n1990,1000\n1991,2000\n")
    window.quantity.setCurrentText("Annual peaks")
    window.path.setText(str(folder / "peaks.csv"))
    wait(lambda: not window.busy)
    window.import_button.click()
    wait(lambda: "Imported" in window.status.text() and set(project.mapLayers()) - before)
    pause(0.1)
    (added,) = set(project.mapLayers()) - before
    peaks = project.mapLayer(added).getFeatures()
    seen["peaks"] = [[row["water_year"], round(row["peak_m3s"], 1)] for row in peaks]
    project.removeMapLayer(added)
    window.close()
