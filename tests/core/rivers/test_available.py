"""Water available, against cases worked by hand and against proposing the take."""

import numpy as np
import pytest
from basinwise.core import Influence, RiverModel
from basinwise.core.flows.timeline import checked_record
from basinwise.core.rivers.available import Terms, largest_take, water_available
from basinwise.core.rivers.what_if import q95_changes
from basinwise.core.support.progress import silent
from cases import chain_of_works
from contenders import basinwise_works
from rivers import terrain, weather

DAYS = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
YEAR = checked_record(np.ones(365), DAYS)[0]
FLOW = np.repeat([10.0, 5, 2], [219, 73, 73])
"""It is 2 for a fifth of the year, from 20 October."""


def take(name, rate, **more):
    return Influence(name, "abstraction", (0, 0), rate, **more)


def dam(rate, days_of_store, **more):
    return Influence("dam", "reservoir", (0, 0), rate, capacity_mcm=0.0864 * days_of_store, **more)


def available(below=(), reliability=0.9, hands_off=1.0, flow=FLOW):
    found = largest_take(flow, 2.0, below, YEAR, Terms(reliability, hands_off))
    return pytest.approx(found.flow_m3s, rel=1e-3), found.limited_by, found.is_short_already


def test_the_own_hands_off_flow_binds():
    assert available() == (1, "", False)
    assert available(reliability=1) == (1, "", False)
    assert available(reliability=0.75) == (4, "", False)
    assert available(reliability=0.75, hands_off=None) == (3, "", False)
    assert available(hands_off=3) == (0, "", False)
    assert available([(take("mill", 0.5), FLOW)]) == (1, "", False)


def test_a_take_or_its_hands_off_flow_downstream_binds():
    assert available([(take("mill", 2.6), FLOW + 1)]) == (0.4, "mill", False)
    assert available([(take("mill", 0.5, hands_off_m3s=2.2), FLOW + 1)]) == (0.3, "mill", False)


def test_the_tightest_of_a_chain_is_named():
    works = Influence("works", "discharge", (0, 0), 0.5)
    chain = [(take("mill", 1.2), FLOW), (works, FLOW - 1.2), (take("town", 1.1), FLOW - 0.7)]
    assert available([*chain, (take("farm", 0.1), FLOW)]) == (0.2, "town", False)


def test_a_seasonal_take_counts_its_own_days():
    # It asks in September and October: 49 days of 5, and 12 of 2, which are 3 % of the year.
    autumn = take("farm", 0, monthly=[0] * 8 + [1.7, 1.7, 0, 0])
    assert available([(autumn, FLOW)]) == (0.3, "farm", False)
    assert available([(take("farm", 0, monthly=[8] * 6 + [0] * 6), FLOW)]) == (1, "", False)


def test_a_reservoir_downstream_binds_once_it_would_run_dry():
    # For 73 days it lacks 2.5 - 2 + take, and holds 73 times 0.75.
    for own in (dam(2.5, 54.75), dam(2, 54.75, release_m3s=0.5), dam(0, 54.75, release_m3s=2.5)):
        assert available([(own, FLOW)], reliability=1) == (0.25, "dam", False)


def test_a_reservoir_shields_the_take_below_it():
    below = [(dam(0, 200, release_m3s=2), FLOW), (take("mill", 2), FLOW)]
    assert available(below) == (1, "", False)


def test_a_take_that_is_short_already_loses_nothing():
    mill = [(take("mill", 3), FLOW)]
    assert available(mill) == (0, "mill", True)
    # A take that stops on the mill's short days may have what the mill leaves on the others.
    assert available([(take("mill", 3, monthly=[0] * 8 + [3] * 4), FLOW)], 0.75, 2) == (
        2,
        "mill",
        True,
    )


def test_gaps_are_no_dry_days():
    flow = np.where(np.arange(365) % 4, FLOW, np.nan)
    below = [(take("mill", 2.6), flow + 1)]
    assert available(below, flow=flow) == (0.4, "mill", False)
    assert np.isnan(largest_take(FLOW * np.nan, np.nan, below, YEAR, Terms()).flow_m3s)


@pytest.fixture(scope="module")
def rivers():
    dates, flow = weather(3)
    model = RiverModel.fit(terrain(), [(20, 30), (40, 30), (59, 30)], flow * [10, 20, 30], dates)
    works = [
        Influence("dam", "reservoir", (34, 30), 4, capacity_mcm=5, release_m3s=2),
        Influence("town", "abstraction", (50, 30), 4, hands_off_m3s=0.5),
        Influence("aside", "abstraction", (45, 20), 100),
    ]
    return model.rivers.with_proposed(works)


def test_the_mapped_change_is_that_of_the_sites_own_q95(rivers):
    tried = rivers.with_proposed([Influence("new", "abstraction", (28, 30), 1)])
    nodes = rivers.network.labels[[10, 28, 33, 40, 59], 30].astype(int)
    before, after = (own.flows(nodes).statistics["q95"][0] for own in (rivers, tried))
    changes = q95_changes(rivers, tried, nodes, silent)
    assert changes == pytest.approx(100 * (after / before - 1))
    assert changes[:2] == pytest.approx([0, -100 / before[1]])


def test_proposing_the_take_keeps_the_promise_and_a_little_more_breaks_it(rivers):
    node = int(rivers.network.labels[28, 30])
    found = water_available(rivers, node, rivers.flows(np.array([node])), Terms(0.8, 0.2))

    def reliabilities(rate):
        tried = rivers.with_proposed([Influence("new", "abstraction", (28, 30), rate, 0.2)])
        passed = zip(tried.works.influences, tried.passed(range(4)))
        return {own.id: np.mean(x.supplied > x.rate * (1 - 1e-5)) for own, x in passed}

    assert found.flow_m3s > 0
    assert min(reliabilities(found.flow_m3s)[name] for name in ("new", "dam", "town")) >= 0.8
    assert reliabilities(1.01 * found.flow_m3s)[found.limited_by] < 0.8


def test_a_chain_of_two_reservoirs_and_three_takes_agrees_with_pywr():
    _, (supplies,) = basinwise_works(chain_of_works())
    # By Pywr 1.31.1, in the benchmark versus_works. The last is what reaches the sea.
    pywr = [1.88036, 0.32877, 0.38263, 1.45268, 0.43670, 2.82695]
    assert supplies == pytest.approx(pywr, rel=0.01)
