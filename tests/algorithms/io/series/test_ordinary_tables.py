"""Tables whose names, labels or notes could mislead the reader. The answers are worked by hand."""

import pandas as pd
import pytest
from embedded import Refused
from files import read_layer
from osgeo import ogr

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


@pytest.fixture
def read(qgis, here):
    def read(source):
        if isinstance(source, str):
            (here / "f.csv").write_text(source, encoding="utf-8")
            source = here / "f.csv"
        run = qgis.run("importflows", INPUT=source, OUTPUT=here / "out.gpkg")
        return read_layer(here / "out.gpkg"), run.log

    return read


def daily(header, *rows):
    return header + "\n" + "".join(f"2001-05-{13 + n},{row}\n" for n, row in enumerate(rows))


def twelve(label, value):
    return label + f",{value}" * 12 + "\n"


def workbook(path, sheets):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    for name, day in sheets.items():
        sheet = book.CreateLayer(name, geom_type=ogr.wkbNone)
        sheet.CreateField(ogr.FieldDefn("date"))
        sheet.CreateField(ogr.FieldDefn("value"))
        row = ogr.Feature(sheet.GetLayerDefn())
        row["date"], row["value"] = day, "2.5"
        sheet.CreateFeature(row)
    return path


# Each file holds 2 m³/s on 13 May 2001 and 4 m³/s on the next day, and no other flow.
TWO_AND_FOUR = {
    "remarks on the weather": daily("date,flow,weather", "2,rain", "4,snow"),
    "a remark on a flood": daily("date,flow,event", "2,", "4,peak"),
    "a river called Regen": daily("date,Gewaesser,flow", "Regen,2", "Regen,4"),
    "a data type that is a step": daily("date,value,data_type", "2,daily", "4,daily"),
    "an unknown label": daily("date,type,value", "flow,2", "flow,4", "battery,12"),
    "a unit beneath the table": daily("date,flow", 2000, 4000) + "\nFlows are in l/s\n",
    "thousand m³ a day": daily("date,Flow (tcmd)", 172.8, 345.6),
    "the whole flow": daily("date,Total discharge (m3/s)", 2, 4),
    "a short code": daily("date,flow", 2, 4, 999.9),
    "numbered rows": "id,date,flow\n1,2001-05-13,2\n2,2001-05-14,4\n3,2001-05-15,\n",
    "days of the year": "year,doy,flow\n2001,133,2\n2001,134,4\n",
    "French hours": "date,flow\n13/05/2001 06h00,2\n14/05/2001 06h00,4\n",
    "a zone without a time": "date,flow\n2001-05-13+02:00,2\n2001-05-14+02:00,4\n",
    "a row of stations": daily("station,Avon\nunit,l/s", 2000, 4000),
    "a German title": daily("Niederschlagsgebiet 12\nStand 2024\ndate,value", 2, 4),
}


@pytest.mark.parametrize("kind", TWO_AND_FOUR)
def test_the_flows_are_read_whole(read, kind):
    table, _ = read(TWO_AND_FOUR[kind])
    assert table.station_id.nunique() == 1
    assert list(table.date) == ["2001/05/13", "2001/05/14"]
    assert list(table.flow_m3s) == pytest.approx([2, 4])


@pytest.mark.parametrize(
    "names", ["Regen,Isar,Inn", "Seine,Somme,Lot", "V1,V2,X10", "30208,30011,30012"]
)
def test_stations_whose_names_mean_something_else(read, names):
    table, _ = read(daily(f"date,{names}", "1,2,3", "1,2,3"))
    assert dict(zip(table.station_id, table.flow_m3s)) == dict(zip(names.split(","), [1, 2, 3]))


@pytest.mark.parametrize("count", [31, 40])
def test_numbered_stations_are_no_days(read, count):
    rows = "".join(f"2001-{month:02}-01" + ",1500" * count + "\n" for month in range(1, 13))
    table, _ = read("date," + ",".join(map(str, range(1, count + 1))) + "\n" + rows)
    assert (table.station_id.nunique(), len(table)) == (count, 12 * count)


def test_a_station_whose_flows_all_have_thousands_separators(read):
    table, _ = read(daily("date,Avon,Rhine", '2.5,"1,132.5"', '2.5,"1,132.5"'))
    assert dict(zip(table.station_id, table.flow_m3s)) == {"Avon": 2.5, "Rhine": 1132.5}


@pytest.mark.parametrize("stations", [",Avon,Avon,Dee,Dee", ",Avon,,Dee,"])
def test_stations_in_a_row_above_their_quantities(read, stations):
    table, _ = read(daily(f"{stations}\ndate,level,flow,level,flow", "9,2,9,4", "9,2,9,4"))
    assert dict(zip(table.station_id, table.flow_m3s)) == {"Avon flow": 2, "Dee flow": 4}


def test_rivers_called_like_a_time_in_another_language(read):
    table, _ = read(daily("date,Ticino,Ora,Mo", "1.5,2.5,3.5", "1.5,2.5,3.5"))
    assert dict(zip(table.station_id, table.flow_m3s)) == {"Ticino": 1.5, "Ora": 2.5, "Mo": 3.5}


def test_a_column_of_rivers_tells_stations_apart(read):
    table, _ = read(daily("date,river,flow", "Avon,2", "Dee,4"))
    assert dict(zip(table.station_id, table.flow_m3s)) == {"Avon": 2, "Dee": 4}


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Grundwasserstand", "stage"),
        ("Precipitaciones", "rain"),
        ("airtemperature", "temperature"),
        ("Mực nước", "stage"),
        ("ระดับน้ำ", "stage"),
        ("Spitzenabfluss", "maximum"),
        ("Flow (quinaria)", "'quinaria'"),
    ],
)
def test_refused_with_the_cause(read, header, cause):
    with pytest.raises(Refused, match=cause):
        read(daily(f"date,{header}", 2, 4))


@pytest.mark.parametrize(
    "text",
    [
        f"Year,{MONTHS}\n" + twelve("2001", 3) + twelve("Max", 9) + twelve("Min", 1),
        f"Jahr,Wert,{MONTHS}\n"
        + twelve("2001,NQ", 1)
        + twelve("2001,MQ", 3)
        + twelve("2001,HQ", 9),
    ],
    ids=["rows at the foot", "rows of extremes"],
)
def test_a_column_a_month_among_other_rows(read, text):
    assert list(read(text)[0].flow_m3s) == [3] * 12


def test_a_yearbook_page_takes_the_year_of_its_title(read):
    rows = "".join(twelve(str(day), day) for day in range(1, 29))
    table, log = read(f"Daily discharge 2001\nDay,{MONTHS}\n{rows}")
    assert len(table) == 12 * 28
    assert dict(zip(table.date, table.flow_m3s))["2001/03/17"] == 17
    assert "dated 2001" in log


def test_sheets_of_years_are_one_station(read, here):
    table, _ = read(workbook(here / "avon.xlsx", {"2001": "2001-05-13", "2002": "2002-05-13"}))
    assert list(table.station_id) == ["avon", "avon"]


@pytest.mark.parametrize(("name", "sheets"), [("rainfall", ["Avon", "Dee"]), ("f", ["Rainfall"])])
def test_the_names_of_a_workbook_and_its_sheet_are_evidence(read, here, name, sheets):
    with pytest.raises(Refused, match="holds rain"):
        read(workbook(here / f"{name}.xlsx", dict.fromkeys(sheets, "2001-05-13")))


def test_a_row_of_units_is_no_basin(qgis, here):
    from basinwise.algorithms.io.layers.from_table import table_as_layer
    from basinwise.algorithms.io.log import Log
    from basinwise.algorithms.io.settings import TableOptions
    from basinwise.algorithms.io.sources import Source
    from qgis.core import QgsProcessingFeedback

    (here / "b.csv").write_text("name,area_km2,p_mm\n,km2,mm\nAvon,120,900\n")
    source = Source("Basins", path=here / "b.csv")
    layer, _ = table_as_layer(source, TableOptions(), Log(QgsProcessingFeedback()))
    assert [row.attributes() for row in layer.getFeatures()] == [["Avon", "120", "900"]]


def test_ids_match_without_their_prefixes(qgis):
    from types import SimpleNamespace

    from basinwise.algorithms.io.series.stations import station_rows

    ids = ["007", "USGS-09999999", "8"]
    layer = SimpleNamespace(kept=[True] * 3, rows=[0, 1, 2])
    flows = ["09999999", "Q_007", "Q_8", "8", "Q_9"]
    assert list(station_rows(layer, ids, flows, "f.csv", None)) == [1, 0, -1, 2, -1]


def test_a_layers_typed_stamps_keep_their_time_zone(qgis):
    from basinwise.algorithms.io.tables.table import table_of
    from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

    stamp = QDateTime(QDate(2001, 5, 12), QTime(23, 0), Qt.TimeSpec.UTC)
    table = table_of("layer", pd.DataFrame({"date": [stamp, QDate(2001, 5, 14), None]}))
    cells = [table.columns[0].at(row) for row in range(3)]
    assert cells == ["2001-05-12 23:00:00Z", "2001-05-14", ""]
