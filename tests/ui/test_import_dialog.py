"""Corrections in the real import window."""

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
