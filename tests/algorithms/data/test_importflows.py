"""Flow tables as agencies hand them out, and as people save and type them."""

import contextlib
import datetime as dt
import hashlib
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from embedded import Refused
from files import points, read_layer, write_layer
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal, ogr

CLEAN = "station_id,date,flow_m3s\n007,2020-03-04,1234.5\n007,2020-03-13,0.25\nÅ1,2020-03-04,7\n"
ROWS = [("007", "2020/03/04", 1234.5), ("007", "2020/03/13", 0.25), ("Å1", "2020/03/04", 7)]


def imported(qgis, path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    output = path.parent / "out.gpkg"
    output.unlink(missing_ok=True)
    run = qgis.run("importflows", INPUT=path, OUTPUT=output, **options)
    table = read_layer(output)
    return list(zip(table.station_id, table.date, table.flow_m3s.round(9))), table, run.log


def test_negative_flows_are_kept_with_a_warning_of_what_becomes_of_them(qgis, here):
    given = {"tide": [5, -2, -3.5, -0.5], "slip": [5, -2, 4, 3], "dry": [0, 0, 1, 2]}
    text = "station_id,date,flow_m3s\n" + "".join(
        f"{station},2020-03-0{day + 1},{flow}\n"
        for station, flows in given.items()
        for day, flow in enumerate(flows)
    )
    _, table, log = imported(qgis, here / "f.csv", text)
    assert table.groupby("station_id").flow_m3s.agg(list).to_dict() == given
    assert "'f.csv' has 4 negative flows" in log
    assert "At tide (3), the other algorithms will take the river to run backwards" in log
    assert "At slip (1), the other algorithms will leave negative flows out" in log
    assert "backwards" not in imported(qgis, here / "f.csv", ONLY="slip")[2]
    assert "negative" not in imported(qgis, here / "f.csv", ONLY="dry")[2]


def test_the_four_agency_files(cli, data, here):
    def flows(name, **outputs):
        cli.run(
            "importflows",
            INPUT=shutil.copy(data / "agency-files" / name, here),
            OUTPUT="f.gpkg",
            **outputs,
        )
        return read_layer("f.gpkg").set_index(["station_id", "date"])

    assert flows("04JD005_Daily_Flow_ts.csv").loc["04JD005", "1968/01/01"].tolist()[:2] == [
        4.64,
        "B",
    ]
    assert flows("usgs_daily.rdb.txt").flow_m3s["02177000", "2012/09/01"] == pytest.approx(
        5.4085, abs=5e-5
    )
    lines = (data / "agency-files/usgs_01482100_instantaneous.rdb.txt").read_text().splitlines()
    day = [float(line.split("\t")[4]) for line in lines if "\t2021-12-30 " in line]
    assert flows("usgs_01482100_instantaneous.rdb.txt").flow_m3s[
        "01482100", "2021/12/30"
    ] == pytest.approx(np.mean(day) * 0.3048**3)
    assert (
        flows("hydat_sample.sqlite3", STATIONS="s.gpkg").flow_m3s["05AA008", "1910/08/01"] == 3.79
    )
    stations = read_layer("s.gpkg").set_index("station_id")
    assert stations.loc["08MF005"].tolist()[:3] == ["FRASER RIVER AT HOPE", 217_000, 1]
    copies = here / "hydat_sample.sqlite3", data / "agency-files/hydat_sample.sqlite3"
    assert len({hashlib.sha256(path.read_bytes()).digest() for path in copies}) == 1


def dated(first, second):
    return CLEAN.replace("2020-03-04", first).replace("2020-03-13", second)


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "stated separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "European thousands": CLEAN.replace(",", ";")
    .replace("1234.5", "1.234,5")
    .replace("0.25", "0,25"),
    "spaced thousands": CLEAN.replace("1234.5", "1\u202f234.5"),
    "full-width digits": CLEAN.replace("1234.5", "１２３４．５"),
    "total row": CLEAN + "Total,,1241.75\n",
    "headers": CLEAN.replace("station_id,date,flow_m3s", " Station ID , DATE ,Discharge (m³/s)"),
    "commented header": "# " + CLEAN,
    "title and notes": "Flows, 2020\nExported:,2024-01-05\n\n"
    + CLEAN.replace("\nÅ", "\n,,\n\nÅ")
    + "\nSource: us, 2024\n",
    "unit row": "id,date,q\n,,l/s\n007,20200304,1234500\n007,20200313,250\nÅ1,20200304,7e3",
    "day first": dated("04/03/2020", "13/03/2020"),
    "month first": dated("3/4/20", "3/13/20"),
    "dots": dated("04.03.2020", "13.03.2020"),
    "names": dated("4-Mar-2020", '"March 13, 2020"'),
    "compact": dated("20200304", "20200313"),
    "times": dated("2020-03-04T00:00:00Z", "2020-03-13 00:00:00"),
    "serials": dated("43894", "43903"),
    "codes": CLEAN
    + "007,2020-03-14,-9999\n007,2020-03-15,NA\n007,2020-03-16,Ice\n007,2020-03-17,\n",
    "parts": "id,year,month,day,q\n007,2020,3,4,1234.5\n007,2020,Mar,13,0.25\nÅ1,2020,03,04,7\n",
    "wide": ",007,Å1\n2020-03-04,1234.5,7\n2020-03-13,0.25,\n",
    "guarded ids": CLEAN.replace("007", '"=""007"""'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(qgis, here, form):
    rows, _, log = imported(qgis, here / "é flows.csv", FORMS[form])
    assert rows == ROWS
    assert ("3 values" in log) == (form == "codes")


@pytest.mark.parametrize(("driver", "name"), [("XLSX", "f.xlsx"), ("ODS", "f.ods")])
def test_spreadsheets_with_typed_cells(qgis, here, driver, name):
    book = ogr.GetDriverByName(driver).CreateDataSource(name)
    sheet = book.CreateLayer("flows")
    for title, kind in (("Station", ogr.OFTString), ("Date", ogr.OFTDate), ("Flow", ogr.OFTReal)):
        sheet.CreateField(ogr.FieldDefn(title, kind))
    for row in ROWS:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, value in enumerate(row):
            feature.SetField(index, value)
        sheet.CreateFeature(feature)
    del sheet, book
    assert imported(qgis, here / name)[0] == ROWS


def test_grdc_and_usgs_sites_whose_columns_differ(qgis, here):
    head = (
        "# GRDC-No.: 0042\n# River: A\n# Station: B\n# Latitude (DD): 9.5\n# Longitude (DD): "
        "-3.25\n# Catchment area (km²): -999.0\n# Unit of measure: m³/s\n"
    )
    body = (
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n1990-01-01;--:--; 5.000; -999.000; 0\n"
        "1990-02-01;--:--; 6.000; 6.100; 100\n1990-03-01;--:--; -999.000; -999.000; 0\n"
    )
    rows = imported(qgis, here / "g.txt", (head + body).encode("latin-1"), STATIONS="s.gpkg")[0]
    assert rows == [("0042", "1990/01/01", 5), ("0042", "1990/02/01", 6.1)]
    assert read_layer("s.gpkg").iloc[0]["shape"].GetPoint_2D() == (-3.25, 9.5)
    rdb = (
        "# one\nagency_cd site_no datetime 1_00060_00003 1_00060_00003_cd\n5s 15s 20d 14n 10s\n"
        "USGS 01 2020-01-01 100 A:e\n# two\nagency_cd site_no datetime 2_00065_00003 "
        "2_00065_00003_cd 3_00060_00003 3_00060_00003_cd\n5s 15s 20d 14n 10s 14n 10s\nUSGS 02 "
        "2020-01-01 3.5 A 200 P\n"
    )
    table = imported(qgis, here / "u.rdb", rdb.replace(" ", "\t"))[1]
    assert table.flow_m3s.tolist() == pytest.approx([2.8316847, 5.6633693])
    assert table.flag.tolist() == ["A:e", "P"]


@pytest.mark.parametrize(
    ("content", "message", "settled", "expected"),
    [
        (
            "date,A\n03/04/2020,1\n05/04/2020,2\n",
            "day or the month first.*DATE_ORDER",
            {"DATE_ORDER": "month-first"},
            ("A", "2020/03/04", 1),
        ),
        (
            "date\tA\n2020-01-01\t1,234\n",
            "decimals or thousands.*DECIMAL",
            {"DECIMAL": "comma"},
            ("A", "2020/01/01", 1.234),
        ),
        (
            "id,date,a,b\nA,2020-01-01,1,2\n",
            "FLOW_FIELD",
            {"FLOW_FIELD": "b", "FLOW_UNIT": "l/s"},
            ("A", "2020/01/01", 0.002),
        ),
        (
            "date,Ѓ\n2020-01-01,1\n".encode("cp1251"),
            "ENCODING",
            {"ENCODING": "cp1251"},
            ("Ѓ", "2020/01/01", 1),
        ),
    ],
)
def test_what_is_ambiguous_is_refused_and_can_be_settled(
    qgis, here, content, message, settled, expected
):
    with pytest.raises(Refused, match=message):
        imported(qgis, here / "f.csv", content)
    assert imported(qgis, here / "f.csv", **settled)[0][0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,flow\n2020-01-01,4,5\n", "more cells than there are names"),
        ('id,date,flow\n"A,2020-01-01,4\nA,2020-01-02,5\nA,2020-01-03,6\n', "unclosed quote"),
        ("date,Flow (mm)\n2020-01-01,4\n", "no flow in m³/s"),
        ("", "no row of column names"),
    ],
)
def test_what_would_be_misread_is_refused(qgis, here, content, message):
    with pytest.raises(Refused, match=message):
        imported(qgis, here / "f.csv", content)


@pytest.mark.parametrize("name", ["o.csv", "o.ods", "o.xlsx"])
def test_ids_never_become_formulas_and_read_back_whole(qgis, here, name):
    (here / "f.csv").write_text(CLEAN.replace("Å1", "=1+1").replace("007", "of:=2"))
    qgis.run("importflows", INPUT=here / "f.csv", OUTPUT=here / name)
    inside = {
        ".csv": name,
        ".ods": f"/vsizip/{{{name}}}/content.xml",
        ".xlsx": f"/vsizip/{{{name}}}/xl/worksheets/sheet1.xml",
    }
    raw = gdal.VSIFReadL(1, 10**6, gdal.VSIFOpenL(inside[Path(name).suffix], "rb"))
    assert not any(mark in raw for mark in (b"\n=", b"table:formula", b"<f>"))
    assert {row[0] for row in imported(qgis, here / name)[0]} == {"=1+1", "of:=2"}


def test_flows_parameters_and_tables_go_through_the_same_reader(qgis, here):
    days = np.datetime64("2001-01-01") + np.arange(31)
    text = "Title\n\nDatum;Pegel;Abfluss [l/s]\n" + "".join(
        f"{d.item():%d.%m.%Y};007;1.000,0\n" for d in days
    )
    (here / "f.txt").write_text(text, encoding="utf-16")
    stations = write_layer(
        here / "s.shp", points([(5e5, 5e6)]), station_number=["007"], area_km2=["267,84"]
    )
    qgis.run(
        "runoffdepth",
        STATIONS=stations,
        ID_FIELD="station_number",
        FLOWS=here / "f.txt",
        OUTPUT="d.gpkg",
    )
    assert read_layer("d.gpkg").runoff_mm.tolist() == pytest.approx([10])
    (here / "b.csv").write_text(
        "Basins\nName;P (mm);PET (mm);Runoff "
        "(mm)\na;1.000,0;750;500\nb;400;300,0;200\nc;800;600;400\n\nNote\n",
        encoding="utf-16",
    )
    assert qgis.run("budyko", GAUGED=here / "b.csv").results["FITTED_OMEGA"] == pytest.approx(
        2, abs=1e-4
    )


@settings(max_examples=80)
@given(
    st.lists(
        st.sampled_from(["007", "08MF005", "Río Miño", "淮河", "a;b", 'say "x"', "1e5"]),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%Y%m%d"]),
    st.sampled_from([",.", ";,", "\t.", "\t,", ";."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.tuples(st.booleans(), st.booleans(), st.booleans(), st.integers(0, 999)),
)
def test_random_records_in_random_forms_read_back(qgis, ids, dates, marks, encoding, end, choices):
    wide, titled, grouped, seed = choices
    random = np.random.default_rng(seed)
    days = [dt.date(1990, 1, 1) + dt.timedelta(int(seed * 7 + n)) for n in range(20)]
    flows = random.lognormal(4, 3, (20, len(ids))).clip(max=9e5).round(2)

    def line(*cells):
        return marks[0].join(
            '"' + c.replace('"', '""') + '"' if set(c) & set(',;"') else c for c in cells
        )

    def number(value):
        return format(value, "," * grouped + ".2f").translate(
            str.maketrans(".,", ",." if marks[1] == "," else ".,")
        )

    if wide:
        lines = [
            line("Date", *ids),
            *(line(d.strftime(dates), *map(number, row)) for d, row in zip(days, flows)),
        ]
    else:
        lines = [line("Flow", "Station", "Date")]
        lines += [
            line(number(x), i, d.strftime(dates))
            for d, row in zip(days, flows)
            for i, x in zip(ids, row)
        ]
    text = end.join(["Daily means", ""] * titled + lines + ["", "Provisional data"] * titled)
    with tempfile.TemporaryDirectory() as folder:
        rows = imported(qgis, Path(folder) / "f.csv", text.encode(encoding))[0]
    assert rows == [
        (i, f"{d:%Y/%m/%d}", x) for i, column in zip(ids, flows.T) for d, x in zip(days, column)
    ]


def mutated(random, original):
    raw, bits = (
        bytearray(original),
        [
            b'"',
            b"\n",
            b",",
            b";",
            b"\0",
            b"-",
            b"9" * 25,
            b"\xff",
            b"#",
            b"e",
            b" ",
            b"[",
            b"null",
            b"\xc2\xb2",
        ],
    )
    for _ in range(random.integers(1, 6)):
        start = random.integers(len(raw) + 1)
        raw[start : start + random.choice([0, 1, 1, 12])] = bits[
            random.integers(len(bits))
        ] * random.integers(2)
    return bytes(raw)


def test_a_fuzz_of_the_parsers_finds_only_results_and_refusals(qgis, sample, here):
    from basinwise.core import (
        InputError,
        StreamflowModel,
        Variogram,
        variogram_from_json,
        variogram_to_json,
    )

    random, tables, read = (
        np.random.default_rng(0),
        [x if isinstance(x, bytes) else x.encode() for x in FORMS.values()],
        0,
    )
    for trial in range(600):
        (here / "f.csv").write_bytes(mutated(random, tables[trial % len(tables)]))
        with contextlib.suppress(Refused):
            read += bool(
                qgis.run("importflows", INPUT=here / "f.csv", OUTPUT="o.csv").results["ROW_COUNT"]
            )
    assert 100 < read < 600
    small = StreamflowModel.fit(random.gamma(2, 1, (6, 12, 1)), ["a"], [(0, 0)]).to_json()
    for text, parse in (
        (variogram_to_json(Variogram("matern", 1, 2)), variogram_from_json),
        (small, StreamflowModel.from_json),
    ):
        for _ in range(400):
            with contextlib.suppress(InputError):
                parse(mutated(random, text.encode()).decode(errors="replace"))
