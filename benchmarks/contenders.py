"""One contender on one case, in a process of its own: `contenders.py NAME`.

It reads input.npz, writes answer.npy, and prints its seconds without imports and reading.
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

SILL, RANGE, NUGGET = 400.0, 15_000.0, 4.0
MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def _core():
    from embedded import load_plugin

    load_plugin()
    import basinwise.core

    return basinwise.core


def _model(given):
    core = _core()
    variogram = core.Variogram("exponential", SILL, RANGE, NUGGET)
    return core.Kriging(variogram=variogram, neighbours=int(given["neighbours"]))


def basinwise_kriging(given):
    model, executor = _model(given), ThreadPoolExecutor(os.cpu_count())
    yield
    found = model.fit(given["xy"], given["z"]).predict(given["targets"], executor=executor)
    yield found.value, found.se**2


def pykrige_kriging(given):
    from pykrige.ok import OrdinaryKriging

    parameters, count = (
        {"psill": SILL, "range": 3 * RANGE, "nugget": NUGGET},
        int(given["neighbours"]),
    )
    options = {"backend": "C", "n_closest_points": count} if count else {"backend": "vectorized"}
    yield
    model = OrdinaryKriging(*given["xy"].T, given["z"], "exponential", parameters)
    parts = [
        model.execute("points", *part.T, **options) for part in np.array_split(given["targets"], 25)
    ]
    yield np.hstack(parts)


def gstools_kriging(given):
    import gstools

    if given["neighbours"]:
        raise SystemExit("It has no moving neighbourhood.")
    model = gstools.Exponential(dim=2, var=SILL, len_scale=RANGE, nugget=NUGGET)
    # It is far the slowest, so a tenth of the targets is timed and counted ten times.
    yield 10
    kriging = gstools.krige.Ordinary(model, given["xy"].T, given["z"], exact=True, pseudo_inv=False)
    yield kriging(given["targets"][: len(given["targets"]) // 10].T, chunk_size=1000)


def basinwise_loading(given):
    from embedded import load_plugin
    from qgis.core import QgsApplication

    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], False)
    application.initQgis()
    yield
    plugin = load_plugin().classFactory(None)
    plugin.initProcessing()
    yield [[len(application.processingRegistry().algorithms())]]


def basinwise_loo(given):
    model = _model(given)
    yield
    found = model.fit(given["xy"], given["z"]).leave_one_out().predicted
    yield found.value, found.se**2


def basinwise_topkriging(given):
    core = _core()
    rings = np.split(given["vertices"], given["ends"][:-1])
    basins = [
        core.Outline([r for r, o in zip(rings, given["owner"]) if o == n])
        for n in range(len(given["z"]))
    ]
    model = core.TopKriging()  # The first use imports its family, which is not to be timed.
    yield
    yield [model.fit(basins, given["z"]).leave_one_out().predicted.value]


def basinwise_areas(given):
    core = _core()
    sources, targets = (
        [core.Outline([ring]) for ring in given[name]] for name in ("sources", "targets")
    )
    overlay = core.Overlay
    yield
    yield overlay(sources, targets).interpolate(given["z"], extensive=True)


def tobler_areas(given):
    import geopandas
    import shapely
    from tobler.area_weighted import area_interpolate

    columns = {f"z{step}": values for step, values in enumerate(given["z"])}
    sources = geopandas.GeoDataFrame(
        columns, geometry=shapely.polygons(given["sources"]), crs=32633
    )
    targets = geopandas.GeoDataFrame(geometry=shapely.polygons(given["targets"]), crs=32633)
    yield
    yield area_interpolate(sources, targets, extensive_variables=list(columns))[
        list(columns)
    ].values.T


def basinwise_flow(given):
    core = _core()
    yield
    yield [[core.Drainage(given["dem"], 1000, 1000).upstream_area().max()]]


def pyflwdir_flow(given):
    import pyflwdir

    pyflwdir.from_dem(given["dem"][:99, :99].copy()).upstream_area()  # Compiles it.
    yield
    yield [[pyflwdir.from_dem(given["dem"]).upstream_area().max()]]


def basinwise_simulation(given):
    stations = [str(n) for n in range(25)]
    model = _core().StreamflowModel.fit(given["flow"], stations, given["xy"])
    yield
    yield [[sum(chunk.size for chunk in model.simulate(10_000))]]


def numpy_simulation(given):
    yield
    yield [[np.random.default_rng(0).standard_normal(10_000 * 36 * 25).size]]


def basinwise_allocation(given):
    """By [measure, month and user], the mean shortage and the risk of all members."""
    run, passes = _core().shortage_risk, given["passes"]
    members = np.full((len(given["local"]), given["years"], 12, 31, len(passes)), np.nan)
    natural = (given["local"] @ passes).reshape(*members.shape[:2], 365, -1)
    members[:, :, np.arange(31) < MONTHS[:, None]] = natural
    scheme = {name: given[name] for name in ("demand", "priority", "intake", "downstream")}
    scheme.update(reservoirs=given["capacity"], owners=passes[:, given["intake"]])
    rules = {"demand_unit": "m3/s", "initial_share": 1, "reservoir_start": 1}
    yield
    risks = [run(flow, **scheme, **rules).baseline for flow in members]
    yield np.mean([[own.mean_shortage, own.risk] for own in risks], axis=0).reshape(2, -1)


def pywr_allocation(given):
    """A linear programme for each day, in m³/s and m³/s times days, with Basinwise's rule.

    The river is shared before any reservoir, and a reservoir serves the users at it and below it.
    Of Pywr's solvers, glpk-edge is the faster here.
    """
    import pandas as pd
    from pywr.core import Model, Scenario
    from pywr.nodes import Catchment, Link, Output, Storage
    from pywr.parameters import ArrayIndexedScenarioParameter
    from pywr.recorders import NumpyArrayNodeRecorder

    start, (count, days, _) = pd.Timestamp("2000-01-01"), given["local"].shape
    model = Model(start=start, end=start + pd.Timedelta(days=days - 1), solver="glpk-edge")
    members, stations, dams, recorders = Scenario(model, "members", size=count), [], {}, []
    for at, capacity in enumerate(given["capacity"] / 0.0864):
        stations.append(Link(model, f"s{at}"))
        flow = ArrayIndexedScenarioParameter(model, members, given["local"][..., at].T.copy())
        Catchment(model, f"c{at}", flow=flow).connect(stations[at])
        if capacity:
            full = {"max_volume": capacity, "initial_volume": capacity}
            dams[at] = Storage(model, f"d{at}", **full, cost=-0.5 - 1 / (2 + at))
            stations[at].connect(dams[at])
    for station, below in zip(stations, given["downstream"]):
        station.connect(stations[below] if below >= 0 else Output(model, "sea"))
    for number, (at, cost) in enumerate(zip(given["intake"], given["priority"] - 200.0)):
        user = intake = Output(model, f"u{number}", max_flow=given["demand"][number], cost=cost)
        if own := [dam for place, dam in dams.items() if given["passes"][place, at]]:
            intake = Link(model, f"i{number}")
            for source in (intake, *own):
                source.connect(user)
        intake.cost += 1000 * cost
        stations[at].connect(intake)
        recorders.append(NumpyArrayNodeRecorder(model, user))
    model.setup()
    yield
    model.run()
    unmet = 1 - np.dstack([own.data.T for own in recorders]) / given["demand"]
    sums = np.add.reduceat(unmet.reshape(-1, 365, len(recorders)), MONTHS.cumsum() - MONTHS, axis=1)
    yield [(sums.mean(axis=0) / MONTHS[:, None]).ravel(), (sums > 1e-6).mean(axis=0).ravel()]


def pywr_reservoir(given):
    """Volumes are in million m³, and each step is one period."""
    import pandas as pd
    from pywr.core import Model
    from pywr.nodes import Catchment, Output, Storage
    from pywr.parameters import ArrayIndexedParameter, InterpolatedVolumeParameter
    from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

    start = pd.Timestamp("2000-01-01")
    model = Model(start=start, end=start + pd.Timedelta(days=len(given["flow"]) - 1), timestep=1)
    dam = Storage(model, "dam", max_volume=20, min_volume=2, initial_volume=20, cost=-1)
    Catchment(model, "in", flow=ArrayIndexedParameter(model, given["flow"])).connect(dam)
    volumes = np.linspace(0, 20.1, 500)
    loss = InterpolatedVolumeParameter(model, dam, volumes, 0.3 * (volumes / 20) ** (2 / 3))
    user = Output(model, "user", max_flow=2, cost=-10)
    dam.connect(user)
    dam.connect(Output(model, "air", max_flow=loss, cost=-1000))
    dam.connect(Output(model, "river", max_flow=0.3, cost=-100))
    dam.connect(Output(model, "spill"))
    delivered, stored = NumpyArrayNodeRecorder(model, user), NumpyArrayStorageRecorder(model, dam)
    yield
    model.run()
    yield [[delivered.data.mean(), stored.data.mean(), (delivered.data < 2 - 1e-6).mean()]]


def pywr_works(given):
    """A chain of works, in m³/s and m³/s times days. Each claim outweighs all those below it."""
    import pandas as pd
    from pywr.core import Model
    from pywr.nodes import Catchment, Link, Output, Storage
    from pywr.parameters import ArrayIndexedParameter
    from pywr.recorders import NumpyArrayNodeRecorder

    start, steps = pd.Timestamp("2000-01-01"), len(given["local"])
    model = Model(start=start, end=start + pd.Timedelta(days=steps - 1), timestep=1)
    costs, supplies, above = iter(-(2.0 ** np.arange(20, 0, -1))), [], []
    for number, (rate, passing, mcm) in enumerate(given["works"]):
        first = Link(model, f"first{number}", max_flow=passing, cost=next(costs))
        user = Output(model, f"user{number}", max_flow=rate, cost=next(costs))
        full = {"max_volume": mcm / 0.0864, "initial_volume": mcm / 0.0864, "cost": next(costs)}
        work = Storage(model, f"work{number}", **full) if mcm else Link(model, f"work{number}")
        local = ArrayIndexedParameter(model, given["local"][:, number].copy())
        for source in (*above, Catchment(model, f"land{number}", flow=local)):
            source.connect(work)
        above = [first, Link(model, f"rest{number}")]
        for way in (user, *above):
            work.connect(way)
        supplies.append(NumpyArrayNodeRecorder(model, user))
    sea = Output(model, "sea")
    for source in above:
        source.connect(sea)
    supplies.append(NumpyArrayNodeRecorder(model, sea))
    yield
    model.run()
    yield [[supply.data.mean() for supply in supplies]]


def basinwise_works(given):
    core, steps = _core(), len(given["local"])
    from basinwise.core.flows.timeline import checked_record
    from basinwise.core.rivers.works import Works, as_used

    timeline, _ = checked_record(given["local"], np.datetime64("2000-01-01") + np.arange(steps))
    influences = [
        core.Influence(number, "reservoir", (0, 0), rate, capacity_mcm=mcm, release_m3s=passing)
        if mcm
        else core.Influence(number, "abstraction", (0, 0), rate, passing)
        for number, (rate, passing, mcm) in enumerate(given["works"])
    ][::-1]
    nodes, supplies = np.arange(len(influences)), []
    works = Works(influences, nodes, len(nodes) - nodes, [], 0)
    natural = given["local"].cumsum(axis=1).T[::-1, None]

    def operate(work, inflow):
        supplied, leaving = influences[work].operate(inflow, timeline)
        supplies.append(supplied.mean())
        return leaving

    yield
    last = works.pass_down(works.above(0), natural.__getitem__, operate)
    yield [[*supplies, as_used(natural[0], last).mean()]]


def basinwise_reservoir(given):
    dam = {
        "reservoirs": 20,
        "dead_storage": 2,
        "surface_km2": 3,
        "evaporation_mm": 100,
        "release": 0.3,
    }
    run, flow = _core().shortage_risk, given["flow"].reshape(-1, 12, 1)
    yield
    found = run(flow, [2], [1], intake=[0], reservoir_start=1, days=[1e6 / 86_400] * 12, **dam)
    risk = found.baseline
    yield [[2 * (1 - risk.mean_shortage.mean()), found.storage.mean(), risk.overall_risk[0]]]


def basinwise_gr4j(given):
    rain, pet = (np.tile(given[name][:, None], given["basins"]) for name in ("rain", "pet"))
    model = _core().RainfallRunoff(257.238, 1.012, 88.235, 2.208)
    yield
    yield [[model.run(rain, pet).runoff.mean()]]


def hydrogr_gr4j(given):
    """Its compiled function, without the tables around it."""
    from hydrogr._hydrogr import gr4j

    stores = np.array([0.3 * 257.238, 0.5 * 88.235]), np.zeros(20), np.zeros(40)
    yield
    for _ in range(given["basins"]):
        flow = gr4j([257.238, 1.012, 88.235, 2.208], given["rain"], given["pet"], *stores)[-1]
    yield [[flow.mean()]]


def pandas_copy(given):
    import pandas as pd

    yield
    table = pd.read_csv("long.csv", dtype={"station_id": str})
    table.to_csv("copy.csv", index=False)
    yield [[len(table)]]


if __name__ == "__main__":
    steps = globals()[sys.argv[1]](dict(np.load("input.npz")))
    times = next(steps) or 1
    start = time.perf_counter()
    answer = next(steps)
    print(times * (time.perf_counter() - start), flush=True)
    np.save("answer.npy", np.array(answer, dtype=float))
    os._exit(0)  # QGIS can crash as Python tears it down.
