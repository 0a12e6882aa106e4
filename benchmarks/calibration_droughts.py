"""Whether simulated droughts are as deep as real ones, judged without the plugin's statistics."""

import numpy as np
from cases import DATA
from flow_statistics import ten_day_means


def deepest_drought(flow, threshold):
    """By station, the largest summed deficit of a run of periods below the threshold."""
    deficit = (threshold - flow).reshape(-1, flow.shape[2])
    running, deepest = np.zeros((2, flow.shape[2]))
    for period in deficit:
        running = np.where(period > 0, running + period, 0)
        deepest = np.maximum(deepest, running)
    return deepest


def drought_ranks(record, blocks, method="site"):
    """By station, the share of simulated records whose deepest drought is less than the real one.

    A drought is a run of periods below the flow that one year in five falls short of.
    """
    from basinwise.core import StreamflowModel

    years, periods, stations = record.shape
    places = [(1e4 * station, 0) for station in range(stations)]
    model = StreamflowModel.fit(record, list(map(str, range(stations))), places, method=method)
    flow = np.concatenate(list(model.simulate(blocks * years)))
    side_by_side = flow.reshape(blocks, years, periods, stations).transpose(1, 2, 0, 3)
    threshold = np.quantile(record, 0.2, axis=0)
    simulated = deepest_drought(
        side_by_side.reshape(years, periods, -1), np.tile(threshold, blocks)
    )
    return (simulated.reshape(blocks, stations) < deepest_drought(record, threshold)).mean(axis=0)


def deepest_droughts(_bench):
    ranks = drought_ranks(ten_day_means(DATA / "delaware/daily_flow_m3s.csv"), blocks=1000)
    inside = int(((ranks >= 0.05) & (ranks <= 0.95)).sum())
    yield f"Delaware: {inside} of {len(ranks)} within the 5 to 95 % band; ranks {ranks.round(2)}"


CASES = [deepest_droughts]
