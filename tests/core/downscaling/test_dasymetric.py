import numpy as np
import pytest
from basinwise.core import InputError, Overlay
from basinwise.core.downscaling.dasymetric import DasymetricModel


def strips(width):
    return [[(x, 0), (x + width, 0), (x + width, 2), (x, 2)] for x in range(0, 40, width)]


def coarse(fine):
    return fine.reshape(*fine.shape[:-1], 10, 4).mean(axis=-1)


OVERLAY = Overlay(strips(4), strips(1))
RAIN = np.random.default_rng(0).gamma(4, 20, (12, 40))
HEIGHT = np.random.default_rng(1).uniform(100, 900, 40)
PREDICTORS = {"height": HEIGHT, "rain": RAIN}
RUNOFF = 5 + 0.4 * RAIN + 0.02 * HEIGHT


def fitted(kind="linear", **changes):
    arguments = {"overlay": OVERLAY, "values": coarse(RUNOFF), "predictors": PREDICTORS}
    return DasymetricModel(kind).fit(**{**arguments, **changes})


def test_a_linear_truth_is_recovered_from_its_coarse_means():
    model = fitted()
    assert model.downscale(coarse(RUNOFF), PREDICTORS) == pytest.approx(RUNOFF)
    assert model.test_kge == pytest.approx(1)
    assert model.effects["rain"] == pytest.approx(0.4 * coarse(RAIN).std())
    assert model.effects["height"] == pytest.approx(0.02 * coarse(HEIGHT).std())
    assert model.predict({"rain": RAIN[4:5], "height": HEIGHT}) == pytest.approx(RUNOFF[4:5])


def test_the_quadratic_model_recovers_curvature_within_the_sources():
    runoff = 0.003 * RAIN**2
    assert fitted("quadratic", values=coarse(runoff)).predict(PREDICTORS) == pytest.approx(runoff)


def test_runoff_that_lags_the_rain_is_recovered():
    runoff = 0.3 * RAIN + 0.2 * np.vstack([RAIN[:1], RAIN[:-1]])
    assert fitted(values=coarse(runoff)).predict(PREDICTORS) == pytest.approx(runoff)


def test_an_extensive_value_is_learned_for_each_unit_of_area():
    volumes = 8 * coarse(RUNOFF)
    model = fitted(values=volumes, extensive=True)
    assert model.predict(PREDICTORS) == pytest.approx(RUNOFF)
    assert model.downscale(volumes, PREDICTORS) == pytest.approx(2 * RUNOFF)


def test_the_sources_own_predictors_are_what_is_learned_from():
    model = fitted(source_predictors={"rain": coarse(RAIN) + 10, "height": coarse(HEIGHT)})
    assert model.predict(PREDICTORS) == pytest.approx(RUNOFF - 4)


def test_static_predictors_give_one_pattern_for_every_step():
    runoff, predictors = np.tile(0.02 * HEIGHT, (3, 1)), {"height": HEIGHT}
    model = fitted(values=coarse(runoff), predictors=predictors)
    assert model.predict(predictors) == pytest.approx(runoff[0])
    assert model.downscale(coarse(runoff), predictors) == pytest.approx(runoff)


@pytest.mark.parametrize("kind", ["linear", "quadratic", "forest"])
def test_water_is_kept_and_a_missing_value_stays_missing(kind):
    if kind == "forest":
        pytest.importorskip("sklearn")
    values = coarse(np.sqrt(RAIN) * HEIGHT)
    values[3, 2] = np.nan
    predictors = {"rain": RAIN, "height": np.where(np.arange(40) == 21, np.nan, HEIGHT)}
    fine = fitted(kind, values=values, predictors=predictors).downscale(values, predictors)
    assert coarse(fine) == pytest.approx(values, nan_ok=True)
    assert fine[:, 21] == pytest.approx(values[:, 5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DasymetricModel("cubic"), "no meta-model 'cubic'"),
        (lambda: DasymetricModel(seed=-1), "seed"),
        (lambda: DasymetricModel(threads=0), "threads"),
        (lambda: DasymetricModel().predict(PREDICTORS), "not fitted"),
        (lambda: fitted(overlay=strips(4)), "Overlay"),
        (lambda: fitted(values=coarse(RUNOFF).T), "10 sources"),
        (lambda: fitted(values=coarse(RUNOFF)[:5]), "12 step"),
        (lambda: fitted(values=np.full((12, 10), np.nan)), "too few"),
        (lambda: fitted(predictors=RAIN), "by name"),
        (lambda: fitted(predictors={}), "at least one"),
        (lambda: fitted(predictors={"rain": RAIN.T}), "'rain'.*40 targets"),
        (lambda: fitted(predictors={"rain": RAIN * np.inf}), "infinite"),
        (lambda: fitted(predictors={"rain": RAIN, "snow": RAIN[:3]}), "differ in their steps"),
        (lambda: fitted(source_predictors={"rain": coarse(RAIN)}), "names and steps"),
        (lambda: fitted("quadratic", source_predictors={"rain": coarse(RAIN)}), "takes no"),
        (lambda: fitted().predict({"rain": RAIN[0], "height": HEIGHT}), "give the same"),
        (lambda: fitted().downscale(coarse(RUNOFF)[0], PREDICTORS), "12 step"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
