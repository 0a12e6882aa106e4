"""The real dialog, driven by mouse and keyboard events."""

import json

import numpy as np
import pytest
from basinwise.core import Variogram, variogram_to_json
from files import points, write_layer
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog


def settle(dialog):
    for _ in range(6000):
        QTest.qWait(10)
        if not dialog.busy:
            dialog.canvas.draw()
            return
    pytest.fail("The dialog never finished.")


def mouse(canvas, kind, pixel):
    spot, left = QPointF(pixel[0], canvas.height() - pixel[1]), Qt.MouseButton.LeftButton
    QApplication.sendEvent(
        canvas, QMouseEvent(kind, spot, left, left, Qt.KeyboardModifier.NoModifier)
    )


def drag(dialog, handle, by):
    start = dialog.canvas.grip_position(handle)
    mouse(dialog.canvas, QEvent.Type.MouseButtonPress, start)
    mouse(dialog.canvas, QEvent.Type.MouseMove, start + by)
    mouse(dialog.canvas, QEvent.Type.MouseButtonRelease, start + by)
    settle(dialog)


@pytest.fixture
def opened(qgis):
    from basinwise.ui.variogram_dialog import VariogramDialog

    dialog = VariogramDialog()
    dialog.show()

    def choose(path):
        dialog.form.layer.setLayer(
            QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), path.stem))
        )
        settle(dialog)
        return dialog

    yield choose
    dialog.reject()
    QgsProject.instance().clear()


def test_drag_the_range_save_and_krige(qgis, opened, sample, here, monkeypatch):
    dialog = opened(sample / "rain_gauges.gpkg")
    before, (mine, automatic) = dialog.form.variogram(), dialog.form.scores["rmse"]
    assert mine.text() == automatic.text() != "…"
    drag(dialog, "sill", (-250, 0))
    after = dialog.form.variogram()
    assert after.range < 0.6 * before.range
    assert after.sill == pytest.approx(before.sill, rel=0.02)
    assert mine.text() != automatic.text()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(here / "v.json"), ""))
    QTest.mouseClick(dialog.buttons[2], Qt.MouseButton.LeftButton)
    assert json.loads((here / "v.json").read_text())["range"] == after.range
    run = qgis.run(
        "kriging", INPUT=sample / "rain_gauges.gpkg", FIELD="rain_mm", VARIOGRAM=here / "v.json"
    )
    assert run.results["RMSE"] == pytest.approx(float(mine.text()), rel=5e-3)
    name, filled = dialog.kriging_call()
    assert qgis.run(name.partition(":")[2], **filled).results == run.results
    dialog.buttons[0].click()
    assert dialog.form.variogram() == before
    dialog.load(here / "v.json")
    settle(dialog)
    assert dialog.form.variogram() == after


def test_azimuth_and_ratio_follow_the_map_for_basins(opened, sample):
    dialog = opened(sample / "gauged_basins.gpkg")
    assert dialog.form.field.currentField() == "runoff_mm"
    centre = dialog.canvas.map.transData.transform((0, 0))
    drag(dialog, "major", centre + (60, 60) - dialog.canvas.grip_position("major"))
    drag(dialog, "minor", centre + (30, -30) - dialog.canvas.grip_position("minor"))
    found = dialog.form.variogram()
    assert found.azimuth == pytest.approx(45, abs=2)
    assert found.ratio < 0.8
    assert dialog.kriging_call()[0] == "basinwise:topkriging"


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_extreme_values_can_be_typed_and_an_outlier_picked(opened, here, scale):
    xy = np.random.default_rng(0).uniform(0, 1e4, (40, 2))
    values = scale * (xy[:, 0] / 1e4 + 3 * (np.arange(40) == 17))
    dialog = opened(write_layer(here / "p.gpkg", points(xy + (5e5, 5e6)), z=values))
    box = dialog.form.boxes["sill"]
    box.selectAll()
    QTest.keyClicks(box, f"{2 * scale**2:g}")
    QTest.keyClick(box, Qt.Key.Key_Return)
    QTest.keyClick(box, Qt.Key.Key_Up)
    settle(dialog)
    assert dialog.form.variogram().sill / scale**2 == pytest.approx(2.1)
    dot = dialog.canvas.scatter.transData.transform(dialog.canvas.scatter.lines[0].get_xydata()[17])
    mouse(dialog.canvas, QEvent.Type.MouseButtonPress, dot)
    assert dialog.form.layer.currentLayer().selectedFeatureIds() == [18]


def test_a_nested_variogram_is_loaded_dragged_and_saved_whole(opened, sample, here):
    dialog = opened(sample / "rain_gauges.gpkg")
    sill = dialog.form.variogram().sill
    nested = Variogram("spherical", sill, 40_000, short_share=0.3, short_range=8000)
    (here / "nested.json").write_text(variogram_to_json(nested))
    dialog.load(here / "nested.json")
    settle(dialog)
    assert dialog.form.variogram() == nested
    drag(dialog, "sill", (-60, 0))
    dialog.save(here / "saved.json")
    saved = json.loads((here / "saved.json").read_text())
    assert saved["range"] < nested.range
    assert (saved["short_share"], saved["short_range"]) == pytest.approx((0.3, saved["range"] / 5))
