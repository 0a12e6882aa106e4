"""Peaks as users bring them. The answers come with the files, or are worked by hand."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
from basinwise.algorithms.io.series.quantities import FLOW, PEAK
from basinwise.core import InputError

from .reading import read


def test_the_cases_of_peaks(qgis, data, here):
    cases = data.parent / "cases/peaks"
    for file, flood in pd.read_csv(cases / "answers.csv", index_col="file").flood100_m3s.items():
        given = {"PEAKS": cases / file, "METHOD": "gev", "RETURN_PERIODS": "100"}
        qgis.run("floodfrequency", **given, OUTPUT="o.csv")
        assert pd.read_csv("o.csv").flow_m3s.tolist() == pytest.approx([flood], abs=0.1), file


def peaks_of(path):
    series, _ = read(path, PEAK)
    texts, flag = series.flags
    rows = zip(series.station, series.day.astype("M8[Y]").astype(int) + 1970, series.value, flag)
    return {(series.stations[s], year): (flow, texts[code]) for s, year, flow, code in rows}


def test_real_peaks_of_the_usgs(qgis, data, here):
    island = peaks_of(data / "services/usgs/v0_peaks_puerto_rico.json")
    assert len(island) == 6
    assert island["50035000", 2017][0] == pytest.approx(8042, abs=0.5)
    codes = {station: code for (station, _), (_, code) in island.items()}
    assert [codes[x] for x in ("50055225", "50059050", "50128000")] == ["8", "6", "7"]
    with zipfile.ZipFile("pages.zip", "w") as archive:
        for page in (data / "services/usgs").glob("v1_peaks_*"):
            archive.write(page, page.name)
    river = {year: peak for (_, year), peak in peaks_of(Path("pages.zip")).items()}
    assert sorted(year for year in river if "7" in river[year][1]) == [1897, 1919, 1927]
    assert river[1897][0] == pytest.approx(707.92, abs=0.01)
    assert river[2010] == (pytest.approx(849.51, abs=0.01), "1")
    assert 1934 in river


def test_the_usgss_peaks_are_no_daily_flows(qgis, data):
    with pytest.raises(InputError, match="the maximum"):
        read(data / "services/usgs/v0_peaks_puerto_rico.json", FLOW)


@pytest.mark.parametrize("statistic", ["PEAK_CODE", "Sum_stat"])
def test_tidyhydats_peaks_are_the_largest_flows(qgis, here, statistic):
    kinds = {"Flow,{},MAX": 40, "Flow,{},MIN": 1, "Water Level,{},MAX": 300}
    rows = [f"08AA001,{k.format(1990 + n)},{v + n}" for n in range(12) for k, v in kinds.items()]
    del rows[0]
    Path("p.csv").write_text("\n".join([f"STATION_NUMBER,Parameter,Year,{statistic},Value", *rows]))
    assert read(Path("p.csv"), PEAK)[0].value.tolist() == list(range(41, 52))
