"""Each kind of flow table, in a small file whose right answer is worked by hand."""

import csv
import re
import zipfile

import pytest
from embedded import Refused
from files import read_layer

CFS = 0.3048**3


@pytest.fixture
def read(qgis, here):
    """Imports a text or a file, and gives the table of flows and the log."""

    def read(source, **options):
        if isinstance(source, str):
            (here / "f.csv").write_text(source, encoding="utf-8")
            source = here / "f.csv"
        (here / "out.gpkg").unlink(missing_ok=True)
        run = qgis.run("importflows", INPUT=source, OUTPUT=here / "out.gpkg", **options)
        return read_layer(here / "out.gpkg"), run.log

    return read


def by_day(table):
    assert table.station_id.nunique() == 1
    assert table.date.is_unique
    return dict(zip(table.date, table.flow_m3s))


def daily(header, *rows):
    """A table with semicolons, whose rows are dated from 13 May 2001."""
    return header + "\n" + "".join(f"2001-05-{13 + n};{row}\n" for n, row in enumerate(rows))


# Each file holds 2 m³/s on 13 May 2001 and 4 m³/s on the next day, and no other flow.
TWO_AND_FOUR = {
    "Dutch decoys": daily("Datum;Waterstand;Afvoer;Neerslag", "310;2;7", "320;4;0"),
    "Swedish decoys": daily("Datum;Vattenstånd;Vattenföring;Kvalitet", "31;2;1", "32;4;1"),
    "Polish decoys": daily("Data;Stan wody;Przepływ;Temperatura wody", "31;2;9", "32;4;8"),
    "Russian decoys": daily("Дата;Уровень воды;Расход воды", "31;2", "32;4"),
    "Chinese decoys": daily("日期;水位;流量;降水量", "31;2;7", "32;4;0"),
    "daily extremes": daily("Date;Qmax;Qmean;Qmin", "3;2;1", "6;4;3"),
    "known by its unit": daily("Date;X1 (m);X2 (l/s)", "3;2000", "6;4000"),
    "unit in a comment": daily("# Einheit: l/s\nDatum;Durchfluss", "2000", "4000"),
    "unit that changes": daily("Date;Flow;Unit", "2;m3/s", "4000;l/s"),
    "parameter column": "Dato;Parameter;Verdi\n2001-05-13;Vannstand;9\n2001-05-13;Vannføring;2\n"
    "2001-05-14;Vannføring;4\n2001-05-14;Vannstand;8\n",
    "no header": daily("Station: 17\nParamètre: débit\nUnité: l/s", "2000", "4000"),
    "two series": "agency_cd\tsite_no\tdatetime\t7_00060_00003\t8_00060_00003\n"
    f"5s\t15s\t20d\t14n\t14n\nUSGS\t01\t2001-05-13\t\t{2 / CFS}\n"
    f"USGS\t01\t2001-05-14\t{4 / CFS}\t\n",
    "raw and checked rows": "Date;Flow;Status\n2001-05-13;2;validated\n2001-05-13;9;raw\n"
    "2001-05-14;4;raw\n",
    "raw and checked columns": daily("Date;Raw flow;Checked flow", "9;2", "8;4"),
    "within a day": "Fecha;Hora;Caudal\n13/05/2001;06:00;1\n13/05/2001;18:00;3\n"
    "14/05/2001;06:00;3\n14/05/2001;18:00;5\n",
    "declared code": daily("# Missing value: 8888\nDate;Flow", "2", "4", "8888"),
    "declared German code": daily("# Fehlwert: 7777\nDatum;Abfluss", "2", "4", "7777"),
    "sentinels": daily("Date;Flow", "2", "4", "-32768", "1e20", "9.96921e36", "99999999"),
    "ice and equipment": daily("Date;Flow", "2", "4", "ICE", "Eqp", "Mnt"),
}


@pytest.mark.parametrize("kind", TWO_AND_FOUR)
def test_only_the_flows_are_read(read, kind):
    table, _ = read(TWO_AND_FOUR[kind])
    assert by_day(table) == pytest.approx({"2001/05/13": 2, "2001/05/14": 4})


@pytest.mark.parametrize(
    ("unit", "one_m3s"),
    [
        ("m^3/s", 1),
        ("м³/с", 1),
        ("dm3/s", 1000),
        ("l/min", 60_000),
        ("m3/d", 86_400),
        ("Ml/day", 86.4),
        ("GL/day", 0.0864),
        ("hm3/day", 0.0864),
        ("1000 m3/d", 86.4),
        ("cusecs", 35.31467),
        ("kcfs", 0.03531467),
        ("cubic feet per second", 35.31467),
        ("acre-ft/day", 70.04562),
    ],
)
def test_units_are_converted(read, unit, one_m3s):
    table, _ = read(daily(f"Date;Flow ({unit})", f"{one_m3s:.8f}", "0"))
    assert table.flow_m3s.tolist() == pytest.approx([1, 0], rel=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (daily("Datum;Wasserstand [cm]", "31", "32"), "(?i)wasserstand|stage|level"),
        (daily("Date;Hauteur d'eau", "31", "32"), "(?i)hauteur|stage|level"),
        (daily("Fecha;Nivel;Lluvia", "31;1", "32;0"), "(?i)nivel|stage|level"),
        (daily("Date;Parameter;Value", "Stage;31", "Stage;32"), "(?i)stage"),
        (daily("Parameter: Water level\nDate;Value", "31", "32"), "(?i)stage|level"),
        (daily("Date;Max flow;Min flow", "3;1", "4;2"), "(?i)max"),
        (daily("Date;Flow (buckets/h)", "2", "4"), "buckets"),
        (daily("Date;Flow;Unit", "2;quinaria", "4;quinaria"), "quinaria"),
        (daily("# Unit: quinaria\nDate;Flow", "2", "4"), "quinaria"),
        (daily("Date;Flow\n;quinaria", "2", "4"), "quinaria"),
        (daily("Date;Flow (mm/day)", "2", "4"), "FLOW_AREA"),
    ],
)
def test_a_refusal_names_its_cause(read, content, cause):
    with pytest.raises(Refused, match=cause):
        read(content)


def test_the_user_can_name_any_column(read):
    table, _ = read(daily("Date;Stage;Rated", "31;2", "32;4"), FLOW_FIELD="Rated")
    assert table.flow_m3s.tolist() == [2, 4]


def test_depth_a_day_is_converted_with_the_area(read):
    # 1 mm on 172.8 km² is 172,800 m³, or 2 m³/s for a day.
    table, _ = read(daily("Date;Flow (mm/day)", "1", "2.5"), FLOW_AREA=172.8)
    assert table.flow_m3s.tolist() == pytest.approx([2, 5])


@pytest.mark.parametrize("word", ["dry", "DRY", "trocken", "à sec", "seco"])
def test_a_dry_day_is_zero_flow(read, word):
    table, _ = read(daily("Date;Flow", "2", word, "4"))
    assert table.flow_m3s.tolist() == [2, 0, 4]


def test_a_column_a_month_in_a_water_year(read):
    table, _ = read(
        "Water year;Oct;Nov;Dec;Jan;Feb;Mar;Apr;May;Jun;Jul;Aug;Sep;Annual\n"
        "2000/01;1;2;3;4;5;6;7;8;9;10;11;12;6.5\n"
    )
    months = [f"2000/{n}/01" for n in (10, 11, 12)] + [f"2001/{n:02}/01" for n in range(1, 10)]
    assert by_day(table) == dict(zip(months, range(1, 13)))


def test_a_column_a_day_stops_at_the_end_of_the_month(read):
    days = ";".join(map(str, range(1, 32)))
    february = ";".join(map(str, range(101, 129)))
    table, _ = read(f"Año;Mes;{days}\n2001;2;{february};-999;-999;-999\n")
    assert by_day(table) == {f"2001/02/{n:02}": 100 + n for n in range(1, 29)}


def test_monthly_statistics_give_their_means(read):
    table, _ = read(
        "STATION_NUMBER,YEAR,MONTH,NO_DAYS,MONTHLY_MEAN,MONTHLY_TOTAL,MIN,MAX\n"
        "05AA001,2001,4,30,2,60,1,5\n05AA001,2001,5,31,4,124,2,9\n"
    )
    assert by_day(table) == {"2001/04/01": 2, "2001/05/01": 4}


def test_a_grdc_mean_of_three_days_does_not_beat_the_providers_value(read):
    table, _ = read(
        "# Title: GRDC STATION DATA FILE\n# GRDC-No.: 1234567\n# Unit of measure: m³/s\n"
        "# Data Set Content: MEAN MONTHLY DISCHARGE (MQ)\n"
        "# Flag - percentage of valid values used for calculation from daily data\n# DATA\n"
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
        "1990-01-01;--:--; 50.000; 900.000; 10\n1990-02-01;--:--; -999.000; 60.000; 100\n"
        "1990-03-01;--:--; 70.000; -999.000; 0\n1990-05-01;--:--; -999.000; 80.000; 99\n"
    )
    assert by_day(table) == {"1990/01/01": 50, "1990/02/01": 60, "1990/03/01": 70, "1990/05/01": 80}


def write_workbook(path, date1904, rows):
    """An xlsx file of (serial, flow) rows, whose serials are styled as dates."""
    schemas = "http://schemas.openxmlformats.org"
    main = f'xmlns="{schemas}/spreadsheetml/2006/main"'
    relation = f"{schemas}/officeDocument/2006/relationships"
    media = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    relationships = f'<Relationships xmlns="{schemas}/package/2006/relationships">'
    cells = "".join(
        f'<row r="{n}"><c r="A{n}" s="1"><v>{serial}</v></c><c r="B{n}"><v>{flow}</v></c></row>'
        for n, (serial, flow) in enumerate(rows, 2)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{schemas}/package/2006/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{media}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{media}.worksheet+xml"/>'
        "</Types>",
        "_rels/.rels": f'{relationships}<Relationship Id="rId1" Type="{relation}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/_rels/workbook.xml.rels": f'{relationships}<Relationship Id="rId1" '
        f'Type="{relation}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{relation}"><workbookPr '
        f'date1904="{date1904}"/><sheets><sheet name="flows" sheetId="1" r:id="rId1"/></sheets>'
        "</workbook>",
        "xl/styles.xml": f'<styleSheet {main}><cellXfs count="2"><xf numFmtId="0"/>'
        '<xf numFmtId="14"/></cellXfs></styleSheet>',
        "xl/worksheets/sheet1.xml": f'<worksheet {main}><sheetData><row r="1">'
        '<c r="A1" t="inlineStr"><is><t>Date</t></is></c>'
        f'<c r="B1" t="inlineStr"><is><t>Flow</t></is></c></row>{cells}</sheetData></worksheet>',
    }
    with zipfile.ZipFile(path, "w") as book:
        for name, xml in parts.items():
            book.writestr(name, '<?xml version="1.0" encoding="UTF-8"?>' + xml)
    return path


# 1 January 2020 is day 43,831 from 1900, and 1,462 days fewer from 1904.
@pytest.mark.parametrize(("date1904", "serial"), [("1", 42369), ("true", 42369), ("0", 43831)])
def test_a_workbook_may_count_its_dates_from_1904(read, here, date1904, serial):
    table, _ = read(write_workbook(here / "f.xlsx", date1904, [(serial, 2), (serial + 1, 4)]))
    assert by_day(table) == {"2020/01/01": 2, "2020/01/02": 4}


def test_daily_values_stamped_23_utc_are_the_next_day(read):
    rows = "".join(f"2001-01-{day}T23:00:00Z,{day}\n" for day in (29, 30, 31))
    table, log = read("time,discharge\n" + rows)
    assert by_day(table) == {"2001/01/30": 29, "2001/01/31": 30, "2001/02/01": 31}
    assert "23:00" in log


def test_the_log_says_what_was_understood(read):
    _, log = read(daily("Datum;Messstelle;Wasserstand;Abfluss [l/s]", "K17;31;20", "K17;32;40"))
    assert re.search("(?i)text|table|semicolon", log)
    for fact in ("Datum", "Abfluss", "l/s", "K17", "2001-05-13", "2001-05-14", "Wasserstand"):
        assert fact in log


@pytest.mark.parametrize("index", ["flows.csv", "more_flows.csv"])
def test_every_shared_case_gives_its_stated_answer(read, data, index):
    folder = data.parent / "cases"
    with (folder / index).open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    assert cases
    faults = {}
    for case in cases:
        try:
            table, _ = read((folder / case["file"]).resolve())
        except Refused as refusal:
            if int(case["rows"]):
                faults[case["file"]] = str(refusal)
            continue
        answer = table.station_id.nunique(), len(table), table.flow_m3s.mean()
        stated = int(case.get("stations", 1)), int(case["rows"]), float(case["mean_m3s"] or "nan")
        within = {"rel": 0.05} if "within 5 %" in case.get("why", "") else {"abs": 1e-4}
        if answer != pytest.approx(stated, **within):
            faults[case["file"]] = f"{answer}, not {stated}"
    assert not faults
