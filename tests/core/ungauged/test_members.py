"""Members of estimated flows, and the decisions that they carry their error to."""

import numpy as np
import pytest
from basinwise.core import RiverModel, StreamflowModel, UngaugedFlows, flow_members
from basinwise.core.supply.risk import with_limits
from decisions import withheld_decisions
from regions import real_region
from rivers import region, terrain, weather

DATES, WEATHER = weather(2)


@pytest.fixture(scope="module")
def flows():
    model = RiverModel.fit(
        terrain(), [(9, 25), (59, 30)], WEATHER * [1.5, 40], DATES, snap_m=0, river_km2=20
    )
    return model.predict([(27, 26), (27, 34), (28, 30), (58, 30), (9, 25)])


def test_members_span_the_intervals_of_the_estimate(flows):
    members = flow_members(flows)
    assert with_limits(members.mean(axis=1)) == pytest.approx(flows.statistics["mean"], rel=0.03)
    assert members[..., 4] == pytest.approx(np.tile(flows.flow[:, 4], (40, 1)), rel=0.15)


def test_no_water_appears_between_sites_on_one_river(flows):
    members = flow_members(flows, downstream=[2, 2, 3, -1, 2])
    assert (members[..., [0, 1, 4]].sum(axis=2) <= members[..., 2] + 1e-9).all()
    assert (members[..., 2] <= members[..., 3] + 1e-9).all()
    assert np.corrcoef(members.mean(axis=1).T)[0, 1] > 0.99


def test_a_streamflow_model_keeps_each_members_level_and_seasons():
    record = np.random.default_rng(0).gamma(4, 2, (30, 12, 1))
    members = np.array([0.5 * record, record, record * np.linspace(1, 3, 12)[:, None]])
    model = StreamflowModel.from_json(StreamflowModel.fit(members, ["a"], [(0, 0)]).to_json())
    for number, member in enumerate(members):
        simulated = np.concatenate(list(model.simulate(3000, member=number)))
        assert simulated.mean(axis=0) == pytest.approx(member.mean(axis=0), rel=0.06)


def test_the_limits_hold_what_the_true_records_give(data):
    held, widths = withheld_decisions(real_region("swiss-rhine"))
    assert ((held.mean(axis=0) >= 0.85) & (held.mean(axis=0) <= 0.99)).all()
    assert np.median(widths[:, 1]) < 7


def test_every_member_runs_dry_where_the_gauge_does():
    basins, _, dates, flow = region(8, years=3)
    flow = np.maximum(flow - np.quantile(flow, 0.3, axis=0), 0)
    found = UngaugedFlows().fit(basins, flow, dates).predict(basins[:1])
    assert (flow_members(found) == 0).mean(axis=1) == pytest.approx(0.3, abs=0.02)
