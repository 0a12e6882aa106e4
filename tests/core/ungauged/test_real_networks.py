"""Dams, twins, a handful of gauges and site visits, against basins whose flows were kept back."""

import numpy as np
import pytest
from basinwise.core import InputError, UngaugedFlows
from basinwise.core.flows.skill import of_stations
from basinwise.core.ungauged.roles import Role
from regions import real_region
from rivers import awkward_network, region, square

BASINS, KM2, DATES, FLOW = region(40, years=4)
SITES = BASINS[25:]


def fitted(flow=FLOW, rows=None, **more):
    rows = rows or range(25)
    return UngaugedFlows().fit([BASINS[row] for row in rows], flow[:, rows], DATES, **more)


def roles(model):
    return model.regional.roles.role


def test_misfits_keep_their_own_flows_and_are_no_donors():
    assert not roles(fitted()).any()
    flow = FLOW.copy()
    flow[:, 3] *= 35.3
    flow[:, 7] = flow[:, 7].mean() * (1 + 0.5 * (np.arange(len(DATES)) % 7 < 5))
    model, without = fitted(flow), fitted(rows=[r for r in range(25) if r not in (3, 7)])
    assert np.flatnonzero(roles(model)).tolist() == [3, 7]
    assert model.predict(SITES).flow == pytest.approx(without.predict(SITES).flow, rel=1e-6)
    own = model.predict([BASINS[3], BASINS[7], BASINS[8]])
    assert own.flow == pytest.approx(flow[:, [3, 7, 8]], rel=1e-5)
    assert own.influenced_by.tolist() == [3, 7, -1]


def test_the_users_word_stands_and_a_gap_in_it_is_left_open():
    flow, regulated = FLOW.copy(), np.where(np.arange(25) == 7, np.nan, 0)
    flow[:, [3, 7]] *= 0.15
    model = fitted(flow, regulated=regulated)
    assert np.flatnonzero(roles(model)).tolist() == [7]
    own = model.predict([BASINS[3], BASINS[3] + 9e3])
    assert own.flow[:, 0] == pytest.approx(flow[:, 3], rel=1e-5)
    assert own.influenced_by.tolist() == [-1, -1]
    assert own.weights[1, 3] > 0
    found, left_open = (x.predict(SITES).statistics["mean"] for x in (model, fitted(flow)))
    assert found == pytest.approx(left_open, rel=0.05)
    assert model.leave_one_out().coverage[3] < 0.5  # Its own record did not widen its band.


@pytest.mark.parametrize("count", [3, 4, 5])
def test_a_handful_of_gauges_sets_none_aside(count):
    flow = FLOW.copy()
    flow[:, 0] = 0.2 * flow[::-1, 0]
    assert not roles(fitted(flow, range(count))).any()


def swiss(rows, **more):
    region = real_region("swiss-rhine")
    given = region.basins(rows), region.flow[:, rows], region.dates
    return UngaugedFlows().fit(*given, **region.traits(rows), **more)


def test_three_natural_swiss_gauges_stay_natural(data):
    ids = real_region("swiss-rhine").table.station_id
    assert not roles(swiss(np.flatnonzero(ids.isin(["2300", "2481", "2491"])))).any()


def test_a_layer_of_zeros_loses_no_accuracy_on_the_swiss_rhine(data):
    """With the field left open, the NSE is 0.837 and the mean's limits are 2.26 times apart."""
    model = swiss(np.arange(152), regulated=np.zeros(152))
    validation = model.validation
    assert set(roles(model)) == {Role.NATURAL, Role.TWIN}
    assert model.leave_one_out().overall()[0] > 0.83
    assert np.nanmedian(validation.upper[0] / validation.lower[0]) < 2.4


def test_below_a_dam_its_release_joins_the_natural_flow_of_the_land_between():
    dam, release = (
        square(5e5, 5.2e6, 100),
        np.full(len(DATES), 0.2) + np.arange(len(DATES)) % 2 / 50,
    )
    below, flow = square(5e5, 5.2e6, 300), np.column_stack([FLOW[:, :25], release])
    model = UngaugedFlows().fit([*BASINS[:25], dam], flow, DATES, regulated=np.arange(26) == 25)
    natural = fitted().predict([below, dam]).statistics["mean"][0]
    found = model.predict([below])
    assert found.statistics["mean"][0, 0] == pytest.approx(natural[0] - natural[1] + 0.21, rel=0.01)
    assert found.influenced_by.tolist() == [25]


def test_twins_are_merged_and_change_no_score():
    twice = fitted(rows=[*range(25), *range(12)])
    assert (roles(twice)[25:] == Role.TWIN).all()
    assert twice.leave_one_out().overall() == pytest.approx(fitted().leave_one_out().overall())


def test_a_gauge_that_was_moved_and_renamed_gives_one_record():
    flow = FLOW[:, [*range(9), 0]].copy()
    flow[700:, 0] = flow[:700, 9] = np.nan
    model = UngaugedFlows().fit([*BASINS[:9], BASINS[0] + 20], flow, DATES)
    assert model.predict(BASINS[:1]).flow[:, 0] == pytest.approx(FLOW[:, 0], rel=0.02)


def test_the_reported_coverage_can_fail():
    flow = FLOW.copy()
    flow[:, 4] *= np.exp(np.random.default_rng(0).normal(-0.3, 0.8, len(DATES)))
    assert fitted(flow, range(8)).leave_one_out().coverage[4] < 0.8


def test_the_band_holds_the_flowing_days_of_a_river_that_is_mostly_dry():
    flow = np.maximum(FLOW - np.quantile(FLOW, 0.8, axis=0), 0)
    model = fitted(flow)
    found, truth = model.predict(SITES), flow[:, 25:]
    held = ((found.lower <= truth) & (truth <= found.upper))[truth > 0].mean()
    reported = of_stations(model.leave_one_out(), np.ones(25, bool), flowing=True).overall()[2]
    assert held > 0.85
    assert reported == pytest.approx(held, abs=0.06)


def test_twelve_visits_find_a_sites_own_low_flows():
    random, truth = np.random.default_rng(0), FLOW.copy()
    truth[:, 25:] *= np.exp(random.normal(0, 0.3, 15))
    flow = truth.copy()
    for site in range(25, 40):
        flow[random.permutation(len(DATES))[12:], site] = np.nan
    wanted = np.quantile(truth[:, 25:], 0.05, axis=0)
    before, after = (
        model.predict(SITES).statistics["q95"] for model in (fitted(), fitted(flow, range(40)))
    )
    assert np.median(abs(after[0] / wanted - 1)) < 0.5 * np.median(abs(before[0] / wanted - 1))
    assert ((after[1] <= wanted) & (wanted <= after[2])).mean() >= 0.85


def test_the_interval_widens_beyond_the_gauges_and_only_the_hopeless_are_marked():
    x, y = BASINS[0].mean(axis=0) + 15e3
    found = fitted().predict(
        [square(x, y, 80), square(x, y, 3), square(x, y, 0.1), BASINS[0] + 9e5]
    )
    _, lower, upper = found.statistics["mean"]
    assert (np.diff(upper / lower) > 0).all()
    assert found.extrapolated == ["", "", "size", "space"]


def test_visits_alone_are_refused():
    with pytest.raises(InputError, match="add a gauge with a record"):
        fitted(np.where(np.arange(len(DATES))[:, None] < 9, FLOW, np.nan), range(3))


@pytest.mark.parametrize("seed", range(25))
def test_an_awkward_network_gets_sane_intervals(seed):
    basins, dates, flow, regulated, sites = awkward_network(seed)
    found = UngaugedFlows().fit(basins, flow, dates, regulated=regulated).predict(sites + basins)
    for value, lower, upper in [*found.statistics.values(), (found.flow, found.lower, found.upper)]:
        known = np.isfinite(value)
        assert ((lower >= 0) & (lower <= value) & (value <= upper) & (upper < np.inf))[known].all()
    _, lower, upper = found.statistics["mean"][:, : len(sites)]
    assert not (upper / lower > 200).any()
