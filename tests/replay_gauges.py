"""Gauges for the replay server, in the layouts of the USGS and of Canada's GeoMet.

The values are real. The lists of gauges are laid out as the services' documents say.
"""

from __future__ import annotations

import base64
from functools import cache
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from osgeo import ogr

USGS = "https://api.waterdata.usgs.gov/ogcapi/v1/collections/"
CANADA = "https://api.weather.gc.ca/collections/"
CFS, SQUARE_MILE = 0.028316846592, 2.589988110336


@cache
def erie(data):
    """The gauges, their daily flows by [day, gauge], and the peaks of those in Michigan."""
    source = ogr.Open(str(data / "great-lakes/erie_gauges.gpkg"))
    gauges = pd.DataFrame(
        {**row.items(), "x": row.geometry().GetX(), "y": row.geometry().GetY()}
        for row in source.GetLayer()
    ).set_index("station_id")
    flows = pd.read_csv(data / "great-lakes/daily_flow_m3s.csv", index_col="date")
    peaks = pd.read_csv(data / "floods/michigan_peaks.csv", dtype={"station_id": str, "codes": str})
    return gauges, flows[gauges.index], peaks[peaks.station_id.isin(gauges.index)].fillna("")


def serve_erie(replay, data, withheld=()):
    """No answer has anything of a withheld gauge."""
    gauges, flows, peaks = erie(data)
    gauges = gauges.drop(list(withheld))
    is_canadian = gauges.index.str.contains("[A-Z]")
    serve_usgs(replay, gauges[~is_canadian], flows, peaks)
    serve_canada(replay, gauges[is_canadian], flows)


def feature(properties, place=None):
    geometry = place and {"type": "Point", "coordinates": list(place)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _within(gauges, request):
    west, south, east, north = map(float, request.query["bbox"].split(","))
    return gauges[gauges.x.between(west, east) & gauges.y.between(south, north)]


def _page(request, rows, start, default, most, onward):
    """The rows of one page, and the page without its features."""
    end = start + min(int(request.query.get("limit", default)), most)
    href = f"https://{request.host}{request.path}?{urlencode({**request.query, **onward(end)})}"
    links = [{"rel": "self", "href": request.url}]
    links += [{"rel": "next", "href": href}] * (end < len(rows))
    own = rows[start:end]
    return own, {"type": "FeatureCollection", "numberReturned": len(own), "links": links}


def _usgs_page(request, rows, properties_of, place_of=lambda row: None):
    start = int(base64.b64decode(request.query.get("cursor", "MA==")))
    own, page = _page(
        request, rows, start, 10, 50_000, lambda end: {"cursor": base64.b64encode(b"%d" % end)}
    )
    return {**page, "features": [feature(properties_of(row), place_of(row)) for row in own]}


_WORDS = {
    "1": "MAXDAILYMEAN",
    "2": "ESTIMATED",
    "3": "DAMFAILURE",
    "4": "LESSTHAN",
    "5": "UNKNOWNREGULATION",
    "6": "REGULATED",
    "7": "HISTORIC",
    "8": "GREATERTHAN",
    "9": "EVENT",
    "C": "URBAN",
}


def serve_usgs(replay, gauges, flows, peaks):
    def asked(request):
        ids = request.query["monitoring_location_id"].split(",")
        return [station for station in gauges.index if f"USGS-{station}" in ids]

    def of_flow(station):
        return {
            "monitoring_location_id": f"USGS-{station}",
            "time_series_id": f"ec{station}".ljust(32, "f"),
            "parameter_code": "00060",
            "unit_of_measure": "ft^3/s",
        }

    def series(gauge):
        days = flows[gauge.Index].dropna().index
        return {
            **of_flow(gauge.Index),
            "statistic_id": "00003",
            "monitoring_location_name": gauge.name,
            "site_type_code": "ST",
            "drainage_area": round(gauge.area_km2 / SQUARE_MILE, 2),
            "contributing_drainage_area": None,
            "begin": f"{days[0]}T05:00:00+00:00",
            "end": f"{days[-1]}T05:00:00+00:00",
        }

    def day(row):
        station, date, flow = row
        return {
            **of_flow(station),
            "statistic_id": "00003",
            "time": date,
            "value": None if np.isnan(flow) else f"{flow / CFS:.6g}",
            "approval_status": "Approved",
            "qualifier": ["ICE"] if np.isnan(flow) else None,
        }

    def peak(row):
        return {
            **of_flow(row.station_id),
            "value": f"{row.peak_m3s / CFS:.0f}",
            "time": row.date,
            "water_year": row.water_year,
            "qualifier": [_WORDS[code] for code in row.codes if code in _WORDS] or None,
        }

    def metadata(request):
        rows = list(_within(gauges, request).itertuples())
        return _usgs_page(request, rows, series, lambda gauge: (gauge.x, gauge.y))

    def daily(request):
        own = flows.loc[slice(*request.query["time"].split("/"))]
        rows = [(station, *row) for station in asked(request) for row in own[station].items()]
        order = np.random.default_rng(0).permutation(len(rows))  # The service's is not of time.
        return _usgs_page(request, [rows[number] for number in order], day)

    def annual(request):
        rows = peaks[peaks.station_id.isin(asked(request))]
        return _usgs_page(request, list(rows.itertuples()), peak)

    replay.route(f"{USGS}combined-metadata/items", metadata)
    replay.route(f"{USGS}daily/items", daily)
    replay.route(f"{USGS}peaks/items", annual)


def geomet_page(request, features):
    """Of the features that match each of the request's filters on a property."""
    filters = [(name, word) for name, word in request.query.items() if name.isupper()]
    rows = [own for own in features if all(own["properties"][k] == word for k, word in filters)]
    start = int(request.query.get("offset", 0))
    own, page = _page(request, rows, start, 500, 10_000, lambda end: {"offset": end})
    return {**page, "features": own, "numberMatched": len(rows)}


def serve_canada(replay, gauges, flows):
    """Erie's data have no Canadian peaks."""

    def stations(request):
        described = [
            feature(
                {
                    "STATION_NUMBER": gauge.Index,
                    "STATION_NAME": gauge.name,
                    "DRAINAGE_AREA_GROSS": gauge.area_km2,
                    "DRAINAGE_AREA_EFFECT": None,
                    "STATUS_EN": "Active",
                },
                (gauge.x, gauge.y),
            )
            for gauge in _within(gauges, request).itertuples()
        ]
        return geomet_page(request, described)

    def daily(request):
        station = request.query["STATION_NUMBER"]
        if station not in gauges.index:
            return geomet_page(request, [])
        own = flows[station].loc[slice(*request.query["datetime"].split("/"))]
        same = {"STATION_NUMBER": station, "LEVEL": 3.5, "DISCHARGE_SYMBOL_EN": None}
        days = [
            {**same, "DATE": date, "DISCHARGE": None if np.isnan(flow) else float(np.float32(flow))}
            for date, flow in own.items()
        ]
        place = gauges.x[station], gauges.y[station]
        return geomet_page(request, [feature(day, place) for day in days])

    replay.route(f"{CANADA}hydrometric-stations/items", stations)
    replay.route(f"{CANADA}hydrometric-daily-mean/items", daily)
    replay.route(f"{CANADA}hydrometric-annual-peaks/items", lambda own: geomet_page(own, []))
