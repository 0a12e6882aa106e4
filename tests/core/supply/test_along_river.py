"""Allocation along a river: by hand, and against a linear programme."""

import numpy as np
import pytest
from basinwise.core import InputError, Outline, shortage_risk
from basinwise.core.geometry import nesting_of
from basinwise.core.supply.along_river import allocate_along_river
from basinwise.core.supply.dams import Dams
from basinwise.core.supply.scheme import Scheme, paths_of
from rivers import square
from scipy.optimize import linprog

A_MILLION_SECONDS = [1e6 / 86_400]
"""A period in which 1 m³/s is 1 million m³."""


def run(flows, demand, priority, intake, downstream, **more):
    """Each row of flows is a year of one period."""
    return shortage_risk(
        np.array(flows, dtype=float)[:, None],
        demand,
        priority,
        intake=intake,
        downstream=downstream,
        days=A_MILLION_SECONDS,
        **{"initial_share": 1, **more},
    )


def shortage(assessment):
    return assessment.baseline.mean_shortage[0].tolist()


@pytest.mark.parametrize(
    ("priority", "expected"), [([1, 2], [0, 1 / 3]), ([2, 1], [1 / 3, 0]), ([1, 1], [1 / 6, 1 / 6])]
)
def test_two_users_of_three_on_a_river_of_four_and_five(priority, expected):
    assert shortage(run([[4, 5]], [3, 3], priority, [0, 1], [1, -1])) == pytest.approx(expected)


def test_what_returns_can_be_taken_again():
    # The senior leaves 1 of the 5. At a return of a half, that lets the junior above take 2 of 4.
    found = run([[4, 5]], [4, 4], [2, 1], [0, 1], [1, -1], returned=[0.5, 0.9])
    assert shortage(found) == pytest.approx([0.5, 0])
    assert found.flow_left.ravel() == pytest.approx([2, 0])


def test_equals_above_a_confluence_rise_until_a_station_binds():
    # The left branch stops at 1 of 4. The other two share the 7 that are left: 7/10 each.
    found = run([[1, 6, 8]], [4, 4, 6], [1, 1, 1], [0, 1, 2], [2, 2, -1])
    assert shortage(found) == pytest.approx([0.75, 0.3, 0.3])


def test_a_river_that_shrinks_and_an_environmental_flow_at_one_station():
    found = run([[5, 3]], [4], [1], [0], [1, -1], environmental_flow=[0, 1])
    assert (shortage(found), found.flow_left.ravel().tolist()) == ([0.5], pytest.approx([3, 1]))


def test_two_reservoirs_serve_their_own_stations_and_those_below():
    # The wet year stores 3 above and 2 below. In the dry one the user on top has no reservoir, the
    # middle one draws 2 of the upper's 3, and the lowest gets the lower's 2 and the upper's last 1.
    found = run(
        [[10, 20, 30], [0, 0, 0]],
        [1, 2, 4],
        [1, 2, 3],
        [0, 1, 2],
        [1, 2, -1],
        reservoirs=[0, 3, 2],
        reservoir_start=0,
    )
    assert shortage(found) == pytest.approx([0.5, 0, 0.125])
    assert found.storage[:, 0].tolist() == [[3, 2], [0, 0]]
    assert found.flow_left[:, 0] == pytest.approx(np.array([[9, 14, 18], [0, 1, 0]]))


@pytest.mark.parametrize("capacity", [3, 60, 5000])
@pytest.mark.parametrize("demand", [1.2, 3.0])
def test_one_reservoir_at_one_station_is_the_reservoir_for_everybody(capacity, demand):
    given = np.random.default_rng(0).gamma(2, 0.5, (150, 12, 1)), [demand / 2] * 2, [1, 2]
    shared = shortage_risk(*given, reservoir_capacity=capacity)
    placed = shortage_risk(*given, intake=[0, 0], reservoirs=[capacity])
    assert placed.baseline.mean_shortage == pytest.approx(shared.baseline.mean_shortage)
    assert placed.storage == pytest.approx(shared.storage, abs=1e-6)
    assert placed.flow_left == pytest.approx(shared.flow_left, abs=1e-6)


def test_a_rate_follows_the_length_of_the_month_and_the_factors_scale():
    flow = np.full((1, 12, 1), 2.0)
    found = shortage_risk(flow, [2], [1], demand_unit="m3/s", flow_factor=0.9, demand_factor=1.2)
    assert found.baseline.mean_shortage.ravel() == pytest.approx([0.25] * 12)


def random_scheme(seed, initial_share):
    random = np.random.default_rng(seed)
    downstream = np.array(
        [random.choice([-1, *range(s + 1, 7)] + [min(s + 1, 6)] * (s < 6)) for s in range(7)]
    )
    intake, rank = random.integers(7, size=9), random.integers(4, size=9)
    scheme = Scheme(
        paths_of(downstream), intake, rank, random.choice([0, 0.4, 1], 9), initial_share
    )
    natural = random.gamma(1, 1, (8, 7)) @ scheme.passes * random.uniform(0.6, 1, (8, 7))
    capacity = random.uniform(1, 5, 7) * (random.random(7) < 0.35)
    return downstream, scheme, natural, random.uniform(0.2, 2, (8, 9)), capacity


def by_linear_programme(downstream, scheme, water, demand, have):
    """What each user gets of the water: rank by rank, the greatest share that equals can have."""
    usage = np.zeros((len(water), len(demand)))
    for user, station in enumerate(scheme.intake):
        usage[station, user] = 1
        while (station := downstream[station]) >= 0:
            usage[station, user] = 1 - scheme.returned[user]
    got = np.zeros(len(demand))
    for share in (scheme.initial_share, 1):
        for rank in np.unique(scheme.rank):
            lacking = np.maximum(share * demand - have - got, 0) * (scheme.rank == rank)
            while lacking.max() > 1e-9:
                room = np.maximum(water - usage @ got, 0)
                best = linprog([-1], (usage @ lacking)[:, None], room, bounds=(0, 1))
                got += best.x[0] * lacking
                lacking *= (1 - best.x[0]) * (best.ineqlin.marginals @ usage > -1e-12)
    return got


@pytest.mark.parametrize("seed", range(12))
def test_every_step_agrees_with_a_linear_programme_and_water_is_conserved(seed):
    downstream, scheme, natural, demand, capacity = random_scheme(seed, [1, 0.7][seed % 2])
    found = allocate_along_river(
        scheme, natural, demand, Dams(capacity, *np.zeros((3, len(capacity)))), 0.5, lambda _: None
    )
    serves, stored = scheme.passes[capacity > 0], found.start
    for step, delivered in enumerate(found.delivered):
        from_rivers = by_linear_programme(downstream, scheme, natural[step], demand[step], 0)
        from_store = by_linear_programme(
            downstream, scheme, stored @ serves, demand[step], from_rivers
        )
        assert delivered == pytest.approx(from_rivers + from_store, abs=1e-6)
        kept = (found.storage[step] - stored) @ serves
        assert found.left[step] == pytest.approx(natural[step] - delivered @ scheme.usage - kept)
        stored = found.storage[step]
    assert (found.left >= 0).all()
    assert ((found.storage >= 0) & (found.storage <= capacity[capacity > 0] + 1e-12)).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_juniors_demand_never_hurts_a_senior_within_a_step(seed):
    _, scheme, natural, demand, capacity = random_scheme(seed, 1)
    is_junior = scheme.rank >= 2
    before, after = (
        allocate_along_river(
            scheme,
            natural[:1],
            each[:1],
            Dams(capacity, *np.zeros((3, len(capacity)))),
            0.5,
            lambda _: None,
        ).delivered[0]
        for each in (demand, demand * (1 + 5 * is_junior))
    )
    assert after[~is_junior] == pytest.approx(before[~is_junior])


def test_who_is_upstream_follows_from_the_basins():
    rings = [
        square(0, 0, 400),
        square(0, 0, 4),
        square(0, 0, 100),
        square(9e4, 0, 9),
        square(1e4, 0, 16),
    ]
    downstream, clashes = nesting_of([Outline([ring]) for ring in rings])
    assert (downstream.tolist(), clashes.tolist()) == ([-1, 2, 0, -1, -1], [[4, 0]])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"downstream": [1, 0]}, "circle"),
        ({"returned": [1.5]}, "from 0 to 1"),
        ({"reservoir_capacity": 1}, "give reservoirs"),
        ({"intake": None}, "each subdivision's intake"),
    ],
)
def test_bad_arguments(more, message):
    with pytest.raises(InputError, match=message):
        shortage_risk(
            np.ones((1, 12, 2)), [1], [1], **{"intake": [0], "downstream": [1, -1], **more}
        )
