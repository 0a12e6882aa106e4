"""JSON, WaterML and NetCDF, each made here in an agency's layout."""

import gzip
import json

import numpy as np
import pytest
from embedded import Refused
from files import read_layer
from osgeo import gdal
from scipy.io import netcdf_file

from .downloads import CUBIC_FOOT, DAYS, FLOWS, PAIRS, imported, table, written, zipped

MILLISECONDS = [(1577836800000 + 86400000 * n, flow) for n, flow in enumerate(FLOWS)]


def usgs_series(code, name, unit, scale):
    values = [
        {"value": str(q * scale), "qualifiers": ["A"], "dateTime": f"{d}T00:00:00.000"}
        for d, q in PAIRS
    ]
    return {
        "sourceInfo": {"siteName": "SNOW CREEK", "siteCode": [{"value": "007", "network": "NWIS"}]},
        "variable": {
            "variableCode": [{"value": code}],
            "variableName": name,
            "unit": {"unitCode": unit},
            "options": {"option": [{"value": "Mean", "name": "Statistic", "optionCode": "00003"}]},
            "noDataValue": -999999.0,
        },
        "values": [{"value": values, "qualifier": [{"qualifierCode": "A", "qualifierID": 0}]}],
    }


JSON = {
    "records": [{"site_no": "007", "day_of": d, "flow": q, "stage": 9} for d, q in PAIRS],
    "station around": {
        "station": {"code": "007", "name": "Rain Hill"},
        "rows": [{"observedOn": d, "waterLevel": 9, "waterDischarge": q} for d, q in PAIRS],
    },
    "USGS": {
        "value": {
            "timeSeries": [
                usgs_series("00065", "Gage height, ft", "ft", 1),
                usgs_series("00060", "Streamflow, ft&#179;/s", "ft3/s", 1 / CUBIC_FOOT),
            ]
        }
    },
    "KISTERS": [
        {
            "station_no": "007",
            "parametertype_name": "Discharge",
            "ts_unitsymbol": "l/s",
            "rows": "3",
            "columns": "Timestamp,Value,Quality Code",
            "data": [[f"{d}T00:00:00.000+10:00", q * 1000, 10] for d, q in PAIRS],
        }
    ],
    "SMHI": {
        "parameter": {"key": "1", "name": "Vattenföring (Dygn)", "unit": "m³/s"},
        "station": {"key": "007", "name": "X"},
        "value": [{"date": t, "value": q, "quality": "G"} for t, q in MILLISECONDS],
    },
    "features": {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [8, 50]},
                "properties": {"STATION_NUMBER": "007", "DATE": d, "LEVEL": None, "DISCHARGE": q},
            }
            for d, q in PAIRS
        ],
    },
    "lists": {
        "latitude": 50.1,
        "daily_units": {"time": "iso8601", "river_discharge": "l/s"},
        "daily": {"time": DAYS, "river_discharge": [q * 1000 for q in FLOWS]},
    },
    "by date": {"flow": dict(MILLISECONDS)},
    "by row": {"date": dict(enumerate(DAYS)), "flow": dict(enumerate(FLOWS))},
    "under a time": [{"date": d, "sites": [{"site": "007", "flow": q}]} for d, q in PAIRS],
    "terse": {"station": "007", "unit": "l/s", "data": [{"t": d, "v": q * 1000} for d, q in PAIRS]},
    "header first": [["date", "flow"], *PAIRS],
}


@pytest.mark.parametrize("shape", JSON)
def test_json(qgis, here, shape):
    text = json.dumps(JSON[shape])
    path = written(here / ("x.json" if "007" in text else "007.json"), text)
    assert imported(qgis, path)[0] == {"007": FLOWS}


def test_json_by_line_and_by_station(qgis, here):
    lines = "\n".join(map(json.dumps, JSON["records"]))
    assert imported(qgis, written(here / "x.jsonl", lines))[0] == {"007": FLOWS}
    keyed = {name: [{"date": d, "flow": q} for d, q in PAIRS] for name in ("A1", "B2")}
    for document in (keyed, [{"id": name, "rows": rows} for name, rows in keyed.items()]):
        flows, _ = imported(qgis, written(here / "x.json", json.dumps(document)))
        assert flows == {"A1": FLOWS, "B2": FLOWS}


def test_json_of_levels_is_no_flow(qgis, here):
    levels = {"parameter": "water level", "data": [{"time": d, "value": q} for d, q in PAIRS]}
    with pytest.raises(Refused, match="stage"):
        imported(qgis, written(here / "x.json", json.dumps(levels)))


def observation(what, unit, kind, scale=1, timed=True):
    points = "".join(
        f"<w:point><w:MeasurementTVP>{f'<w:time>{day}T00:00:00+10:00</w:time>' * timed}"
        f"<w:value>{flow * scale}</w:value></w:MeasurementTVP></w:point>"
        for day, flow in PAIRS
    )
    return f"""<om:OM_Observation><om:observedProperty x:title="{what}"/>
      <om:featureOfInterest x:href="http://example.org/stations/007" x:title="Avon at Bath"/>
      <om:result><w:MeasurementTimeseries><w:metadata><w:MeasurementTimeseriesMetadata>
        <w:baseTime>2020-01-01T00:00:00+10:00</w:baseTime><w:spacing>P1D</w:spacing>
      </w:MeasurementTimeseriesMetadata></w:metadata>
      <w:defaultPointMetadata><w:DefaultTVPMeasurementMetadata><w:uom code="{unit}"/>
        <w:interpolationType x:href="http://example.org/interpolationType/{kind}"/>
      </w:DefaultTVPMeasurementMetadata></w:defaultPointMetadata>{points}
      <w:point><w:MeasurementTVP><w:value xsi:nil="true"/></w:MeasurementTVP></w:point>
      </w:MeasurementTimeseries></om:result></om:OM_Observation>"""


def waterml(*observations):
    prefixes = " ".join(f'xmlns:{x}="http://example.org/{x}"' for x in ("w", "om", "x", "xsi"))
    return f"<w:Collection {prefixes}>{''.join(observations)}</w:Collection>"


@pytest.mark.parametrize("timed", [True, False])
def test_waterml_gives_the_mean_flow_alone(qgis, here, timed):
    document = waterml(
        observation("Water Course Level", "m", "AverageSucc", 7),
        observation("Water Course Discharge", "cumec", "MaxSucc", 9),
        observation("Water Course Discharge", "[ft_i]3/s", "AverageSucc", 1 / CUBIC_FOOT, timed),
    )
    assert imported(qgis, written(here / "x.xml", document))[0] == {"007": FLOWS}


def test_other_xml_with_dated_records(qgis, here):
    values = "".join(f'<value dateTime="{d}T00:00:00">{q * 1000}</value>' for d, q in PAIRS)
    document = f"""<timeSeries><sourceInfo><siteCode network="N">007</siteCode></sourceInfo>
      <variable><variableName>Discharge</variableName><unit><unitCode>l/s</unitCode></unit>
      </variable><values>{values}</values></timeSeries>"""
    assert imported(qgis, written(here / "x.xml", document))[0] == {"007": FLOWS}


def netcdf(path, sizes, **variables):
    with netcdf_file(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, (dimensions, values, attributes) in variables.items():
            variable = file.createVariable(name, np.asarray(values).dtype, dimensions.split())
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


SINCE = {"units": "days since 2020-01-01"}
TIME = ("time", [0.0, 1, 2], SINCE)


def test_netcdf_4_as_the_grdc_writes_it(qgis, here):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(here / "GRDC-Daily.nc"))
    root = dataset.GetRootGroup()
    time, ids = root.CreateDimension("time", "", "", 3), root.CreateDimension("id", "", "", 2)
    for name, dimensions, kind, unit, values in [
        ("time", [time], gdal.GDT_Float64, "days since 1700-01-01", 116877.0 + np.arange(3)),
        ("id", [ids], gdal.GDT_Int32, "", [6335020, 6335060]),
        ("runoff_mean", [time, ids], gdal.GDT_Float32, "m3/s", np.c_[FLOWS, [4.1, -999, 6]]),
        ("area", [ids], gdal.GDT_Float32, "km2", [100, -999]),
        ("geo_x", [ids], gdal.GDT_Float32, "degree_east", [6.4, 7]),
        ("geo_y", [ids], gdal.GDT_Float32, "degree_north", [51.8, 51]),
    ]:
        array = root.CreateMDArray(name, dimensions, gdal.ExtendedDataType.Create(kind))
        array.SetUnit(unit)
        array.WriteArray(np.array(values, float))
    array = root.CreateMDArray("station_name", [ids], gdal.ExtendedDataType.CreateString())
    array.Write(["REES", "KOELN"])
    del array, time, ids, root, dataset
    flows, _ = imported(qgis, here / "GRDC-Daily.nc", STATIONS=here / "s.gpkg")
    assert flows == {"6335020": FLOWS, "6335060": [4.1, 6]}
    stations = read_layer(here / "s.gpkg")
    assert list(stations.name) == ["REES", "KOELN"]
    assert list(stations.area_km2.isna()) == [False, True]


def test_netcdf_as_caravan_writes_it(qgis, here):
    series = dict.fromkeys(["total_precipitation_sum", "streamflow"], ("date", FLOWS, {}))
    path = netcdf(here / "camels_1.nc", {"date": 3}, date=("date", TIME[1], SINCE), **series)
    with pytest.raises(Refused, match="FLOW_AREA"):
        imported(qgis, path)
    assert imported(qgis, path, FLOW_AREA=86.4)[0] == {"camels_1": FLOWS}


def test_netcdf_that_is_packed_or_ragged(qgis, here):
    ids = ("n letters", np.array([list("007"), list("A12")], "S1"), {"cf_role": "timeseries_id"})
    about = {"units": "m3 s-1", "long_name": "discharge"}
    packed = np.array([[3, 5, 7], [2, -1, 4]], "i2")
    packing = {**about, "scale_factor": 0.5, "_FillValue": np.int16(-1)}
    sizes = {"n": 2, "letters": 3, "time": 3, "obs": 5}
    path = netcdf(here / "a.nc", sizes, label=ids, time=TIME, dis=("n time", packed, packing))
    assert imported(qgis, path)[0] == {"007": FLOWS, "A12": [1, 2]}
    rows = {"time": ("obs", [0.0, 1, 2, 0, 2], SINCE), "dis": ("obs", [*FLOWS, 1, 2], about)}
    for layout in (
        ("n", np.array([3, 2], "i4"), {"sample_dimension": "obs"}),
        ("obs", np.array([0, 0, 0, 1, 1], "i4"), {"instance_dimension": "n"}),
    ):
        path = netcdf(
            here / f"{layout[0]}.nc",
            {"n": 2, "letters": 3, "obs": 5},
            label=ids,
            rows=layout,
            **rows,
        )
        assert imported(qgis, path)[0] == {"007": FLOWS, "A12": [1, 2]}


def test_netcdf_values_beyond_the_valid_range_are_missing(qgis, here):
    flow = ("time", [*FLOWS, 700], {"units": "m3/s", "valid_max": 500.0})
    path = netcdf(here / "007.nc", {"time": 4}, time=("time", [0.0, 1, 2, 3], SINCE), flow=flow)
    assert imported(qgis, path)[0] == {"007": FLOWS}


def test_a_netcdf_grid_is_named(qgis, here):
    grid = ("time y x", np.ones((3, 2, 2)), {})
    with pytest.raises(Refused, match="NetCDF grid"):
        imported(qgis, netcdf(here / "g.nc", {"time": 3, "y": 2, "x": 2}, time=TIME, dis=grid))


def test_every_format_serves_as_flows(qgis, here):
    flow = ("time", FLOWS, {"units": "m3/s"})
    for path in (
        written(here / "007.csv.gz", gzip.compress(table().encode())),
        written(here / "a.zip", zipped({"007.csv": table()})),
        written(here / "a.json", json.dumps(JSON["USGS"])),
        written(here / "a.xml", waterml(observation("Discharge", "m3/s", "AverageSucc"))),
        netcdf(here / "007.nc", {"time": 3}, time=TIME, flow=flow),
    ):
        log = qgis.run("flowstatistics", FLOWS=path, OUTPUT=here / "o.gpkg").log
        assert "3 daily flows from 2020-01-01 to 2020-01-03, at 1 station: 007" in log
    path = written(here / "b.zip", zipped({"A1.csv": table(), "B2.csv": table()}))
    assert "A1, B2" in qgis.run("flowstatistics", FLOWS=path, OUTPUT=here / "o.gpkg").log


def test_the_true_unit_overrules_the_file(qgis, here):
    path = written(here / "a.csv", table(1000, header="date,flow (m3/s)"))
    assert imported(qgis, path, TRUE_UNIT="l/s")[0] == {"a": FLOWS}
    with pytest.raises(Refused, match="TRUE_UNIT"):
        imported(qgis, path, TRUE_UNIT="buckets")


def test_json_with_dates_and_values_in_turn(qgis, here):
    tree = {
        "station": {"id": 39001},
        "data-type": {"name": "Gauged Daily Flow", "units": "m3/s"},
        "data-stream": [cell for pair in PAIRS for cell in pair],
    }
    assert imported(qgis, written(here / "a.json", json.dumps(tree)))[0] == {"39001": FLOWS}


def test_json_series_that_only_their_places_tell_apart(qgis, here):
    tree = [
        {"latitude": north, "longitude": 10.5, "daily": {"time": DAYS, "river_discharge": flows}}
        for north, flows in ((59.5, FLOWS), (60.5, [3, 5, 7]))
    ]
    flows, _ = imported(qgis, written(here / "a.json", json.dumps(tree)))
    assert flows == {"59.5 10.5": FLOWS, "60.5 10.5": [3, 5, 7]}


def test_each_measure_of_the_environment_agency_is_its_own_station(qgis, here):
    rows = [
        f"http://example.org/id/measures/{station}-flow-m-86400-m3s-qualified,{day},{flow * scale}"
        for station, scale in (("abc", 1), ("def", 2))
        for day, flow in PAIRS
    ]
    path = written(here / "a.csv", "\n".join(["measure,date,value", *rows]))
    assert imported(qgis, path)[0] == {"abc": FLOWS, "def": [3, 5, 7]}
