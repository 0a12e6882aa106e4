"""Allocation along a river: by hand, and against a linear programme."""

import numpy as np
import pytest
from basinwise.core import InputError, Outline, shortage_risk
from basinwise.core.geometry.nesting import nesting_of
from basinwise.core.supply.along_river import Water, allocate_along_river, usual_owners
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


def test_a_reservoir_serves_its_own_station_and_nobody_below():
    # The wet year stores 3 above and 2 below. In the dry one the user on top has no reservoir, the
    # middle one draws 2 of its 3, and the lowest gets only its own 2.
    given = [[10, 20, 30], [0, 0, 0]], [1, 2, 4], [1, 2, 3], [0, 1, 2], [1, 2, -1]
    found = run(*given, reservoirs=[0, 3, 2], reservoir_start=0)
    assert shortage(found) == pytest.approx([0.5, 0, 0.25])
    assert found.storage[:, 0].tolist() == [[3, 2], [1, 0]]
    assert found.flow_left[:, 0] == pytest.approx(np.array([[9, 14, 18], [0, 0, 0]]))

    owners = [[0, 0, 0], [0, 1, 1], [0, 0, 0]]
    found = run(*given, reservoirs=[0, 3, 2], reservoir_start=0, owners=owners)
    assert shortage(found) == pytest.approx([0.5, 0, 0.125])
    assert found.flow_left[1, 0] == pytest.approx([0, 1, 0])


def test_reservoirs_without_users_serve_those_below_and_the_lowest_is_drawn_first():
    found = run(
        np.zeros((4, 3)), [2], [1], [2], [1, 2, -1], reservoirs=[2, 2, 3], reservoir_start=1
    )
    assert found.storage[:, 0].tolist() == [[2, 2, 1], [2, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert shortage(found) == pytest.approx([0.125])


def test_what_an_owner_returns_is_river_water_again():
    dam = {"reservoirs": [9, 0], "reservoir_start": 1, "returned": [0.5, 0]}
    assert shortage(run([[0, 0]], [2, 4], [1, 2], [0, 1], [1, -1], **dam)) == [0, 0.75]


@pytest.mark.parametrize("initial_share", [0.7, 1])
@pytest.mark.parametrize("lower", [0, 0.5, 0.8])
def test_a_junior_at_a_station_that_dries_up_costs_a_senior_nothing(initial_share, lower):
    given = [[10, lower]], [1, 0.001], [1, 2], [0, 1], [1, -1]
    assert shortage(run(*given, initial_share=initial_share)) == [0, 1]


def test_such_a_junior_does_not_stop_a_seniors_reservoir_filling():
    given = [[10, 0], [0, 0]], [1, 0.001], [1, 2], [0, 1], [1, -1]
    found = run(*given, reservoirs=[5, 0], reservoir_start=0, initial_share=0.7)
    assert (shortage(found), found.storage.ravel().tolist()) == ([0, 1], [5, 4])


def test_a_junior_below_keeps_its_initial_share_of_water_that_reaches_it():
    found = run([[4, 5]], [3, 3], [1, 2], [0, 1], [1, -1], initial_share=0.7)
    assert shortage(found) == pytest.approx([0.1 / 3, 0.3])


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
    natural = random.gamma(1, 0.8, (8, 7)) @ scheme.passes
    capacity = random.uniform(1, 5, 7) * (random.random(7) < 0.35)
    return downstream, scheme, natural, random.uniform(0.2, 2, (8, 9)), capacity


def by_linear_programme(downstream, scheme, water, demand):
    """What each user gets of the water: rank by rank, the greatest share that equals can have."""
    usage = np.zeros((len(water), len(demand)))
    for user, station in enumerate(scheme.intake):
        usage[station, user] = 1
        while (station := downstream[station]) >= 0:
            usage[station, user] = 1 - scheme.returned[user]
    got = np.zeros(len(demand))
    for share in (scheme.initial_share, 1):
        for rank in np.unique(scheme.rank):
            lacking = np.maximum(share * demand - got, 0) * (scheme.rank == rank)
            while lacking.max() > 1e-9:
                room = np.maximum(water - usage @ got, 0)
                best = linprog([-1], (usage @ lacking)[:, None], room, bounds=(0, 1))
                got += best.x[0] * lacking
                lacking *= (1 - best.x[0]) * (best.ineqlin.marginals @ usage > -1e-12)
    return got


def allocated(scheme, natural, demand, capacity, release=0.0):
    """With reservoirs that start half full. The results are by step."""
    nowhere = np.zeros(natural.T.shape, dtype=bool)
    due = nowhere + release * (capacity > 0)[:, None]
    water = Water(natural.T, due, nowhere, ~nowhere, np.zeros(len(natural)))
    dams = Dams(capacity, *np.zeros((3, len(capacity))))
    owners = usual_owners(scheme.passes, scheme.intake) & (capacity > 0)[:, None]
    found = allocate_along_river(scheme, water, demand.T, dams, owners, 0.5, lambda _: None)
    return found.delivered.T, found.left.T, found.storage.T


@pytest.mark.parametrize("seed", range(12))
def test_every_step_agrees_with_a_linear_programme(seed):
    downstream, scheme, natural, demand, capacity = random_scheme(seed, [1, 0.7][seed % 2])
    delivered, _, _ = allocated(scheme, natural, demand, 0 * capacity)
    for step, found in enumerate(delivered):
        best = by_linear_programme(downstream, scheme, natural[step], demand[step])
        assert found == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("release", [0, 0.8])
@pytest.mark.parametrize("seed", range(24))
def test_water_is_conserved_at_every_station(seed, release):
    _, scheme, natural, demand, capacity = random_scheme(seed, [1, 0.7][seed % 2])
    delivered, left, storage = allocated(scheme, natural, demand, capacity, release)
    full = capacity[capacity > 0]
    kept = np.diff(storage, axis=0, prepend=full[None] / 2) @ scheme.passes[capacity > 0]
    assert left == pytest.approx(natural - delivered @ scheme.usage - kept, abs=1e-9)
    assert (left >= 0).all()
    assert ((delivered >= 0) & (delivered <= demand + 1e-12)).all()
    assert ((storage >= 0) & (storage <= full)).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_juniors_demand_never_hurts_a_senior_even_on_a_river_that_shrinks(seed):
    _, scheme, natural, demand, capacity = random_scheme(seed, 1)
    natural *= np.random.default_rng(seed).random(natural.shape)
    is_senior = scheme.rank < 2
    alone, with_juniors = (
        allocated(scheme, natural, each, 0 * capacity)[0] for each in (demand * is_senior, demand)
    )
    assert with_juniors[:, is_senior] == pytest.approx(alone[:, is_senior])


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
        ({"intake": [1], "downstream": [-1, 0], "owners": [[1], [0]]}, "An owner must draw"),
        ({"intake": None}, "each subdivision's intake"),
    ],
)
def test_bad_arguments(more, message):
    with pytest.raises(InputError, match=message):
        shortage_risk(
            np.ones((1, 12, 2)), [1], [1], **{"intake": [0], "downstream": [1, -1], **more}
        )
