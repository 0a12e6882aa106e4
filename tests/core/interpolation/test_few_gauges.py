"""The uncertainty of a fitted variogram, and kriging's behaviour close to a gauge."""

import calibration_points
import numpy as np
import pytest
from basinwise import core
from basinwise.core.geostat.fitting import Recipe, fit_survey, plausible_for
from basinwise.core.geostat.plausible import Plausible
from basinwise.core.geostat.survey import Survey
from cases import samples
from scipy import stats

TARGETS, _ = samples(200, seed=9)


def test_intervals_hold_with_six_gauges():
    assert 0.90 <= calibration_points.coverage(6, repeats=1).mean() <= 0.985


def test_rivals_add_their_variance_and_their_squared_difference():
    variogram = core.Variogram("spherical", 1, 1)
    predictions = [(np.array([10.0]), np.array([1.0])), (np.array([13.0]), np.array([3.0]))]
    value, variance = Plausible((variogram, variogram), (0.75, 0.25)).combined(predictions)
    assert (value[0], variance[0]) == (10, 0.75 * 1 + 0.25 * (3 + 9))


def test_without_spatial_structure_the_limits_are_the_textbook_prediction_interval():
    xy, values = samples(6)
    model = core.Kriging(model="spherical", held={"range": 1.0}).fit(xy, values)
    scale = values.std(ddof=1) * np.sqrt(1 + 1 / 6)
    expected = stats.t.interval(0.95, 5, values.mean(), scale)
    assert np.ravel(model.predict(TARGETS[:1]).interval()) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["none", "log10", "sqrt"])
def test_a_given_variogram_gives_the_same_values_and_is_taken_as_known(name):
    xy, values = samples(8)
    transform = core.Transform(name)
    fitted = core.Kriging(transform=transform).fit(xy, values)
    given = core.Kriging(variogram=fitted.variogram, transform=transform).fit(xy, values)
    for unsure, sure in [
        (fitted.predict(TARGETS), given.predict(TARGETS)),
        (fitted.leave_one_out().predicted, given.leave_one_out().predicted),
    ]:
        assert unsure.value == pytest.approx(sure.value)
        assert (unsure.upper - unsure.lower).mean() > 1.15 * (sure.upper - sure.lower).mean()
        if name == "none":
            assert sure.upper - sure.value == pytest.approx(stats.norm.ppf(0.975) * sure.se)
            assert unsure.upper - unsure.value == pytest.approx(stats.t.ppf(0.975, 7) * unsure.se)


def test_the_errors_do_not_depend_on_the_units():
    xy, values = samples(10)
    metres = core.Kriging().fit(xy, values).predict(TARGETS)
    others = core.Kriging().fit(xy / 1000, values * 1e-4).predict(TARGETS / 1000)
    assert others.se * 1e4 == pytest.approx(metres.se, rel=1e-3)


@pytest.mark.parametrize(("count", "fitted_weight"), [(50, 0), (100, 0.5), (150, 1)])
def test_the_rivals_fade_out_with_many_gauges(count, fitted_weight):
    fitted = core.Variogram("exponential", 400, 15_000, 4)
    plausible = plausible_for(Survey(*samples(count)), Recipe("exponential"), fitted)
    assert plausible.weights[0] == fitted_weight
    assert sum(plausible.weights) == pytest.approx(1)
    assert (len(plausible.variograms) == 1) == (count == 150)


@pytest.mark.parametrize("back_transform", ["calibrated", "statcan", "lognormal", "median"])
@pytest.mark.parametrize("name", ["log10", "sqrt"])
def test_without_a_nugget_a_gauge_comes_back_one_metre_away(name, back_transform):
    xy, values = samples(25)
    rain = 10 ** (values / 40)
    model = core.Kriging(
        model="exponential",
        held={"nugget": 0},
        transform=core.Transform(name),
        back_transform=back_transform,
    ).fit(xy, rain)
    near = model.predict(xy + np.array([1.0, 0.0]))
    # The mean of a square exceeds the square of the mean by the variance, small as that is here.
    allowance = 2 * model.variogram.sill / model.variogram.range if name == "sqrt" else 0
    assert (np.abs(near.value - rain) <= 0.003 * rain + allowance).all()
    if back_transform == "calibrated":
        assert model.leave_one_out().predicted.value.sum() == pytest.approx(rain.sum())


@pytest.mark.parametrize("held", [{"nugget": 7.0}, {"sill": 300.0, "range": 2e4}, {"ratio": 0.5}])
@pytest.mark.parametrize(("method", "constant"), [("wls", False), ("reml", True)])
def test_held_parameters_are_kept(held, method, constant):
    xy, values = samples(30)
    survey = Survey(xy, np.ones(30) if constant else values)
    variogram = fit_survey(survey, Recipe("spherical", method=method, held=held))
    assert {name: getattr(variogram, name) for name in held} == held


def test_an_unknown_held_parameter_is_refused():
    with pytest.raises(core.InputError, match="'sil' cannot be held; use sill"):
        core.Kriging(held={"sil": 1})


@pytest.mark.parametrize(("count", "neighbours", "cells"), [(20, 0, 5), (20, 19, 5), (300, 0, 125)])
def test_a_nested_variogram_kriges_as_the_textbook_equations_do(count, neighbours, cells):
    xy, values = samples(count)
    side = np.linspace(0, 2e4, cells)
    targets = np.stack(np.meshgrid(side, side), -1).reshape(-1, 2) + xy.mean(axis=0)
    nested = core.Variogram("exponential", 400, 4e4, 5, short_share=0.25, short_range=3e3)
    estimate = (
        core.Kriging(variogram=nested, neighbours=neighbours).fit(xy, values).predict(targets)
    )

    def gamma(h):
        return (h > 0) * (405 - 300 * np.exp(-h / 4e4) - 100 * np.exp(-h / 3e3))

    distances = np.linalg.norm(xy - targets[7], axis=1)
    used = np.argsort(distances)[: neighbours or count]
    between = np.linalg.norm(xy[used, None] - xy[used], axis=2)
    matrix = np.pad(gamma(between), (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    right = np.append(gamma(distances[used]), 1)
    weights = np.linalg.solve(matrix, right)
    assert estimate.value[7] == pytest.approx(weights[:-1] @ values[used])
    assert estimate.se[7] ** 2 == pytest.approx(weights @ right)


def test_idw_without_a_power_still_returns_a_sample():
    model = core.Idw(power=0, neighbours=0).fit([(0, 0), (4, 0), (9, 9)], [10, 20, 60])
    assert model.predict([(0, 0), (1, 0)]).tolist() == [10, 30]


def test_hasm_warns_of_a_variogram_that_its_driver_cannot_use():
    with pytest.warns(UserWarning, match="idw driver uses no variogram"):
        core.Hasm(driver="idw", variogram=core.Variogram("spherical", 1, 1))
