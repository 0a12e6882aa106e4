"""Each family at its usual size and at ten times that, and a national water account."""

import numpy as np
import pandas as pd
import replay_gauges
import replay_terrain
from basinwise.core.synthetic.region import SampleRegion
from cases import (
    continent,
    daily_maps,
    depth_layer,
    long_table,
    random_field,
    relief,
    scattered,
)
from files import box, points, write_layer, write_raster
from floods import flood_inputs
from replay import Reply, replaying
from weather import SWISS


def _depths(folder, stations, months, side):
    random = np.random.default_rng(0)
    xy = random.uniform(0, side, (stations, 2))
    lasting = random_field(random, side / 8)(xy)
    logs = [1.5 + 0.3 * lasting + 0.15 * random_field(random, side / 8)(xy) for _ in range(months)]
    depth = 10 ** (logs + 0.08 * random.standard_normal((months, stations)))
    return depth_layer(
        folder / "depth.gpkg",
        xy,
        np.where(random.random(depth.shape) < 0.1, np.nan, depth),
        crs=3005,
    )


def _one_station(folder, time_column, times, flow_column):
    flows = np.random.default_rng(0).lognormal(2, 0.7, len(times)).round(3)
    table = pd.DataFrame({"station_id": "A", time_column: times, flow_column: flows})
    table.to_csv(folder / "one.csv", index=False)
    return folder / "one.csv"


def _swiss_squares(folder, count):
    """Ungauged basins of 64 km², under 22 years of the Swiss Rhine's weather."""
    corners = np.random.default_rng(0).uniform((4e5, 5.17e6), (5.3e5, 5.26e6), (count, 2))
    squares = [box(x, y, x + 8e3, y + 8e3) for x, y in corners]
    return {
        "TARGETS": write_layer(folder / "t.gpkg", squares, 32632),
        "WEATHER_STATIONS": f"{SWISS}/basins.gpkg|layername=basins",
        "P_TABLE": SWISS / "precipitation_mm.csv.gz",
        "T_TABLE": SWISS / "temperature_c.csv.gz",
        "STATISTICS": folder / "s.csv",
    }


def scaling(bench):
    bench.profile.run("sampledata", OUTPUT="sample")
    families = {
        "coupledrunoff, 70 basins": lambda f, n: {"GAUGED": continent(f, 70 * n, 1)[0]},
        "kriging, 2,000 points to 100,000 cells": lambda f, n: {
            "INPUT": scattered(f, 2000 * n),
            "FIELD": "z",
            "CELL_SIZE": 316 / n**0.5,
            "OUTPUT": f / "o.tif",
        },
        "hasm, 100,000 cells": lambda f, n: {
            "INPUT": scattered(f, 300),
            "FIELD": "z",
            "CELL_SIZE": 316 / n**0.5,
            "OUTPUT": f / "o.tif",
        },
        "wateryield, 24 months": lambda f, n: {
            "INPUT": _depths(f, 150, 24 * n, 5e5),
            "OUTPUT": f / "o.tif",
            "MONTHLY": f / "m.tif",
        },
        "dasymetricmodel, 365 days": lambda f, n: {
            **daily_maps(f, 365 * n),
            "OUTPUT_RASTER": f / "o.tif",
        },
        "dune, 1 million cells": lambda f, n: {
            "DEM": write_raster(
                f / "d.tif", relief(int(1000 * n**0.5)), (4e5, 30, 0, 5.3e6, 0, -30)
            ),
            "OUTPUT": f / "o.tif",
        },
        "simulatestreamflow, 1,000 years": lambda f, n: {
            "MODEL": "sample/streamflow_model.json",
            "YEARS": 1000 * n,
            "OUTPUT": f / "o.gpkg",
        },
        "importflows, 300,000 rows": lambda f, n: {
            "INPUT": long_table(f, 30 * n),
            "OUTPUT": f / "o.gpkg",
        },
        "riverflows, 356 reaches": lambda f, n: {
            "DEM": "sample/dem.tif",
            "GAUGES": "sample/gauges.gpkg",
            "ID_FIELD": "station_id",
            "FLOWS": "sample/daily_flow_m3s.csv",
            "STREAM_AREA": 20 / n,
            "OUTPUT": f / "o.gpkg",
        },
        "floodfrequency, 100 gauges": lambda f, n: {
            "PEAKS": flood_inputs(f, 100 * n)["PEAKS"],
            "OUTPUT": f / "o.csv",
        },
        "ungaugedfloods, 100 gauges": lambda f, n: flood_inputs(f, 100 * n),
        "abstraction, 300,000 rows": lambda f, n: {
            "FLOWS": long_table(f, 30 * n),
            "OUTPUT": f / "o.csv",
        },
    }
    yield from _at_both_sizes(bench, families)


def long_records(bench):
    def days(years):
        return np.arange("2000-01-01", f"{2000 + years}-01-01", dtype="M8[D]").astype(str)

    families = {
        "floodfrequency, 100 peaks at a gauge": lambda f, n: {
            "PEAKS": _one_station(f, "water_year", range(2021 - 100 * n, 2021), "peak_m3s"),
            "OUTPUT": f / "o.csv",
        },
        "abstraction, one station for 100 years": lambda f, n: {
            "FLOWS": _one_station(f, "date", days(100 * n), "flow_m3s"),
            "OUTPUT": f / "o.csv",
        },
        "ungaugedflows, 100 basins with 22 years of weather": lambda f, n: _swiss_squares(
            f, 100 * n
        ),
    }
    yield from _at_both_sizes(bench, families)


def _served_valley(server, cells, gauges):
    """A valley in Kansas with gauges down its river, as the services would give it for 30 years."""
    side, west, north = 2 * int(cells**0.5 / 2) + 1, -100, 40
    replay_terrain.serve_region(server, "na", *replay_terrain.valley(side, side), west, north)
    replay_terrain.serve_made_up_weather(server)
    rows = np.linspace(0, side - 1, gauges + 1).astype(int)[1:]
    x, y = west + side / 480, north - (rows + 0.5) / 240
    km2 = (rows + 1) * side * (111.2 / 240) ** 2 * np.cos(np.radians((y + north) / 2))
    ids, dates = [f"07{row:06}" for row in rows], np.arange("1991", "2021", dtype="M8[D]")
    places = pd.DataFrame({"name": ids, "x": x, "y": y, "area_km2": km2}, ids)
    flows = 0.003 * km2 * np.random.default_rng(0).lognormal(0, 0.7, (len(dates), gauges))
    peaks = pd.DataFrame({"station_id": []})
    replay_gauges.serve_usgs(server, places, pd.DataFrame(flows, dates.astype(str), ids), peaks)
    answers = {}

    def reply_to(request):
        """Each answer is made once, so that the best of three runs leaves out the server's time."""
        if request.url not in answers:
            reply = type(server).reply_to(server, request)
            answers[request.url] = Reply(reply.content(), reply.status, reply.headers)
        return answers[request.url]

    server.reply_to = reply_to
    return {"POINT": f"{x},{y[-1]} [EPSG:4326]", "START_YEAR": 1991, "END_YEAR": 2020}


def _intakes(folder, count):
    outlets = SampleRegion(1).ungauged.outlets[:count]
    return write_layer(folder / "i.gpkg", points(outlets), station_id=range(count))


def studies(bench):
    """The downloads come from the tests' server on loopback."""
    bench.profile.run("sampledata", OUTPUT="sample")
    papers = {"REPORT": "html", "PDF": "pdf", "DOCUMENT": "odt", "WORKBOOK": "xlsx"}
    with replaying(bench.folder / "cache") as server:
        bench.profile.environment.update(server.environment)
        families = {
            "downloaddata, 100,000 cells and 3 gauges": lambda f, n: {
                **_served_valley(server, 100_000 * n, 3 * n),
                "OUTPUT": f / "study",
            },
            "sitestudy, 2 turbines in four formats": lambda f, n: {
                "MODEL": "sample/rivers.basinwise",
                "SITES": _intakes(f, 2 * n),
                "ID_FIELD": "station_id",
                "GROSS_HEAD": 40,
                "TURBINE": "francis",
                **{name: f / f"o.{suffix}" for name, suffix in papers.items()},
            },
        }
        yield from _at_both_sizes(bench, families)


def _at_both_sizes(bench, families):
    for title, given in families.items():
        name, costs = title.partition(",")[0], []
        for times in (1, 10):
            folder = bench.folder / f"{name}{times}"
            folder.mkdir()
            costs.append(bench.algorithm(name, **given(folder, times)))
        yield f"{title}: {costs[0]}; ten times that: {costs[1]}"


def national(bench):
    side, half = 3.16e6, 1.58e6
    zones = write_layer(
        bench.folder / "zones.gpkg",
        [box(x, y, x + half, y + half) for x in (0, half) for y in (0, half)],
        3005,
    )
    given = {
        "INPUT": _depths(bench.folder, 2000, 360, side),
        "ZONES": zones,
        "CRS": "EPSG:3005",
        "CELL_SIZE": 10_000,
    }
    cost = bench.algorithm("wateryield", **given, OUTPUT="y.tif", ANNUAL="a.tif", YIELD="y.csv")
    yield f"2,000 stations, 4 zones, 360 months, 100,000 cells (budget 150 s, 2 GB): {cost}"


CASES = [scaling, long_records, studies, national]
