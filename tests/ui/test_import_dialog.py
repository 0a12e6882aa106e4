"""Corrections in the real import window."""

import pandas as pd
import pytest
from qgis.PyQt.QtTest import QTest


def settle(window):
    for _ in range(6000):
        QTest.qWait(10)
        if not window.busy:
            return
    pytest.fail("The window never finished.")


def test_a_refused_file_shows_its_rows_and_is_corrected_from_the_lists(qgis, here):
    from basinwise.ui.import_dialog import ImportDialog

    (here / "a.csv").write_text("date,stage,rain\n03/04/2020,1.5,7\n04/04/2020,2.5,9\n")
    window = ImportDialog()
    window.path.setText(str(here / "a.csv"))
    settle(window)
    assert not window.import_button.isEnabled()
    assert window.columns.item(1, 1).text() == "1.5"
    window.form.lists["DATE_ORDER"].setCurrentText("day-first")
    window.columns.roles[1].setCurrentText("flow")
    window.form.texts["STATION_ID"].setText("<b>007")
    settle(window)
    row = window.stations.list.topLevelItem(0)
    assert [row.text(n) for n in range(4)] == ["<b>007", "2020-04-03", "2020-04-04", "2"]
    assert window.settings()["FLOW_FIELD"] == "stage"
    assert window.import_button.isEnabled()

    window.path.setText(str(here / "none.csv"))
    settle(window)
    assert list(window.settings()) == ["INPUT"]
    assert (window.stations.list.topLevelItemCount(), window.columns.columnCount()) == (0, 0)
    window.reject()


def window_for(title, path):
    from basinwise.ui.import_dialog import ImportDialog

    window = ImportDialog()
    window.quantity.setCurrentText(title)
    window.path.setText(str(path))
    settle(window)
    return window


def first_station(window):
    return [window.stations.list.topLevelItem(0).text(column) for column in range(5)]


def test_weather_is_corrected_and_imported_as_the_window_shows_it(qgis, here):
    """20 tenths of a mm a day are 730.5 mm a year."""
    days = pd.date_range("2001-01-01", "2002-12-31", name="date")
    pd.DataFrame({"bucket": [10, 30] * 365, "temp (°F)": [41, 59] * 365}, days).to_csv("a.csv")
    window = window_for("Precipitation", here / "a.csv")
    window.columns.roles[1].setCurrentText("precipitation")
    window.form.lists["TRUE_UNIT"].setCurrentText("0.1 mm")
    settle(window)
    assert first_station(window)[1:] == ["2001-01-01", "2002-12-31", "730", "730.5"]
    qgis.run("importflows", **window.settings(), OUTPUT="p.csv")
    assert pd.read_csv("p.csv").precipitation_mm.tolist() == [1, 3] * 365

    window.quantity.setCurrentText("Temperature")
    settle(window)
    assert list(window.settings()) == ["INPUT", "QUANTITY"]
    assert window.columns.roles[2].currentText() == "temperature"
    assert float(first_station(window)[4]) == 10
    window.reject()


def test_peaks_are_shown_by_the_year_and_corrected(qgis, here):
    (here / "a.csv").write_text("year,peak (m3/s)\n1990,1000\n1991,2000\n1993,6000\n")
    window = window_for("Annual peaks", here / "a.csv")
    window.form.lists["TRUE_UNIT"].setCurrentText("l/s")
    settle(window)
    assert first_station(window)[1:4] == ["1990", "1993", "3"]
    assert float(first_station(window)[4]) == 3
    window.reject()


def test_every_unit_on_offer_is_read(qgis, here):
    from basinwise.algorithms.data.inputs import QUANTITIES
    from basinwise.algorithms.io.units import unit_named
    from basinwise.ui.import_form import _UNITS

    for key, names in _UNITS.items():
        assert [name for name in names if not QUANTITIES[key].takes(unit_named(name))] == []


def test_weather_that_is_opened_as_flows_points_to_the_quantity(qgis, here):
    (here / "a.csv").write_text("date,rain (mm)\n2020-04-13,3\n2020-04-14,5.1\n")
    window = window_for("Flows", here / "a.csv")
    assert "change what to import" in window.status.text()
    window.quantity.setCurrentText("Precipitation")
    settle(window)
    assert first_station(window)[4] == "1,479"
    window.reject()
