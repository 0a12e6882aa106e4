"""Design floods, against the Bulletin, PeakFQ, scipy, and records whose truth is known."""

import io

import numpy as np
import pytest
from basinwise.core import InputError, PeakRecord, RiverModel, UngaugedFloods, flood_frequency
from basinwise.core.floods.peaks import plotting_periods
from floods import (
    TRUTHS,
    against_peakfq,
    bulletin_record,
    few_gauges,
    five_folds,
    flood_region,
    made_up_gauges,
    simulated_coverage,
    table,
    withheld_floods,
)
from rivers import square, terrain, weather
from scipy import stats

XY, KM2, SOIL, MEDIAN, PEAKS = made_up_gauges(160)
TRUE_GROWTH = stats.genextreme(-0.1, 0.89, 0.3).ppf([0.5, 0.99])[:, None]


def test_the_bulletins_seven_examples(data):
    published = table("bulletin17c_published_quantiles")
    for example, threshold, *moments in table("bulletin17c_moments").itertuples(index=False):
        floods = published[published.example == example]
        found = flood_frequency(bulletin_record(example), [*(1 / floods.aep), 2], method="b17c")
        assert found.low_threshold == threshold
        assert found.moments == pytest.approx(moments, abs=5e-4)
        assert found.flow[:-1] == pytest.approx(floods.q_cfs.to_numpy(), rel=0.01)


def test_peakfqs_floods_and_limits(data):
    off = np.abs(against_peakfq() - 1)
    assert (off[:, 0] <= 0.02).sum() >= 18
    assert off[:, 1:].max() <= 0.1


@pytest.mark.parametrize("method", ["gev", "glo", "gumbel"])
def test_l_moments_give_back_scipys_distributions(method):
    for truth in TRUTHS[method]:
        found = flood_frequency(
            truth.ppf((np.arange(400) + 0.5) / 400), [2, 10, 100], method=method
        )
        assert found.flow == pytest.approx(truth.ppf([0.5, 0.9, 0.99]), rel=0.012)


@pytest.mark.parametrize("years", [10, 25, 60])
def test_the_interval_of_the_100_year_flood_holds(years):
    held = [simulated_coverage("gev", truth, years, 200) for truth in TRUTHS["gev"]]
    assert 0.9 <= np.mean(held) <= 0.98


def test_dry_years_enter_by_their_chance():
    half_dry = flood_frequency(np.append(PEAKS[0], np.zeros(30)), [1.5, 100])
    assert half_dry.flow == pytest.approx([0, flood_frequency(PEAKS[0], [50]).flow[0]])


@pytest.mark.parametrize("seed", range(12))
def test_a_flood_never_falls_and_lies_within_finite_limits(seed):
    random = np.random.default_rng(seed)
    peaks = np.exp(random.normal(2, random.uniform(0.1, 2), random.integers(8, 40))).round(1)
    peaks[: seed % 3] = 0
    for method in TRUTHS:
        found = flood_frequency(peaks, [1.1, 2, 10, 100, 10_000], method=method)
        rows = np.array([found.lower, found.flow, found.upper])
        assert np.isfinite(rows).all()
        assert min(np.diff(rows, axis=0).min(), np.diff(rows, axis=1).min()) >= 0


def fitted(rows, peaks=PEAKS):
    return UngaugedFloods().fit(
        XY[rows], [peaks[row] for row in rows], area_km2=KM2[rows], covariates=SOIL[rows]
    )


def at(model, rows):
    return model.predict(XY[rows], [2, 100], area_km2=KM2[rows], covariates=SOIL[rows])


def test_the_true_floods_of_a_region_are_found_and_held():
    sites = np.arange(100, 160)
    found, truth = at(fitted(np.arange(100)), sites), MEDIAN[sites] * TRUE_GROWTH
    assert np.log(found.flow / truth).std() < 0.3
    assert ((found.lower < truth) & (truth < found.upper)).mean() > 0.9
    assert np.median(found.upper / found.lower) < 5  # Real regions give 4.3 to 6.7.


def test_a_short_record_is_pooled_with_its_region():
    rows = np.arange(100)
    peaks = [own[:6] if row < 40 else own for row, own in enumerate(PEAKS)]
    truth = MEDIAN[:40] * TRUE_GROWTH[1]
    alone = [flood_frequency(own, [100]).flow[0] for own in peaks[:40]]
    pooled = at(fitted(rows, peaks), rows[:40]).flow[1]
    assert np.abs(np.log(pooled / truth)).mean() < 0.6 * np.abs(np.log(alone / truth)).mean()


def test_twins_a_dam_and_a_wrong_unit_are_no_donors():
    rows, sites = np.arange(40), np.arange(100, 120)
    plain = fitted(rows)
    twice = fitted(np.append(rows, rows[:20]))
    assert twice.leave_one_out().factorial_errors == pytest.approx(
        plain.leave_one_out().factorial_errors
    )
    peaks = [*PEAKS[:40], PeakRecord(0.4 * PEAKS[40], regulated=True), 35.3 * PEAKS[41]]
    spoilt = fitted(np.arange(42), peaks)
    assert at(spoilt, sites).flow == pytest.approx(at(plain, sites).flow)
    own = at(spoilt, np.array([40, 41, 0]))
    assert own.flow[0, :2] == pytest.approx(np.median(PEAKS[40:42], axis=1) * [0.4, 35.3], rel=0.1)
    assert own.influenced_by.tolist() == [40, 41, -1]


def test_a_dam_counts_for_less_further_down_its_river():
    basins = [square(0, 0, 100), square(3e4, 0, 100), square(-3e4, 0, 100)]
    model = UngaugedFloods().fit(
        basins, [PeakRecord(PEAKS[0] / 4, regulated=True), PEAKS[0], PEAKS[0]]
    )
    below, natural = ([square(0, y, km2) for km2 in (100, 200, 2000)] for y in (0, 1e5))
    ratio = model.predict(below, [2]).flow[0] / model.predict(natural, [2]).flow[0]
    assert ratio == pytest.approx([0.25, 0.5, 0.93], rel=0.1)


@pytest.mark.parametrize(
    ("name", "fields", "most"),
    [("michigan", (), 1.5), ("atlantic", ("water_bodies", "slope"), 1.27)],
)
def test_real_regions_five_fold(data, name, fields, most):
    region = flood_region(name, fields)
    found = withheld_floods(*region, five_folds(len(region[0])))
    assert found.factorial_errors[0] <= most
    assert ((found.coverage >= 0.9) & (found.coverage <= 0.98)).all()


@pytest.mark.parametrize(("name", "widest"), [("michigan", 40), ("atlantic", 28)])
def test_the_limits_hold_from_three_gauges(data, name, widest):
    found, worst_draw = few_gauges(flood_region(name), 3)
    assert found.coverage.min() >= 0.93
    assert worst_draw >= 0.8
    # Errors of a factor of 2.5, as in Michigan, need limits that are 37 times apart.
    assert np.median(found.upper[1] / found.lower[1]) < widest


def test_a_gauge_that_is_said_to_be_natural_is_set_aside_only_for_a_wrong_unit():
    def is_set_aside(factor, regulated):
        peaks = [*PEAKS[:40], PeakRecord(factor * PEAKS[40], regulated=regulated)]
        return at(fitted(np.arange(41), peaks), np.array([40])).influenced_by[0] == 40

    assert is_set_aside(12, None)
    assert not is_set_aside(12, False)
    assert is_set_aside(35.3, False)


def test_floods_change_smoothly_along_a_river_and_are_saved():
    land, (dates, flow) = terrain(), weather(1)
    places = [(9, 25), (27, 35), (45, 25), (35, 30), (59, 30)]
    peaks = {
        f"P{n}": (place, PEAKS[n] / MEDIAN[n] * land.upstream_area()[place] ** 0.7)
        for n, place in enumerate(places)
    }
    model, file = (
        RiverModel.fit(land, places[-1:], 40 * flow, dates, river_km2=20, peaks=peaks),
        io.BytesIO(),
    )
    model.save(file)
    stream = [(27, column) for column in range(45, 31, -1)]
    found = RiverModel.load(io.BytesIO(file.getvalue())).floods(stream, [2, 100]).flow
    assert found == pytest.approx(model.floods(stream, [2, 100]).flow)
    assert found[0] == pytest.approx(
        land.upstream_area()[tuple(np.transpose(stream))] ** 0.7, rel=0.15
    )
    assert (np.abs(np.diff(np.log(found)) - 0.04) < 0.04).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: flood_frequency([1, 2, 3]), "needs 5"),
        (lambda: flood_frequency(PEAKS[0], [1]), "above 1 year"),
        (lambda: PeakRecord([1, 2], [2001, 2001]), "one peak for each year"),
        (lambda: UngaugedFloods().fit(XY[:2], PEAKS[:2]), "a point has none"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_covariate_that_is_missing_widens_the_limits_and_one_in_a_wrong_unit_is_marked():
    model, sites = fitted(np.arange(100)), np.arange(100, 160)
    given = {"places": XY[sites], "return_periods": [2, 100], "area_km2": KM2[sites]}
    places, truth = given.pop("places"), MEDIAN[sites] * TRUE_GROWTH
    blind = model.predict(places, **given, covariates=np.nan * SOIL[sites])
    assert ((blind.lower < truth) & (truth < blind.upper)).mean() > 0.9
    assert (
        blind.upper / blind.lower > at(model, sites).upper / at(model, sites).lower
    ).mean() > 0.9
    assert not any(at(model, sites).extrapolated)
    wrong = model.predict(places, **given, covariates=SOIL[sites] + 100)
    assert set(wrong.extrapolated) == {"covariates"}


def test_years_below_a_threshold_make_a_historic_flood_rarer():
    gauged = [10.0, 20, 30, 40]
    assert plotting_periods(PeakRecord(gauged))[1] == pytest.approx(4.12 / (np.r_[4:0:-1] - 0.44))
    years, known = [97, 98, 99, 100, 50], [(1, 96, 80)]
    record = PeakRecord([*gauged, 90], years, historic=[0, 0, 0, 0, 1], thresholds=known)
    assert plotting_periods(record)[1][-1] == pytest.approx(100.12 / 0.56)
