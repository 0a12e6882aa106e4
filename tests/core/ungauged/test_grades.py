"""What an estimate is good for, and what would help it."""

from dataclasses import replace

import numpy as np
import pytest
from basinwise.core import ModelledRunoff, UngaugedFlows, nse
from basinwise.core.ungauged.grades import (
    FloodEvidence,
    Grade,
    Remedy,
    Subject,
    grade_of_interval,
    grade_of_low_flow,
    is_dry,
    verdict_of,
)
from rivers import region

BASINS, KM2, DATES, FLOW = region(31, years=8)
SITE = 30


def judged(gauges, flow=FLOW, dates=DATES, **more):
    model = UngaugedFlows().fit([BASINS[g] for g in gauges], flow[:, gauges], dates)
    return verdict_of(model.regional, model.predict([BASINS[SITE]]), 0, **more)


@pytest.mark.parametrize(
    ("lower", "upper", "grade"),
    [
        (4, 9, Grade.DESIGN),
        (4, 9.1, Grade.SCREENING),
        (1, 9, Grade.SCREENING),
        (1, 100, Grade.MAGNITUDE),
    ],
)
def test_an_interval_is_graded_by_its_span(lower, upper, grade):
    assert grade_of_interval(lower, upper) == grade_of_low_flow(lower, upper, 50) == grade


@pytest.mark.parametrize("lower", [0, 0.009])
def test_only_a_low_flow_is_no_more_than_an_upper_limit(lower):
    assert grade_of_low_flow(lower, 1, 5) == Grade.UPPER_LIMIT
    assert grade_of_interval(lower, 1) == Grade.MAGNITUDE


def test_dry_is_a_trickle_that_is_lost_in_its_interval():
    assert is_dry(0, 0, mean=5)
    assert is_dry(0.0003, 2, mean=5)
    assert not is_dry(0.018, 0.022, mean=5)  # A gauge knows its small flow.
    assert not is_dry(2, 250, mean=15)


def test_a_long_record_at_the_site_is_good_for_design_and_needs_nothing():
    verdict = judged([0, 1, SITE])
    assert set(verdict.grades.values()) == {Grade.DESIGN}
    assert (verdict.remedies, verdict.is_lowered, verdict.may_run_dry) == ([], False, False)


def test_more_gauges_earn_better_grades_and_deserve_them():
    one, many = judged([0]), judged(list(range(30)))
    assert all(one.grades[subject] < many.grades[subject] for subject in one.grades)
    assert many.grades[Subject.MEAN] == many.grades[Subject.SERIES] == Grade.DESIGN
    flows = UngaugedFlows().fit(BASINS[:30], FLOW[:, :30], DATES).predict(BASINS[30:])
    assert nse(flows.flow[:, 0], FLOW[:, SITE]) > 0.7
    assert one.remedies == [Remedy.WEATHER, Remedy.VISITS, Remedy.GAUGE]
    assert not {Remedy.WEATHER, Remedy.GAUGE} & set(many.remedies)


def test_visits_help_and_are_not_asked_for_twice():
    flow = FLOW.copy()
    flow[np.argsort(flow[:, 0])[240:], SITE] = np.nan
    flow[np.isfinite(flow[:, SITE]).cumsum() % 20 != 0, SITE] = np.nan
    before, after = judged([0]), judged([0, SITE], flow)
    assert after.grades[Subject.LOW] > before.grades[Subject.LOW]
    assert Remedy.VISITS not in after.remedies


def test_weather_is_not_asked_for_twice():
    runoff = ModelledRunoff(DATES, FLOW[:, :1] * 86.4 / KM2[0])
    model = UngaugedFlows().fit([], None, None, runoff=runoff)
    verdict = verdict_of(model.regional, model.predict(BASINS[:1], runoff=runoff), 0)
    assert verdict.remedies == [Remedy.VISITS, Remedy.GAUGE]
    assert max(verdict.grades.values()) < Grade.DESIGN


def test_a_short_record_is_not_for_design():
    verdict = judged([0, SITE], FLOW[:730], DATES[:730])
    assert verdict.grades[Subject.MEAN] == verdict.grades[Subject.LOW] == Grade.SCREENING
    assert verdict.remedies == [Remedy.LONGER]


def test_a_series_that_lacks_a_season_is_not_for_design():
    assert judged([0, SITE], FLOW[:730], DATES[:730]).grades[Subject.SERIES] == Grade.DESIGN
    assert judged([0, SITE], FLOW[:200], DATES[:200]).grades == {Subject.SERIES: Grade.SCREENING}


def test_monthly_means_are_not_for_the_design_of_low_flows():
    verdict = judged([0, SITE], FLOW[:96], np.arange("2001-01", "2009-01", dtype="M8[M]"))
    assert verdict.grades[Subject.MEAN] == Grade.DESIGN
    assert verdict.grades[Subject.LOW] == Grade.SCREENING


def test_a_doubt_a_mark_and_a_scenario_each_cost_design():
    model = UngaugedFlows().fit(BASINS[:2], FLOW[:, :2], DATES)
    flows = model.predict(BASINS[:1])
    for verdict in (
        verdict_of(model.regional, flows, 0, is_doubted=True),
        verdict_of(model.regional, replace(flows, extrapolated=["weather"]), 0),
        verdict_of(model.regional, replace(flows, today=flows.flow), 0),
    ):
        assert set(verdict.grades.values()) == {Grade.SCREENING}
        assert verdict.is_lowered


def test_a_gauge_that_runs_dry_knows_its_low_flow():
    flow = np.where(np.quantile(FLOW, 0.3, axis=0) > FLOW, 0, FLOW)
    at_gauge, elsewhere = judged([0, SITE], flow), judged([0, 1], flow)
    assert (at_gauge.may_run_dry, at_gauge.grades[Subject.LOW]) == (False, Grade.DESIGN)
    assert (elsewhere.may_run_dry, elsewhere.grades[Subject.LOW]) == (True, Grade.UPPER_LIMIT)


@pytest.mark.parametrize(
    ("floods", "grade", "wants_peaks"),
    [
        (FloodEvidence(np.nan, np.nan, False, False), None, True),
        (FloodEvidence(10, 50, False, False), Grade.SCREENING, True),
        (FloodEvidence(10, 50, True, True), Grade.MAGNITUDE, False),
        (FloodEvidence(10, 20, False, False), Grade.DESIGN, False),
    ],
)
def test_peaks_are_asked_for_where_floods_lack_them(floods, grade, wants_peaks):
    verdict = judged([SITE], floods=floods)
    assert verdict.grades.get(Subject.FLOODS) == grade
    assert (Remedy.PEAKS in verdict.remedies) == wants_peaks
