"""Folders and archives, and the ids that their files get."""

import gzip
import json
import tarfile

import numpy as np
import pytest
from basinwise.algorithms.io.series.file_names import ids_from_names
from basinwise.algorithms.io.tables import containers, trees
from embedded import Refused
from files import read_layer

from .downloads import DAYS, FLOWS, PAIRS, imported, table, written, zipped


def folder(here, files):
    for name, content in files.items():
        written(here / "download" / name, content)
    return here / "download"


def test_bad_files_do_not_stop_a_folder(qgis, here):
    files = {
        "Q_007_daily.csv": table(),
        "more/Q_012_daily.csv.gz": gzip.compress(table(2).encode()),
        "rain.csv": table(header="date,rain"),
        "terms.pdf": "%PDF-1.4",
        "torn.zip": zipped({"a.csv": table()})[:60],
        "torn.json": '{"data": [',
        "empty.csv": "",
        ".DS_Store": "\0" * 99,
    }
    flows, log = imported(qgis, folder(here, files))
    assert flows == {"007": FLOWS, "012": [3, 5, 7]}
    assert all(f"'{name}' is skipped" in log for name in list(files)[2:-1])
    assert "a PDF document" in log
    assert ".DS_Store" not in log
    assert list(imported(qgis, here / "download", ONLY="01")[0]) == ["012"]


@pytest.mark.parametrize(
    ("names", "years", "ids"),
    [
        ("08MF005_flow.csv 08MF006_flow.csv", (2020, 2020), "08MF005 08MF006"),
        ("gauge101.csv gauge102.csv", (2020, 2020), "101 102"),
        ("Avon/flow.csv Dee/flow.csv", (2020, 2020), "Avon Dee"),
        ("A1/q_A1.csv A2/q_A2.csv", (2020, 2020), "A1 A2"),
        ("q_Avon_2019.csv q_Avon_2020.csv q_Dee_2020.csv", (2019, 2020, 2020), "Avon Avon Dee"),
        ("2019/Avon.csv 2020/Avon.csv", (2019, 2020), "Avon Avon"),
        ("Q_2019.csv Q_2020.csv", (2020, 2020), "2019 2020"),
    ],
)
def test_ids_are_what_differs_between_names(names, years, ids):
    days = [np.datetime64(f"{year}-01-01") + np.arange(30) for year in years]
    assert ids_from_names(names.split(), days) == ids.split()


def test_station_id_joins_files_but_never_two_stations(qgis, here):
    path = folder(here, {"old.csv": table(year=2019), "new.csv": table(2)})
    assert imported(qgis, path, STATION_ID="007")[0] == {"007": [*FLOWS, 3, 5, 7]}
    written(path / "old.csv", table())
    with pytest.raises(Refused, match="several series"):
        imported(qgis, path, STATION_ID="007")
    with pytest.raises(Refused, match="2 stations"):
        imported(qgis, written(here / "w.csv", "date,A1,B1\n2020-01-01,1,2"), STATION_ID="x")


def test_monthly_means_do_not_pass_for_days(qgis, here):
    months = "station,date,flow\n" + "".join(f"A,2019-{m:02}-01,9\n" for m in range(1, 13))
    days = "station,date,flow\n" + "".join(f"A,{day},{flow}\n" for day, flow in PAIRS)
    flows, log = imported(qgis, folder(here, {"day.csv": days, "month.csv": months}))
    assert flows == {"A": FLOWS}
    assert "import them apart: month.csv" in log


def test_a_list_of_stations_gives_areas_and_positions(qgis, here):
    files = {
        "attributes.csv": "gauge_id,gauge_lat,gauge_lon,area\nx_1,50,8,86.4\nx_2,51,9,172.8",
        **{f"csv/x_{n}.csv": table(header="date,streamflow (mm/day)") for n in (1, 2)},
    }
    flows, _ = imported(qgis, folder(here, files), STATIONS=here / "s.gpkg")
    assert flows == {"x_1": FLOWS, "x_2": [3, 5, 7]}
    assert list(read_layer(here / "s.gpkg").area_km2) == [86.4, 172.8]


def test_archives_within_archives_stay_in_their_scratch(qgis, here):
    inner = zipped({"../../B.csv": table(2), "__MACOSX/._B.csv": "x"})
    written(here / "A.csv", table()), written(here / "inner.zip", inner)
    with tarfile.open(here / "all.tar.gz", "w:gz") as archive:
        for name in ("A.csv", "inner.zip"):
            archive.add(here / name, name)
    assert imported(qgis, here / "all.tar.gz")[0] == {"A": FLOWS, "B": [3, 5, 7]}


def test_a_zipped_table_without_a_header(qgis, here):
    rows = (
        f'" 150190340","X","Rzeka (2)","2020","03","0{n}",9,{q},99.9,"1"'
        for n, q in enumerate(FLOWS, 1)
    )
    path = written(here / "codz.zip", zipped({"codz_2020_03.csv": "\n".join(rows)}))
    assert imported(qgis, path)[0] == {"150190340": FLOWS}


def test_the_limits_of_a_download(qgis, here, monkeypatch):
    packed = table()
    for name in ["a.csv"] + ["a.zip"] * containers.MOST_NESTING:
        packed = zipped({name: packed})
    with pytest.raises(Refused, match="within 4 archives"):
        imported(qgis, written(here / "deep.zip", packed))
    monkeypatch.setattr(containers, "MOST_BYTES", 1000)
    monkeypatch.setattr(containers, "MOST_FILES", 2)
    monkeypatch.setattr(trees, "MOST_DOCUMENT_BYTES", 10)
    for name, content in {
        "large.zip": zipped({"a.csv": "1" * 2000}),
        "large.gz": gzip.compress(b"1" * 2000),
        "many.zip": zipped(dict.fromkeys("abc", "1")),
        "large.json": json.dumps(PAIRS),
    }.items():
        with pytest.raises(Refused, match="which is the limit"):
            imported(qgis, written(here / name, content))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"Rar!\x1a\x07", "RAR"),
        (b"\0\1\0\0Standard Jet DB\0", "Access"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('{"error": "No such site"}', "No such site"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("[" * 5000 + "]" * 5000, "nested too deeply"),
        (b"CDF\1 torn", "NetCDF"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_not_read_is_named(qgis, here, content, said):
    with pytest.raises(Refused, match=said):
        imported(qgis, written(here / "flows.csv", content))


@pytest.mark.parametrize(
    ("flow", "other"),
    [
        ("discharge/{}.csv", "precipitation/{}.csv"),
        ("{}_Q_mean.csv", "{}_Q_max.csv"),
        ("{}.csv", "{}_min.csv"),
    ],
)
def test_a_name_sets_a_file_apart_as_no_mean_flow(qgis, here, flow, other):
    files = {
        name.format(station): table(scale, header="date,value")
        for name, scale in ((flow, 1), (other, 9))
        for station in ("Avon", "Dee")
    }
    flows, log = imported(qgis, folder(here, files))
    assert flows == {"Avon": FLOWS, "Dee": FLOWS}
    assert f"'{other.format('Avon')}' is skipped" in log


def test_a_station_may_be_called_like_a_statistic(qgis, here):
    files = {"Max.csv": table(), "Dee.csv": table(2)}
    assert imported(qgis, folder(here, files))[0] == {"Max": FLOWS, "Dee": [3, 5, 7]}


def test_a_second_download_is_a_station_only_if_it_differs(qgis, here):
    files = {"Avon.csv": table(), "Avon (1).csv": table(), "Dee.csv": table(2)}
    flows, _ = imported(qgis, folder(here, {**files, "Dee (1).csv": table()}))
    assert flows == {"Avon": FLOWS, "Dee": [3, 5, 7], "Dee (1)": FLOWS}


@pytest.mark.parametrize("names", [["Avon_Jan", "Avon_Feb"], ["Avon_page1", "Avon_page2"]])
def test_months_and_pages_are_parts_of_one_record(names):
    january = np.array(DAYS, "M8[D]")
    assert ids_from_names(names, [january, january + 31]) == ["Avon", "Avon"]
    assert len(set(ids_from_names(names, [january, january]))) == 2


def test_a_list_of_stations_shows_up_a_wrong_unit(qgis, here):
    stations = "station_id,lat,lon,area_km2\nA1,60,10,100\nB2,61,10,100"
    files = {"A1.csv": table(1000), "B2.csv": table(), "stations.csv": stations}
    with pytest.raises(Refused, match=r"The flows of A1 \([^)]*\) are .*FLOW_UNIT"):
        imported(qgis, folder(here, files))
