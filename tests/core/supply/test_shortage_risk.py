import dataclasses

import numpy as np
import pytest
from basinwise.core import InputError
from basinwise.core.supply.shortage import shortage_risk

# Periods of this length make 1 m³/s exactly 1 million m³.
UNIT_DAYS = 1e6 / 86400


def one_year(flow, demand, priority, **options):
    """The assessment of flows by [period, station], in periods of `UNIT_DAYS`."""
    return shortage_risk([flow], demand, priority, days=[UNIT_DAYS] * len(flow), **options)


@pytest.mark.parametrize(
    ("flow", "options", "expected"),
    [
        ([[12]], {}, [[0.3, 0.5]]),
        ([[12]], {"initial_share": 1}, [[0, 0.8]]),
        ([[8, 4]], {}, [[0.3, 0.5]]),
        ([[8, 4]], {"intake": [1, 0]}, [[0.6, 0.2]]),
        ([[30]], {"environmental_flow": 6, "intake_share": 0.5}, [[0.3, 0.5]]),
        ([[50], [0]], {"reservoir_capacity": 12}, [[0, 0], [0.3, 0.5]]),
        ([[0]], {"reservoir_capacity": 24, "reservoir_start": 0.5}, [[0.3, 0.5]]),
    ],
)
def test_shortages_worked_by_hand(flow, options, expected):
    assessment = one_year(flow, [10, 10], [1, 2], **options)
    assert assessment.baseline.mean_shortage == pytest.approx(np.array(expected))
    assert assessment.with_wells is None


def test_wells_are_a_second_scenario():
    assessment = one_year([[12]], [10, 10], [1, 2], wells=[3, 1], threshold=0.45)
    assert assessment.with_wells.mean_shortage[0] == pytest.approx([0, 0.4])
    assert assessment.with_wells.reliability.tolist() == [1, 0]
    assert assessment.baseline.p_exceed[0].tolist() == [0, 1]
    assert assessment.with_wells.p_exceed[0].tolist() == [0, 0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        assessment.baseline = None


@pytest.mark.parametrize(("periods", "period", "days"), [(12, 0, 31), (12, 1, 28), (36, 5, 8)])
def test_periods_have_their_calendar_length(periods, period, days):
    measures = shortage_risk(np.ones((1, periods, 1)), [10], [1]).baseline
    assert measures.mean_shortage[period, 0] == pytest.approx(1 - days * 0.0864 / 10)


def test_a_station_that_none_draws_from_neither_fills_the_reservoir_nor_makes_gaps():
    flow = [[99, 10], [np.nan, 4]]
    measures = one_year(flow, [10], [1], intake=[1], reservoir_capacity=50).baseline
    assert measures.mean_shortage[:, 0] == pytest.approx([0, 0.6])


def test_gaps_and_masked_flows_are_skipped_and_the_input_is_untouched():
    flow = np.ones((4, 12, 1))
    flow[0], flow[1] = 0, -999
    masked = np.ma.masked_less(flow, 0)
    for gappy in (masked, masked.filled(np.nan)):
        assert shortage_risk(gappy, [1], [1]).baseline.overall_risk == pytest.approx([1 / 3])
    assert (masked.data[1] == -999).all()


def test_a_low_day_is_a_shortage_that_the_wet_days_do_not_mend():
    flow = np.full((2, 12, 31, 1), 5.0)
    flow[0, 3, 7] = 0.25
    flow[:, 3, 30] = 0  # April has no such day.
    found = shortage_risk(flow, [1], [1], demand_unit="m3/s", wells=[0.5 * 30 * 0.0864])
    assert found.baseline.risk[:, 0].tolist() == [0, 0, 0, 0.5] + [0] * 8
    assert found.baseline.mean_shortage[3, 0] == pytest.approx(0.75 / 30 / 2)
    assert found.with_wells.mean_shortage[3, 0] == pytest.approx(0.25 / 30 / 2)
    assert found.flow_left[0, 3, 0] == pytest.approx(4 * 29 / 30)


def test_a_low_share_gives_a_mean_its_low_days_and_keeps_its_volume():
    found = one_year([[4], [4]], [1.5], [1], low_share=[[[0.25], [0.5]]])
    assert found.baseline.mean_shortage[:, 0] == pytest.approx([0.2 / 3, 0])
    assert found.flow_left.ravel() == pytest.approx([2.6, 2.5])


@pytest.mark.parametrize("downstream", [[-1, -1], [1, -1]])
def test_a_gap_at_a_juniors_station_hides_no_drought_of_a_senior(downstream):
    flow = np.full((4, 12, 2), 9.0)
    flow[0] = 0, np.nan
    found = shortage_risk(flow, [1, 1], [1, 2], intake=[0, 1], downstream=downstream)
    assert found.baseline.overall_risk.tolist() == [0.25, 0]


def test_one_year_has_no_standard_error_and_years_that_agree_have_some():
    one, four = (shortage_risk(np.ones((n, 12, 1)), [1], [1]).baseline for n in (1, 4))
    assert np.isnan([*one.risk_se[:, 0], *one.exceed_se[:, 0], *one.overall_risk_se]).all()
    assert (four.risk_se[0, 0], four.overall_risk_se[0]) == pytest.approx((1 / 5, 1 / 60))


@pytest.mark.parametrize("years", [30, 300])
def test_the_standard_error_is_the_scatter_of_the_risk(years):
    flow = np.random.default_rng(0).random((years, 1, 400))
    measures = shortage_risk(
        flow, np.full(400, 0.3), np.ones(400), intake=np.arange(400), days=[UNIT_DAYS]
    ).baseline
    assert measures.overall_risk.mean() == pytest.approx(0.3, abs=0.015)
    assert measures.overall_risk_se.mean() == pytest.approx(np.sqrt(0.21 / years), rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flow": np.ones((12, 2))}, "flow by .year, period, station."),
        ({"flow": np.ones((0, 12, 2))}, "flow by .year, period, station."),
        ({"flow": np.ones((12, 3, 2))}, "3 periods a year"),
        ({"flow": -np.ones((3, 12, 2))}, "negative"),
        ({"flow": np.full((3, 12, 2), np.nan)}, "demand in period 1, 2"),
        ({"demand": np.ones((2, 12))}, "for 12 periods"),
        ({"demand": [1, None]}, "demand are missing"),
        ({"demand": ["much", 1]}, "demand as an array of numbers"),
        ({"priority": [1]}, "priority a value for each of the 2"),
        ({"priority": [1, np.nan]}, "priority are missing"),
        ({"intake": [0, 2]}, "intake 2 is no station"),
        ({"intake": [0, -1]}, "intake -1 is no station"),
        ({"intake": [0, 0.5]}, "intake 0.5 is no station"),
        ({"wells": [1, -1]}, "wells are missing, negative"),
        ({"days": [30] * 11}, "days the shape"),
        ({"days": [0] * 12}, "days are no length"),
        ({"threshold": 30}, "threshold as one number from 0 to 1"),
        ({"intake_share": np.nan}, "intake_share"),
        ({"reservoir_start": 2}, "reservoir_start"),
        ({"reservoir_capacity": np.inf}, "reservoir_capacity"),
        ({"environmental_flow": [1, 2, 3]}, "environmental_flow one value, or one for each"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    usable = {"flow": np.ones((3, 12, 2)), "demand": [1, 1], "priority": [1, 2]}
    with pytest.raises(InputError, match=message):
        shortage_risk(**{**usable, **change})
