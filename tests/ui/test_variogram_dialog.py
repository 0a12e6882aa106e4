"""The real dialog, driven by mouse and keyboard events."""

import json
import threading

import numpy as np
import pytest
from basinwise.core import Variogram, variogram_to_json
from basinwise.core.geostat.handles import dragged, handles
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
    drag(dialog, "sill", (-150, 0))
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
    dots = dialog.canvas.scatter.lines[0].get_xydata()
    dot = dialog.canvas.scatter.transData.transform(dots[dots[:, 1].argmax()])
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


def test_only_the_main_thread_touches_the_layer(opened, sample):
    threads = set()

    class WatchedLayer(QgsVectorLayer):
        def __getattribute__(self, name):
            threads.add(threading.get_ident())
            return super().__getattribute__(name)

    dialog = opened(sample / "gauged_basins.gpkg")
    layer = WatchedLayer(str(sample / "rain_gauges.gpkg"), "Watched")
    dialog.form.layer.setLayer(QgsProject.instance().addMapLayer(layer))
    settle(dialog)
    assert dialog.form.scores["rmse"][0].text() != "…"
    assert threads == {threading.get_ident()}


def type_in(dialog, box, text):
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)
    settle(dialog)


def previewed(dialog):
    return [plot.images[0].get_array().copy() for plot in dialog.preview.figure.axes if plot.images]


def test_the_layer_can_be_removed_during_a_fit(opened, sample):
    dialog = opened(sample / "rain_gauges.gpkg")
    dialog.form.lag_count.setValue(7)
    assert dialog.busy
    QgsProject.instance().clear()
    settle(dialog)
    assert dialog.status.text().startswith("Choose a point or basin layer")


def test_only_the_selected_features_are_fitted(opened, sample):
    dialog = opened(sample / "rain_gauges.gpkg")
    dialog.form.selected.click()
    settle(dialog)
    assert "has no features" in dialog.status.text()
    dialog.form.selected.click()
    dialog.form.layer.currentLayer().selectByIds(list(range(11, 51)))
    dialog.form.selected.click()
    settle(dialog)
    assert len(dialog.canvas.scatter.lines[0].get_xydata()) == 40


@pytest.mark.parametrize("model", ["spherical", "exponential", "gaussian", "matern", "linear"])
@pytest.mark.parametrize("azimuth", [None, 45.0])
@pytest.mark.parametrize("farthest", [4000, np.inf])
def test_the_sill_handle_sits_on_the_curve_under_the_mouse(qgis, model, azimuth, farthest):
    from basinwise.algorithms.report.variogram_plots import curve

    variogram = Variogram(model, 5, 9000, nugget=1, azimuth=20, ratio=0.4)
    distance, height = handles(variogram, azimuth, farthest)["sill"]
    assert curve(variogram, distance, azimuth)[1][-1] == pytest.approx(height)
    moved = dragged(variogram, "sill", (4000, 3), azimuth, farthest)
    assert handles(moved, azimuth, farthest)["sill"] == pytest.approx((4000, 3))


@pytest.mark.parametrize("name", ["rain_gauges", "gauged_basins"])
def test_the_preview_follows_the_variogram(opened, sample, name):
    dialog = opened(sample / f"{name}.gpkg")
    surface, error = previewed(dialog)
    observed = dialog.canvas.scatter.lines[0].get_ydata()
    assert observed.min() < surface.mean() < observed.max()
    type_in(dialog, dialog.form.boxes["nugget"], f"{3 * dialog.form.variogram().sill:g}")
    smoother, larger_error = previewed(dialog)
    assert smoother.std() < surface.std()
    assert larger_error.mean() > error.mean()


def test_the_lags_can_be_set_without_losing_the_tuning(opened, sample):
    dialog = opened(sample / "rain_gauges.gpkg")
    automatic_dots = len(dialog.canvas.curves.collections[0].get_offsets())
    type_in(dialog, dialog.form.boxes["range"], "12345")
    type_in(dialog, dialog.form.lag, "10000")
    type_in(dialog, dialog.form.lag_count, "5")
    km = dialog.canvas.curves.collections[0].get_offsets()[:, 0]
    assert (km // 10).tolist() == [0, 1, 2, 3, 4]
    assert dialog.form.variogram().range == 12345
    type_in(dialog, dialog.form.lag, "auto")
    type_in(dialog, dialog.form.lag_count, "0")
    assert len(dialog.canvas.curves.collections[0].get_offsets()) == automatic_dots


def test_tuning_survives_closing_the_dialog_and_the_project(opened, sample, here):
    dialog = opened(sample / "rain_gauges.gpkg")
    automatic = dialog.form.variogram()
    type_in(dialog, dialog.form.lag_count, "9")
    drag(dialog, "sill", (-100, 20))
    tuned = dialog.form.variogram()
    dialog.reject()
    project = QgsProject.instance()
    assert project.write(str(here / "rain.qgs"))
    project.clear()
    assert project.read(str(here / "rain.qgs"))

    def reopened():
        again = type(dialog)()
        settle(again)
        return again

    second = reopened()
    assert second.form.variogram() == tuned != automatic
    assert second.form.lag_count.value() == 9
    assert "your own variogram" in second.status.text()
    second.buttons[0].click()
    second.reject()
    third = reopened()
    third.reject()
    assert third.form.variogram() == automatic


def test_it_says_why_the_likelihood_leaves_the_dots_of_the_swiss_rain(opened, data):
    dialog = opened(data / "swiss-rain" / "gauges.gpkg|layername=test")
    assert "the dots. The likelihood heeds close neighbours" in dialog.misfit.text()
    QTest.keyClick(dialog.form.method, Qt.Key.Key_Down)
    settle(dialog)
    assert dialog.form.choices().method == "wls"
    assert not dialog.misfit.text()


def test_a_curve_through_the_dots_needs_no_excuse(opened, here):
    random = np.random.default_rng(0)
    gauges = points(random.uniform(0, 1e4, (200, 2)) + (5e5, 5e6))
    dialog = opened(write_layer(here / "noise.gpkg", gauges, z=random.normal(size=200)))
    assert dialog.form.scores["rmse"][0].text() != "…"
    assert not dialog.misfit.text()
