"""Evaporation, dead storage, releases and licences, in cases worked by hand."""

import numpy as np
import pytest
from basinwise.core import InputError, abstraction, shortage_risk, storage_yield

YEAR = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
AN_MCM_A_PERIOD = {"days": np.full(12, 1e6 / 86_400)}
"""With such periods, a flow in m³/s is also their million m³."""


def at_a_dam(flow, demand, **more):
    flow = np.reshape(flow, (-1, 12, 1))
    given = {"intake": [0], "reservoirs": 8, "reservoir_start": 1, **AN_MCM_A_PERIOD, **more}
    return shortage_risk(flow, [demand], [1], **given)


def test_the_licence_of_the_methods():
    found = abstraction(
        np.repeat([1, 3, 10], [73, 73, 219]), YEAR, hands_off=2, max_take=4, head=10
    )
    assert found.stop_days == pytest.approx([73])
    assert found.volume_mcm == pytest.approx([(73 + 219 * 4) * 0.0864])
    assert found.energy_mwh == pytest.approx([9.81 * 10 * 0.8 * (73 + 219 * 4) * 24 / 1000])
    assert found.monthly[0, :4, 0] == pytest.approx([31, 28, 14, 0])


def test_a_share_a_least_take_and_gaps_that_are_no_stops():
    flow = np.repeat([2.5, 4.0], [31, 334])
    flow[10:20] = flow[200:210] = np.nan
    found = abstraction(flow, YEAR, hands_off=2, share=0.5, min_take=0.3)
    assert (found.stop_days, found.volume_mcm) == (
        pytest.approx([31]),
        pytest.approx([334 * 0.0864]),
    )
    assert found.annual[0, 0] == pytest.approx([31])


def test_evaporation_shrinks_with_the_surface():
    """A full surface loses 7 of the 8 mcm. An eighth of the volume has a quarter of the surface."""
    found = at_a_dam(np.zeros(12), 0, surface_km2=10, evaporation_mm=[700, 200] + [0] * 10)
    assert found.storage[0, :3, 0] == pytest.approx([1, 0.5, 0.5])


def test_dead_storage_and_a_release_that_comes_before_the_user():
    found = at_a_dam(np.zeros(12), 1, dead_storage=2.5, release=1)
    assert found.storage[0, :4, 0] == pytest.approx([6, 4, 2.5, 2.5])
    assert found.baseline.mean_shortage[:4, 0] == pytest.approx([0, 0, 0.5, 1])
    assert found.flow_left[0, :4, 0] == pytest.approx([1, 1, 1, 0])


def test_water_is_conserved():
    flow = np.random.default_rng(0).gamma(0.7, 3, 240)
    found = at_a_dam(
        flow,
        1.2,
        dead_storage=1,
        release=0.3,
        surface_km2=2,
        evaporation_mm=100,
        environmental_flow=0.1,
    )
    stored = np.append(8, found.storage)
    lost = 0.2 * (stored[:-1] / 8) ** (2 / 3)
    used = 1.2 * 20 * (1 - found.baseline.mean_shortage).sum()
    assert used + found.flow_left.sum() + lost.sum() + stored[-1] - 8 == pytest.approx(flow.sum())


def test_a_station_binds_only_through_what_somebody_needs():
    flow = np.full((2, 12, 2), 10.0)
    flow[:, 6:, 1] = 0
    given = {"intake": [0], "downstream": [1, -1], "demand_unit": "m3/s"}
    risks = [
        shortage_risk(flow, [1], [1], **given, **more).baseline.overall_risk[0]
        for more in ({}, {"reservoirs": [0, 5]}, {"environmental_flow": [0, 0.5]})
    ]
    assert risks == [0, 0, 0.5]


def test_storage_with_dead_storage_a_release_and_a_seasonal_reserve():
    flow = np.tile([5.0] * 9 + [0.5] * 3, (3, 1))
    given = {"reliability": 1, **AN_MCM_A_PERIOD}
    assert storage_yield(flow, [1], dead_storage=2, release=1, **given) == pytest.approx(
        [3 * 1.5 + 2]
    )
    assert storage_yield(flow, [1], environmental_flow=[0] * 11 + [9], **given) == pytest.approx(
        [2]
    )


def test_the_storage_for_evaporation_is_the_least_that_never_fails():
    flow = np.random.default_rng(1).gamma(1, 3, (20, 12))
    dam = {"surface_km2": 3, "evaporation_mm": 120, "dead_storage": 1, "release": 0.2}
    (needed,) = storage_yield(flow, [1.2], reliability=1, **dam, **AN_MCM_A_PERIOD)
    risks = [
        at_a_dam(
            flow, 1.2, reservoirs=needed * x, reservoir_start=None, **dam
        ).baseline.overall_risk[0]
        for x in (0.99, 1.001)
    ]
    assert risks[0] > risks[1] == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: at_a_dam(np.zeros(12), 1, dead_storage=9), "above the capacity"),
        (lambda: abstraction(np.ones(365), YEAR, max_take=-1), "max_take"),
        (
            lambda: abstraction(np.ones(24), np.arange("2001-01", "2003-01", dtype="M8[M]")),
            "daily flows",
        ),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_full_dam_makes_its_release_without_cutting_users_upstream_and_it_serves_those_below():
    flow = np.full((2, 12, 3), 5.0)
    flow[:, 11] = 0.6
    dam = {
        "downstream": [1, 2, -1],
        "reservoirs": [0, 8, 0],
        "release": [0, 0.5, 0],
        **AN_MCM_A_PERIOD,
    }
    found = shortage_risk(flow, [0.5, 0.4], [1, 2], intake=[0, 2], initial_share=1, **dam)
    assert found.baseline.overall_risk.tolist() == [0, 0]
    assert found.flow_left[0, 11] == pytest.approx([0.1, 0.5, 0.1])
    assert found.storage[0, 11] == pytest.approx([7.6])


def test_an_empty_dam_passes_its_release_before_its_own_user_gets_any():
    found = at_a_dam(np.full(12, 1.5), 1, release=1, reservoir_start=0)
    assert found.baseline.mean_shortage[:, 0] == pytest.approx(np.full(12, 0.5))
