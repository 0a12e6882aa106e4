"""From a file to a table: text, long files, documents, parts of a whole, and limits."""

import gzip
import io
import json
import tarfile
import zipfile

import numpy as np
import pytest
from basinwise.algorithms.io.layers.months import values_by_month
from basinwise.algorithms.io.layers.records import read_records
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.io.settings import Setting, TableOptions
from basinwise.algorithms.io.sources import Source
from basinwise.algorithms.io.tables import containers, text
from basinwise.algorithms.io.tables.dates import read_dates
from basinwise.algorithms.io.tables.header import Header
from basinwise.algorithms.io.tables.sources import read_tables
from basinwise.algorithms.io.tables.values import read_numbers
from basinwise.core import InputError
from embedded import Refused
from files import points, write_layer
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

DAYS = (np.datetime64("2001-01-01") + np.arange(800)).astype(str)
FLOWS = "date,flow\n" + "".join(f"{day},{1.5 + n % 7}\n" for n, day in enumerate(DAYS))


def first_row_as_header(rows):
    return Header(0, 1, may_hold_values=lambda name: name not in ("id", "date"))


def tables(path, content=None, log=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    log = log or Log(QgsProcessingFeedback())
    return read_tables(Source("file", path=path), first_row_as_header, TableOptions(), log)


def cells(table):
    return {column.name: column.texts.tolist() for column in table.columns}


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("name", ["淮河", "Zürich", "Ø", "Волга", "Q m³/s", "한강"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_name_keeps_its_letters(here, name, encoding):
    content = f"id\tdate\tflow\n{name}\t1990-01-01\t79.61\n".encode(encoding)
    assert cells(tables(here / "f.txt", content)[0])["id"] == [name]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late(here, monkeypatch, encoding):
    for block in range(4096, 4096 + 16 * 9, 16):  # One of these cuts a character in two.
        monkeypatch.setattr(text, "_BLOCK", block)
        content = "id,flow\n" + "plain,1\n" * 90 + "éééééé,2\n" * 90
        assert cells(tables(here / "f.csv", content.encode(encoding))[0])["id"][-1] == "éééééé"


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("date,flow,notes", "2020-01-0{},1.5,a;b;c", ["1.5", "a;b;c"]),
        ("date,flow,notes", "2020-01-0{},1.5,1;2;3;4", ["1.5", "1;2;3;4"]),
        ("date,notes,flow", "2020-01-0{},ice|estimated,1.5", ["ice|estimated", "1.5"]),
        ("date;flow", "2020-01-0{};1,5", ["1,5"]),
        ("date;flow, mean", "2020-01-0{};1,5", ["1,5"]),
        ("date;notes;flow", "2020-01-0{};a,b,c;1,5", ["a,b,c", "1,5"]),
    ],
)
def test_another_separator_may_stand_within_the_cells(here, header, row, expected):
    (table,) = tables(here / "f.csv", "\n".join([header, *map(row.format, range(1, 6))]))
    assert [column.at(4) for column in table.columns] == ["2020-01-05", *expected]


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_a_long_file_in_blocks_keeps_ids_words_and_late_starts(here, monkeypatch, separator, mark):
    monkeypatch.setattr(text, "_BLOCK", 12_000)
    rows = [
        ["007", f"{n}.25", "0.5", f"{n}.125" if n > 700 else "", "A" if n > 900 else ""]
        for n in range(2000)
    ]
    rows[800][1], rows[1500][1], rows[1600][1] = "Ice", "T", "1 234.5"
    lines = map(separator.join, [["id", "a", "b", "late", "note"], *rows])
    log = Log(QgsProcessingFeedback())
    (table,) = tables(here / "f.csv", "\n".join(lines).replace(".", mark), log)
    assert table.columns[1].is_numeric
    assert list(zip(*cells(table).values())) == [
        tuple(cell.replace(".", mark) for cell in row) for row in rows
    ]
    everyone = np.ones(2000, bool)
    a, late = read_numbers(table, table.columns[1:4:2], everyone, Setting(), log, words={"T": 0})
    np.testing.assert_equal(a[[799, 800, 1500, 1600]], [799.25, np.nan, 0, 1234.5])
    np.testing.assert_equal(late[[700, 701]], [np.nan, 701.125])
    assert log.notes == [
        "'f.csv': 1 value such as 'Ice' counts as missing.",
        "'f.csv': 1 value says 'T', which is read as 0.",
    ]


def test_the_year_9999_is_no_date(here):
    (table,) = tables(here / "f.csv", "date,flow\n2020-01-01 06:30,1\n9999-12-31 00:00,2\n")
    dates = read_dates(table.columns[0], table, Setting())
    assert dates.days.astype(str).tolist() == ["2020-01-01", "NaT"]
    assert dates.minutes[0] == 390


def test_weather_services_give_their_units_and_places(data):
    (power,) = tables(data / "services/nasa_power/point.json")
    assert cells(power)["T2M (C)"] == ["7.25", "3.78", "0.67"]
    assert cells(power)["date"] == ["20240201", "20240202", "20240203"]
    assert "Missing value: -999" in power.above
    grid = tables(data / "services/nasa_power/regional.json")
    by_place = {(t.places[0].longitude, t.places[0].latitude): cells(t)["T2M (C)"] for t in grid}
    assert (len(by_place), by_place[-105, 40]) == (15, ["7.25"])
    (meteo,) = tables(data / "services/open_meteo/archive_daily.json")
    assert cells(meteo)["temperature_2m_max (°C)"][0] == "26.4"
    assert "utc_offset_seconds: -10800" in meteo.above


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("usgs/v1_daily_03606500_page1.json", "last page is missing"),
        ("usgs/v1_peaks_03606500_page2.json", "first page is missing"),
        ("hubeau/obs_elab_K447001001_page1.json", "2 of 44,733 records"),
    ],
)
def test_a_lone_page_is_refused(data, page, cause):
    with pytest.raises(InputError, match=cause):
        tables(data / "services" / page)


def test_pages_count_only_when_all_are_there(data, here):
    pages = {p.name: p.read_bytes() for p in sorted(data.glob("services/usgs/v1_daily_036*"))}
    assert sum(table.rows for table in tables(here / "all.zip", zipped(pages))) == 12
    pages.popitem()
    with pytest.raises(InputError, match="last page is missing"):
        tables(here / "some.zip", zipped(pages))
    pages["other.json"] = (data / "services/usgs/v1_daily_06214500_ice.json").read_bytes()
    log = Log(QgsProcessingFeedback())
    assert [table.rows for table in tables(here / "mixed.zip", zipped(pages), log)] == [16]
    assert "only a part" in log.warnings[0]


def test_a_page_that_is_missing_between_others_is_noticed(here):
    def page(number):
        links = {"self": f"items?page={number}", "next": number < 3 and f"items?page={number + 1}"}
        return json.dumps({"links": links, "data": [{"date": DAYS[number], "flow": 1.5}]})

    assert len(tables(here / "a.zip", zipped({f"{n}.json": page(n) for n in (1, 2, 3)}))) == 3
    with pytest.raises(InputError, match="a page is missing"):
        tables(here / "b.zip", zipped({f"{n}.json": page(n) for n in (1, 3)}))


def test_pages_that_only_link_to_the_next_make_a_whole(here):
    first = {"value": [{"date": DAYS[0], "flow": 1.5}], "@iot.nextLink": "items?$skip=1"}
    last = {"value": [{"date": DAYS[1], "flow": 2.5}]}
    pages = {"1.json": json.dumps(first), "2.json": json.dumps(last)}
    assert len(tables(here / "a.zip", zipped(pages))) == 2
    with pytest.raises(InputError, match="last page is missing"):
        tables(here / "1.json", pages["1.json"])


def test_a_last_page_that_only_links_back_is_refused(here):
    links = {"self": "items", "prev": "items?offset=0"}
    page = json.dumps({"links": links, "features": [{"date": DAYS[0], "flow": 1.5}]})
    with pytest.raises(InputError, match="first page is missing"):
        tables(here / "2.json", page)


def test_a_database_without_a_table_that_qgis_lists_is_refused(qgis, here):
    (here / "f.csv").write_text(FLOWS)
    gdal.VectorTranslate(str(here / "f.sqlite"), str(here / "f.csv"), format="SQLite")
    with pytest.raises(InputError, match="no table that QGIS can open"):
        tables(here / "f.sqlite")


def test_an_archive_that_is_cut_anywhere_is_refused(here):
    packed, content = io.BytesIO(), FLOWS[:700].rpartition("\n")[0].encode()
    with tarfile.open(fileobj=packed, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name in ("a.csv", "b.csv"):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    whole = packed.getvalue()
    assert len(tables(here / "f.tar", whole)) == 2
    cuts = [whole[:end] for end in (1000, 1536, 1700, 2048, 2500, 3072)]
    for cut in [*cuts, gzip.compress(cuts[1]), gzip.compress(FLOWS.encode())[:-200]]:
        with pytest.raises(InputError, match="cut short"):
            tables(here / "f.tar", cut)


def test_too_many_files_are_refused_before_any_is_opened(qgis, here, monkeypatch):
    monkeypatch.setattr(containers, "MOST_FILES", 2)
    (here / "f.zip").write_bytes(zipped(dict.fromkeys(["a.csv", "b.csv", "c.csv"], FLOWS)))
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(Refused, match="over 2 files"):
        qgis.run("flowstatistics", FLOWS=here / "f.zip", OUTPUT="o.csv")


@pytest.mark.parametrize("block", [2**10, 2**24])
def test_an_endless_line_is_refused(here, monkeypatch, block):
    monkeypatch.setattr(text, "_BLOCK", block)
    with pytest.raises(InputError, match="a line of over 2,000,000"):
        tables(here / "f.csv", "date,flow\n" + "1," * 1_100_000)


def test_reading_leaves_nothing_beside_the_input(qgis, here):
    folder = here / "input"
    folder.mkdir()
    (here / "f.csv").write_text(FLOWS)
    with tarfile.open(folder / "f.tar.gz", "w:gz") as archive:
        archive.add(here / "f.csv", "f.csv")
    places = points([(5e5 + 900 * i, 5.2e6 + 700 * (i * i % 7)) for i in range(9)])
    gauges = write_layer(folder / "rain.gpkg", places, rain=np.arange(800.0, 809))
    for name, source in {"rain.gml": gauges, "flows.gml": here / "f.csv"}.items():
        options = {"format": "GML", "datasetCreationOptions": ["XSISCHEMA=OFF"]}
        gdal.VectorTranslate(str(folder / name), str(source), **options)
    before = set(folder.iterdir())
    for name in ("f.tar.gz", "flows.gml"):
        qgis.run("flowstatistics", FLOWS=folder / name, OUTPUT="o.csv")
    for name in ("rain.gpkg", "rain.gml"):
        qgis.run("idw", INPUT=folder / name, FIELD="rain", OUTPUT="o.tif", CELL_SIZE=500)
    assert set(folder.iterdir()) == before


@pytest.mark.parametrize(
    ("name", "units", "month"),
    [
        ("m.csv", "", "{}.0"),
        ("m.csv", "-,-,mm\n", "{}"),
        ("m.csv.gz", "", "{}"),
        ("m.zip", "", "{}"),
    ],
)
def test_a_table_of_months_as_people_save_it(qgis, here, name, units, month):
    rows = "".join(f"{month.format(m)},{m / 2},80\n" for m in range(1, 13))
    content = f"month,demand,rain\n{units}{rows}".encode()
    packed = {"m.csv.gz": gzip.compress(content), "m.zip": zipped({"m.csv": content})}
    (here / name).write_bytes(packed.get(name, content))
    source, context = Source("months", path=here / name), QgsProcessingContext()
    records = read_records(source, TableOptions(), context, Log(QgsProcessingFeedback()))
    demand = values_by_month(records, records.rows, {"demand": None})["demand"]
    assert demand.tolist() == [m / 2 for m in range(1, 13)]
