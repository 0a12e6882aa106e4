"""The rivers family and shortage along a river, against their budgets of time and memory."""

import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
from basinwise.core import Drainage
from basinwise.core.supply.scheme import paths_of
from cases import relief
from files import box, points, write_layer, write_raster
from loopback import Cluster
from measure import peak_megabytes
from river_accuracy import AUSTRIA, LAKES
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from versus import race


def ungauged(bench):
    flows = {"FLOWS": LAKES / "daily_flow_m3s.csv"}
    cost = bench.algorithm(
        "ungaugedflows", GAUGED=LAKES / "basins.gpkg", ID_FIELD="station_id", **flows
    )
    yield f"Great Lakes, validation (budget 30 s): {cost}"
    cost = bench.algorithm("fillflows", **flows, OUTPUT="f.csv")
    yield f"Great Lakes, filling: {cost}"
    layers = {
        "GAUGED": f"{AUSTRIA}/basins.gpkg|layername=basins",
        "TARGETS": f"{AUSTRIA}/basins.gpkg|layername=targets",
        "FLOWS": AUSTRIA / "daily_flow_m3s.csv",
    }
    for output in ("o.csv", "o.gpkg"):
        cost = bench.algorithm(
            "ungaugedflows", **layers, ID_FIELD="station_id", OUTPUT=output, STATISTICS="s.gpkg"
        )
        yield f"404 targets, 45 years, to {output} (budget 60 s, 1.5 GB): {cost}"


def erie(bench):
    cost = bench.algorithm(
        "riverflows",
        FLOW_DIRECTION=LAKES / "erie_d8_15s.tif",
        GAUGES=LAKES / "erie_gauges.gpkg",
        ID_FIELD="station_id",
        AREA_FIELD="area_km2",
        FLOWS=LAKES / "daily_flow_m3s.csv",
        STREAM_AREA=5,
        OUTPUT="r.gpkg",
        MODEL="m.basinwise",
    )
    yield f"Erie, rivers from 5 km² (budget 60 s): {cost}"
    yield clicks(bench)


def _network_inputs(folder, side, gauges):
    """Rough hills of 90 m cells, and 30 years of daily flows at gauges on their rivers."""
    random, dem = np.random.default_rng(0), relief(side)
    area = Drainage(dem, 90, 90).upstream_area()
    cells = random.permutation(np.argwhere(area > 30))[:gauges]
    km2, xy = area[tuple(cells.T)], (cells[:, ::-1] + 0.5) * (90, -90) + (3e5, 5.5e6)
    dates = np.arange("1991-01-01", "2021-01-01", dtype="M8[D]")
    noise = (
        random.standard_normal((len(dates), gauges))
        @ np.linalg.cholesky(np.exp(-cdist(xy, xy) / 4e5)).T
    )
    flow = 0.01 * km2 * np.exp(lfilter([0.3], [1, -0.9], noise, axis=0))
    for series in flow.T:  # Every gauge lacks up to three years.
        series[(start := random.integers(len(dates))) : start + random.integers(1100)] = np.nan
    ids = [f"G{number}" for number in range(gauges)]
    table = pd.DataFrame(flow.round(4), pd.Index(dates.astype(str), name="date"), ids)
    table.to_csv(folder / "f.csv")
    return {
        "DEM": write_raster(folder / "dem.tif", dem, (3e5, 90, 0, 5.5e6, 0, -90)),
        "GAUGES": write_layer(folder / "g.gpkg", points(xy), station_id=ids, km2=km2),
        "ID_FIELD": "station_id",
        "AREA_FIELD": "km2",
        "FLOWS": folder / "f.csv",
    }


def large_network(bench):
    given = _network_inputs(bench.folder, 4000, 200)
    cost = bench.algorithm(
        "riverflows", **given, STREAM_AREA=1.3, OUTPUT="r.csv", MODEL="m.basinwise"
    )
    reaches = len(pd.read_csv("r.csv", usecols=[0]))
    yield f"16 million cells, 200 gauges, {reaches:,} reaches (budget 300 s, 3 GB): {cost}"
    yield clicks(bench)


def continental(bench):
    """Through two Dask workers, with few reaches and with ten times as many."""
    given = _network_inputs(bench.folder, 7071, 2000)
    for stream_km2 in (4.5, 0.4):
        with ExitStack() as stack:
            cluster = Cluster(bench.folder / f"cluster {stream_km2}", stack)
            workers = [cluster.worker(name) for name in ("first", "second")]
            cost = bench.algorithm(
                "riverflows",
                **given,
                STREAM_AREA=stream_km2,
                SCHEDULER=cluster.address,
                OUTPUT="r.csv",
            )
            most = max(peak_megabytes(worker.pid) for worker in workers)
        reaches = len(pd.read_csv("r.csv", usecols=["reach_id"]))
        case = f"50 million cells, 2,000 gauges, {reaches:,} reaches"
        yield f"{case}: {cost}; a worker {most:,.0f} MB"


def clicks(bench):
    """What the map tool does in the background, at the largest river and at 19 random places."""
    from basinwise.algorithms.io.rasters.river_models import read_river_model
    from basinwise.algorithms.rivers.sites import clicked_node, site_at
    from qgis.core import QgsCoordinateTransformContext

    start = time.perf_counter()
    placed = read_river_model(bench.folder / "m.basinwise")
    loading, model, seconds = time.perf_counter() - start, placed.rivers, []
    nodes = np.append(
        model.land.area.argmax(), np.random.default_rng(0).choice(len(model.mean), 19)
    )
    for point in placed.located(model.network.pixels(nodes)):
        start = time.perf_counter()
        site_at(placed, clicked_node(placed, point, placed.crs, QgsCoordinateTransformContext(), 0))
        seconds.append(time.perf_counter() - start)
    return (
        f"reading the model {loading:.2f} s; a click (budget 1 s): median "
        f"{np.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
    )


def _scheme(members, years):
    """Ten tributaries of four stations each, on a main river of ten, and what joins each day."""
    random, shape = np.random.default_rng(0), (members, 365 * years)
    downstream = np.array([s + 1 if s % 5 < 4 else s + 5 for s in range(49)] + [-1])
    scheme = {
        "downstream": downstream,
        "passes": paths_of(downstream),
        "intake": random.integers(50, size=100),
        "priority": random.permutation(100) + 1,
        "demand": random.uniform(0.1, 0.4, 100),
        "capacity": np.isin(range(50), [2, 12, 24, 32, 39]) * 2.5,
    }
    weather = lfilter([0.4], [1, -0.85], random.standard_normal((*shape, 1)), axis=1)
    local = np.exp(weather + 0.3 * random.standard_normal((*shape, 50))).round(4)
    return {**scheme, "local": local, "years": years}


def versus_allocation(bench):
    for title, size in (("100 years of days", (1, 100)), ("40 members of 5 years", (40, 5))):
        title = f"50 intakes, 100 users, 5 reservoirs, {title}"
        yield from race(title, "allocation", ["pywr"], 1e-3, **_scheme(*size))
    given = _scheme(1, 100)
    passes, dates = given["passes"], np.arange("1921-01-01", 36_500, dtype="M8[D]").astype(str)
    ids = np.array([f"S{station}" for station in range(50)])
    flows = pd.DataFrame((given["local"][0] @ passes).round(4), pd.Index(dates, name="date"), ids)
    flows.to_csv("f.csv")
    users = {"intake": ids[given["intake"]], "demand_m3s": given["demand"]}
    pd.DataFrame({**users, "priority": given["priority"]}).to_csv("u.csv", index_label="id")
    owners = [",".join(map(str, np.flatnonzero(path[given["intake"]]))) for path in passes]
    dams = {"station_id": ids, "capacity_mcm": given["capacity"], "owner": owners}
    pd.DataFrame(dams).to_csv("r.csv", index=False)
    tops = passes.argmax(axis=0)
    basins = [box(5e5 + 1e3 * tops[s], 5e6, 5e5 + 1e3 * (s + 1), 5.001e6) for s in range(50)]
    cost = bench.algorithm(
        "shortagerisk",
        FLOWS="f.csv",
        DEMAND="u.csv",
        ID_FIELD="id",
        PRIORITY_FIELD="priority",
        INTAKES=write_layer(bench.folder / "b.gpkg", basins, station_id=ids),
        RESERVOIRS="r.csv",
        INITIAL_SHARE=1,
        OUTPUT="o.csv",
    )
    yield f"the 100 years, read and written (budget 20 s): {cost}; risk {cost.results['RISK']:.4f}"


CASES = [ungauged, erie, large_network, continental, versus_allocation]
