"""What a gauge's daily flows and historic floods add to its peaks."""

import io

import numpy as np
import pytest
from basinwise.core import InputError, PeakRecord, RiverModel, UngaugedFloods, flood_frequency
from basinwise.core.floods.daily import with_daily_maxima
from basinwise.core.floods.lmoments import l_moments
from basinwise.core.floods.peaks import completed_peaks, factor_of, prepared
from basinwise.core.flows.timeline import checked_record
from floods import raised_against_peaks
from rivers import terrain
from scipy import stats

YEARS = np.arange(1991, 2011)
DAYS = np.arange("1991-01-01", "2011-01-01", dtype="M8[D]")
TRUTH = stats.genextreme(-0.1, 100, 35)
MAXIMA = TRUTH.rvs(20, random_state=1)


def daily_flow(days=("04-10",)):
    """A flood of three days in each year."""
    flow = 10 + np.sin(np.arange(len(DAYS)) / 9)
    for year, highest in zip(YEARS, MAXIMA):
        day = np.searchsorted(DAYS, np.datetime64(f"{year}-{days[year % len(days)]}"))
        flow[day - 1 : day + 2] = highest * np.array([0.5, 1, 0.7])
    return flow


def records(peaks, *flows):
    timeline, table = checked_record(np.transpose(flows), DAYS)
    return with_daily_maxima(peaks, table, timeline)


def between(first, stop):
    return (np.datetime64(first) <= DAYS) & (np.datetime64(stop) > DAYS)


@pytest.mark.parametrize("has_neighbours", [False, True])
def test_raised_maxima_give_michigans_true_peaks(data, has_neighbours):
    off, error = raised_against_peaks(has_neighbours=has_neighbours)
    assert abs(off.mean()) < 0.02  # Unraised, they are 0.11 too low.
    assert 0.9 <= np.mean(abs(off) < 1.96 * error) < 1


def test_water_years_and_calendar_years_may_share_a_table():
    flow = daily_flow(days=("04-10", "11-20", "03-05"))
    water_year = YEARS + (YEARS % 3 == 1)
    years = np.unique(water_year)
    highest = np.array([MAXIMA[water_year == year].max() for year in years])
    american, canadian = PeakRecord(1.3 * highest, years), PeakRecord(1.3 * MAXIMA[:15], YEARS[:15])
    south, north = records([american, canadian], flow, flow).records
    np.testing.assert_allclose(np.sort(north.peaks), np.sort(1.3 * MAXIMA), rtol=0.03)
    floods = south.peaks[south.peaks > 20]  # Its other years have only the base flow.
    np.testing.assert_allclose(np.sort(floods), np.sort(1.3 * highest))


def test_neighbours_peaks_correct_the_usual_factor():
    flow, peaks = daily_flow(), PeakRecord(1.6 * MAXIMA, YEARS)
    alone = factor_of(records([None], flow).records[0])
    taught = factor_of(records([None] + [peaks] * 20, *[flow] * 21).records[0])
    assert alone.value < 1.25
    assert taught.value == pytest.approx(1.6, rel=0.03)
    assert taught.shared_error < alone.shared_error


def test_the_years_of_the_flows_are_those_of_the_peaks():
    flow = daily_flow(("11-20", "02-10"))  # A year from October would hold two floods, or none.
    (record,) = records([PeakRecord(1.2 * MAXIMA[:14], YEARS[:14])], flow).records
    assert record.years.tolist() == YEARS.tolist()
    assert record.peaks == pytest.approx(1.2 * MAXIMA, rel=0.01)


def test_a_gap_costs_a_year_only_if_it_may_hide_the_flood():
    flow, largest = daily_flow(("04-10", "06-10")), YEARS[MAXIMA.argmax()]
    assert largest == 2004
    flow[between("1993-01-01", "1993-03-01") | between("1995-04-01", "1995-07-01")] = np.nan
    flow[between("2004-05-01", "2004-07-01")] = np.nan
    (record,) = records([PeakRecord([], [])], flow).records
    assert np.setdiff1d(YEARS, record.years).tolist() == [1995]


def test_a_gauge_that_is_closed_in_winter_has_floods():
    flow, month = daily_flow(), DAYS.astype("M8[M]").astype(int) % 12 + 1
    (record,) = records([None], np.where((month < 3) | (month > 10), np.nan, flow)).records
    assert record.peaks / factor_of(record).value == pytest.approx(MAXIMA)


def test_peaks_below_their_daily_means_give_way():
    sound, wrong = PeakRecord(1.2 * MAXIMA, YEARS), PeakRecord(MAXIMA / 30, YEARS)
    found = records([sound, sound, wrong], *[daily_flow()] * 3)
    assert found.contradicted.tolist() == [2]
    assert found.records[2].peaks == pytest.approx(1.2 * MAXIMA, rel=0.03)


def test_a_river_model_has_floods_from_its_flows_and_saves_their_error():
    land, place = terrain(), [(59, 30)]
    model, file = RiverModel.fit(land, place, daily_flow(), DAYS, river_km2=20), io.BytesIO()
    model.save(file)
    found = RiverModel.load(io.BytesIO(file.getvalue())).floods(place, [2])
    (record,) = records([None], daily_flow()).records
    assert found.flow[0, 0] == pytest.approx(flood_frequency(record, [2]).flow[0], rel=0.01)
    assert found.upper == pytest.approx(model.floods(place, [2]).upper)
    peaks = {"1": (place[0], PeakRecord(record.peaks, record.years))}
    measured = RiverModel.fit(land, place, daily_flow(), DAYS, river_km2=20, peaks=peaks)
    assert measured.floods(place, [2]).weights.shape == (1, 1)
    assert found.upper > 1.05 * measured.floods(place, [2]).upper


@pytest.mark.parametrize("steps", [slice(0, 800), DAYS.astype("M8[M]") == DAYS])
def test_short_or_monthly_flows_give_a_model_without_floods(steps):
    model = RiverModel.fit(terrain(), [(59, 30)], daily_flow()[steps], DAYS[steps], river_km2=20)
    with pytest.raises(InputError, match="4 years of daily flows"):
        model.floods([(59, 30)])


def with_historic(floods):
    flags = [0] * len(YEARS) + [1] * len(floods)
    return PeakRecord([*MAXIMA, *floods.values()], [*YEARS, *floods], historic=flags)


@pytest.mark.parametrize(
    ("floods", "thresholds"),
    [
        ({1900: 500, 1950: 400}, [[1900, 1990, 400]]),
        ({1900: 500, 1950: 60}, [[1900, 1990, 500]]),
        ({1900: 130}, []),  # Ninety years cannot have stayed below so common a flood.
        ({2015: 400}, [[2011, 2015, 400]]),
    ],
)
def test_thresholds_are_inferred_where_they_are_credible(floods, thresholds):
    record = prepared(with_historic(floods))
    assert record.thresholds.tolist() == thresholds
    assert flood_frequency(record).method == ("b17c" if thresholds else "gev")


def test_a_century_of_history_sharpens_the_l_moments():
    true = l_moments(TRUTH.ppf((np.arange(5000) + 0.5) / 5000))
    years, errors = np.arange(120), []
    for peaks in TRUTH.rvs((200, 120), random_state=0):
        known = (years >= 100) | (peaks > 250)
        record = PeakRecord(peaks[known], years[known], thresholds=[(0, 99, 250)])
        errors.append(
            [l_moments(own)[2] - true[2] for own in (peaks[100:], completed_peaks(record))]
        )
    alone, completed = np.sqrt(np.mean(np.square(errors), axis=0))
    assert completed < 0.8 * alone


def test_a_historic_flood_counts_in_a_region():
    def flood(record):
        model = UngaugedFloods().fit([(0, 0)], [record], area_km2=[100])
        return model.predict([(0, 0)], [100], area_km2=[100]).flow[0, 0]

    assert flood(with_historic({1960: 700})) > 1.2 * flood(MAXIMA)
    assert flood(with_historic({1960: 60})) == flood(MAXIMA)
