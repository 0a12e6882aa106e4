"""What a shortage study leans on: deep droughts, the reservoir's start, and distant records."""

import json

import numpy as np
import pytest
from basinwise.core import StreamflowModel, allocate, shortage_risk
from calibration_droughts import deepest_drought, drought_ranks
from flow_statistics import ten_day_means
from headless import ROOT


def test_the_measure_of_a_drought_worked_by_hand():
    flow = np.array([5, 1, 2, 4, 0, 5.0]).reshape(2, 3, 1)
    assert deepest_drought(flow, np.full((3, 1), 3.5)).tolist() == [4]


def test_delawares_deepest_droughts_are_within_the_simulated_band(data):
    ranks = drought_ranks(ten_day_means(data / "delaware/daily_flow_m3s.csv"), blocks=300)
    assert ((ranks >= 0.05) & (ranks <= 0.95)).sum() >= 7


def test_a_first_filling_is_no_drought():
    flow = np.tile([0.0] * 4 + [5.0] * 8, (3, 1))[..., None]
    given = {"demand": [2], "priority": [1], "reservoir_capacity": 10}
    assert shortage_risk(flow, **given).baseline.overall_risk.tolist() == [0]
    empty = shortage_risk(flow, **given, reservoir_start=0)
    assert empty.baseline.overall_risk == pytest.approx([4 / 36])


def test_a_reservoir_that_never_fills_does_not_start_full():
    allocation = allocate([[0], [3]], [[2], [2]], [1], capacity=100, stored=None)
    assert allocation.delivered.ravel().tolist() == [1, 2]


@pytest.mark.parametrize("method", ["site", "pooled"])
@pytest.mark.parametrize("km", [30, 3000])
def test_records_that_never_overlap_correlate_by_their_distance(method, km):
    # Two rivers that remember alike. Ones that do not cannot be so closely correlated.
    half = np.random.default_rng(0).gamma(9, 1, (15, 12))
    record = np.full((30, 12, 2), np.nan)
    record[:15, :, 0], record[15:, :, 1] = half, 2 * half
    model = StreamflowModel.fit(record, ["a", "b"], [(0, 0), (1000 * km, 0)], method=method)
    flow = np.concatenate(list(model.simulate(500)))
    anomalies = ((flow - flow.mean(axis=0)) / flow.std(axis=0)).reshape(-1, 2)
    assert np.corrcoef(anomalies.T)[0, 1] == pytest.approx(np.exp(-km / 300), abs=0.07)


@pytest.mark.parametrize("name", ["pooled_1", "site_1", "site_2", "site_3", "site_4"])
def test_an_old_model_is_saved_whole_in_the_present_format(name):
    old = StreamflowModel.from_json((ROOT / f"tests/fixtures/streamflow_{name}.json").read_text())
    assert json.loads(old.to_json())["format_version"] == 4
    new = StreamflowModel.from_json(old.to_json())
    assert (new.members, new.knows_days) == (old.members, old.knows_days)
    assert np.array_equal(next(new.simulate(2)), next(old.simulate(2)))
