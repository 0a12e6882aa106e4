"""Decisions from estimated flows, against the same decisions from the true records."""

import numpy as np
import pandas as pd
from basinwise.core import UngaugedFlows, abstraction, flow_members, shortage_risk, storage_yield
from basinwise.core.supply.risk import with_limits
from basinwise.core.supply.storage import sized_storage
from cases import DATA, chain_of_works
from files import points, write_layer
from regions import real_region
from versus import contend


def decisions(series, dates, central):
    """By [result, series]. The rules are fixed from the central estimate, as a user's would be."""
    mean, (q95, q80) = central.mean(), np.quantile(central, [0.05, 0.2])
    licence = abstraction(series, dates, hands_off=q95, max_take=mean, head=10)
    months = pd.DataFrame(series, dates).resample("MS").mean().to_numpy()
    by_year = months[: len(months) // 12 * 12].reshape(-1, 12, series.shape[1])
    users = np.arange(series.shape[1])
    risk = shortage_risk(by_year, np.full(len(users), q80), users, intake=users, demand_unit="m3/s")
    storage = storage_yield(by_year, [0.4 * mean], reliability=1)[:, 0]
    return np.array([risk.baseline.overall_risk, storage, licence.stop_days, licence.energy_mwh])


def withheld_decisions(region):
    """By [gauge, result] for the last ten years: if the limits held, and their relative width."""
    rows, held, widths = np.arange(len(region)), [], []
    flow, dates = region.flow[-3653:], region.dates[-3653:]
    rows = rows[np.isfinite(flow).mean(axis=0) > 0.5]
    for fold in range(5):
        kept, sites = rows[rows % 5 != fold], rows[rows % 5 == fold]
        sites = sites[np.isfinite(flow[:, sites]).all(axis=0)]
        model = UngaugedFlows().fit(
            region.basins(kept), flow[:, kept], dates, **region.traits(kept)
        )
        found = model.predict(region.basins(sites), **region.traits(sites))
        for place, members in enumerate(flow_members(found).transpose(2, 1, 0)):
            results = decisions(
                np.column_stack([flow[:, sites[place]], members]), dates, found.flow[:, place]
            )
            value, lower, upper = np.nan_to_num(with_limits(results[:, 1:].T), nan=np.inf)
            truth = np.nan_to_num(results[:, 0], nan=np.inf)
            held.append((lower <= truth) & (truth <= upper))
            widths.append((np.minimum(upper, 1e30) - lower) / np.clip(value, 1e-9, 1e15))
    return np.array(held), np.array(widths)


def decision_accuracy(_):
    for name in ("great-lakes", "swiss-rhine", "east-austria"):
        held, widths = withheld_decisions(real_region(name))
        results = zip(
            ("risk", "storage", "stop days", "energy"), held.mean(axis=0), np.median(widths, axis=0)
        )
        yield f"{name}, {len(held)} sites: " + "; ".join(
            "{} held {:.2f}, width {:.1f}".format(*x) for x in results
        )


def later_failures(flow, rate, capacity):
    """By [year, case], whether a reservoir fails on monthly flows by [year, month, case]."""
    mcm = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) * 0.0864
    stored, failed = capacity, np.zeros(flow[:, 0].shape, bool)
    for year, month in np.ndindex(flow.shape[:2]):
        stored = stored + (flow[year, month] - rate) * mcm[month]
        failed[year] |= stored < -1e-7
        stored = np.clip(stored, 0, capacity)
    return failed


def storage_reliability(_, years=20):
    """Each reservoir is sized on 20 years of a record, from every start, and run on the others."""
    for name in ("delaware", "east-austria"):
        table = pd.read_csv(DATA / name / "daily_flow_m3s.csv", index_col=0, parse_dates=True)
        months = table.resample("MS").mean().dropna(axis=1).to_numpy()
        record = months[: len(months) // 12 * 12].reshape(-1, 12, months.shape[1])
        flow = np.dstack([np.roll(record, -start, axis=0) for start in range(len(record))])
        flow /= flow[:years].mean(axis=(0, 1))
        for share in (0.3, 0.5, 0.7, 0.9):
            sized = sized_storage(flow[:years], [share], reliability=0.95)
            failed = later_failures(flow[years:], share, sized.storage[:, 0]).mean()
            yield (
                f"{name}, {record.shape[2]} gauges, {share:.0%} of the mean: stated "
                f"{sized.reliability.mean():.3f}, held {1 - failed:.3f}"
            )


def members_to_risk(bench):
    from basinwise.core.synthetic.region import SampleRegion

    bench.profile.run("sampledata", OUTPUT="s")
    ids, outlets = [f"I{n}" for n in range(20)], SampleRegion(1).ungauged.outlets[:20]
    write_layer(
        bench.folder / "i.gpkg",
        points(outlets),
        station_id=ids,
        priority=range(1, 21),
        demand_mcm=[0.3] * 20,
    )
    by_id = {"ID_FIELD": "station_id"}
    steps = {
        "siteflows": {
            "MODEL": "s/rivers.basinwise",
            "SITES": "i.gpkg",
            **by_id,
            "OUTPUT": "b.gpkg",
            "OUTPUT_MEMBERS": "m.csv",
        },
        "fitstreamflow": {"FLOWS": "m.csv", "STATIONS": "b.gpkg", **by_id, "OUTPUT": "m.json"},
        "simulatestreamflow": {"MODEL": "m.json", "OUTPUT": "f.csv"},
        "shortagerisk": {
            "FLOWS": "f.csv",
            "DEMAND": "b.gpkg",
            **by_id,
            "PRIORITY_FIELD": "priority",
            "INTAKES": "b.gpkg",
            "OUTPUT": "r.csv",
        },
    }
    costs = {name: bench.algorithm(name, **given) for name, given in steps.items()}
    total = sum(cost.seconds for cost in costs.values())
    yield f"40 members, 20 intakes (budget 120 s, 2 GB): {total:.0f} s; " + "; ".join(
        f"{n} {c}" for n, c in costs.items()
    )


def versus_reservoir(_):
    np.savez("input.npz", flow=np.random.default_rng(0).gamma(0.8, 3.3, 1200))
    for name in ("basinwise", "pywr"):
        found = contend(name, "reservoir")
        yield f"{name}: supply, storage, risk {found[1][0].round(4) if found else 'not measured'}"


def versus_works(_):
    np.savez("input.npz", **chain_of_works())
    for name in ("basinwise", "pywr"):
        found = contend(name, "works")
        yield f"{name}: five supplies, outflow {found[1][0].round(5) if found else 'not measured'}"


CASES = [decision_accuracy, storage_reliability, versus_reservoir, versus_works, members_to_risk]
