"""The doubt and the corrections that the world's gauges give a first guess."""

from types import SimpleNamespace

import numpy as np
import pytest
from basinwise.core import ModelledRunoff, UngaugedFlows, flow_members
from basinwise.core.flows.timeline import checked_record
from basinwise.core.ungauged import regional
from basinwise.core.ungauged.priors import AROUND_A_GUESS
from basinwise.core.ungauged.tails import tail_traits
from basinwise.core.ungauged.tuning import Tuning
from priors import kriged
from rivers import daily_weather, square
from scipy.ndimage import gaussian_filter1d

DATES, RAIN, WARMTH = daily_weather(3)
GUESS = ModelledRunoff.from_weather(DATES, RAIN, WARMTH, np.maximum(WARMTH, 0) / 5).runoff_mm[:, :1]


def guess_of(runoff_mm):
    return ModelledRunoff(DATES, GUESS / GUESS.mean() * np.divide(runoff_mm, 365.25))


def ungauged(guess, km2=400.0, metres=300.0):
    model = UngaugedFlows().fit([], None, None, runoff=guess)
    return model.predict([square(0, 0, km2)], elevation_m=[metres], runoff=guess)


def span(runoff_mm=900.0, **basin):
    _, lower, upper = ungauged(guess_of([runoff_mm]), **basin).statistics["mean"][:, 0]
    return upper / lower


@pytest.mark.parametrize("harder", [{"runoff_mm": 350.0}, {"km2": 60.0}, {"metres": 2500.0}])
def test_dry_small_and_high_basins_get_more_doubt(harder):
    assert span(**harder) > 1.1 * span()


def test_a_humid_lowland_rivers_mean_is_known_within_a_span_of_under_five():
    assert 3 < span(750.0) < 4.7


@pytest.mark.parametrize("basin", [{"runoff_mm": 200.0}, {"runoff_mm": 750.0, "metres": 3500.0}])
def test_a_dry_or_high_rivers_mean_reaches_further_down_and_so_do_its_members(basin):
    found = ungauged(guess_of([basin["runoff_mm"]]), metres=basin.get("metres", 300.0))
    mean, lower, upper = found.statistics["mean"][:, 0]
    assert np.log(mean / lower) > 1.5 * np.log(upper / mean)
    means = flow_members(found, 400)[..., 0].mean(axis=1)
    assert np.quantile(means, [0.025, 0.975]) == pytest.approx([lower, upper], rel=0.05)


def test_the_traits_of_a_guess_are_those_worked_out_by_hand():
    timeline = checked_record(np.zeros(len(DATES)), DATES)[0]
    zigzag = 1 + 0.1 * (-1) ** np.arange(len(DATES))
    guess = np.array([zigzag, np.where(timeline.month < 6, 1.6, 0.4)])
    basins = SimpleNamespace(guess=guess, runoff=700 * np.exp([-0.5, 3]))
    found = tail_traits(basins, np.array([-0.2, 1.5]), timeline, Tuning())
    wanted = [[1, 0.5, 0, 0, np.log(0.2 / 0.17), -0.2], [1, 0, 1, 0.25, np.log(0.08 / 0.17), 0.2]]
    np.testing.assert_allclose(found, wanted, atol=0.002)


def test_a_flashy_rivers_low_flows_may_fall_much_further_than_a_steady_ones():
    steady = gaussian_filter1d(GUESS, 8, axis=0)
    shaken = steady * (1 + 0.15 * (-1) ** np.arange(len(DATES)))[:, None]
    guesses = (ModelledRunoff(DATES, 2 * x / x.mean()) for x in (steady, shaken))
    (value, lower, _), (_, of_flashy, _) = (ungauged(x).statistics["q95"][:, 0] for x in guesses)
    assert 3 * of_flashy < lower
    assert value < 5 * lower


def test_a_river_that_may_run_dry_still_has_high_flows():
    shaken = GUESS * (1 + 0.5 * (-1) ** np.arange(len(DATES)))[:, None]
    found = ungauged(ModelledRunoff(DATES, 0.4 * shaken / shaken.mean())).statistics
    assert found["q95"][1, 0] == 0
    assert found["q10"][1, 0] > 0.01 * found["q10"][0, 0]


def test_visits_take_the_place_of_the_tails():
    guess, basin = guess_of([150.0]), [square(0, 0, 400)]
    visits = np.where(np.arange(len(DATES))[:, None] % 90, np.nan, guess.runoff_mm * 400 / 86.4)
    model = UngaugedFlows().fit(basin, visits, DATES, runoff=guess)
    mean, lower, upper = model.predict(basin, runoff=guess).statistics["mean"][:, 0]
    assert mean / lower == pytest.approx(upper / mean)


@pytest.mark.parametrize("metres", [300.0, 3000.0])
def test_a_river_that_stops_for_half_the_year_gets_no_base_flow(metres):
    is_running = np.arange(len(DATES))[:, None] % 365 < 180
    guess = ModelledRunoff(DATES, 6 * GUESS / GUESS.mean() * is_running + 1e-4)
    found = ungauged(guess, metres=metres).statistics
    assert found["q95"][0, 0] < 0.005 * found["mean"][0, 0]


def test_a_desert_is_marked_unless_a_gauge_lies_in_one():
    assert [ungauged(guess_of([mm])).extrapolated[0] for mm in (3.0, 30.0)] == ["climate", ""]
    basins, guess = [square(x, 0, 100) for x in (0, 2e4)], guess_of([4.0, 3.0])
    model = UngaugedFlows().fit(basins[:1], guess.runoff_mm[:, :1], DATES, runoff=guess[:1])
    assert model.predict(basins[1:], runoff=guess[1:]).extrapolated == [""]


def test_a_height_that_the_gauges_lack_changes_nothing():
    basins, guess = [square(x, 0, 100) for x in (0, 2e4, 4e4)], guess_of([800.0] * 3)
    model = UngaugedFlows().fit(basins[:2], guess.runoff_mm[:, :2], DATES, runoff=guess[:2])
    low, high = (model.predict(basins[2:], elevation_m=[m], runoff=guess[2:]) for m in (0, 3000))
    np.testing.assert_array_equal(low.statistics["q95"], high.statistics["q95"])


def test_the_priors_are_fitted_with_the_kriging_that_uses_them(monkeypatch):
    monkeypatch.setattr(regional, "Tuning", lambda: Tuning(mean_above_doubt=(0.0,) * 6))
    km, area = np.array([0.0, 40, 130, 70]), np.array([90.0, 700, 2000, 200])
    runoff, metres = np.array([900.0, 500, 650, 400]), np.array([200.0, 900, 500, 1500])
    errors, guess = np.array([0.3, -0.1, 0.2, 0]), guess_of(runoff)
    basins = [square(1000 * x, 0, 1e-4) for x in km]
    flow = guess.runoff_mm * area / 86.4 * np.exp(errors)

    def traits(rows):
        return {"area_km2": area[rows], "elevation_m": metres[rows], "runoff": guess[rows]}

    model = UngaugedFlows().fit(basins[:3], flow[:, :3], DATES, **traits(slice(3)))
    found = model.predict(basins[3:], **traits(slice(3, 4)))
    mean, _, upper = found.statistics["mean"][:, 0]
    tables = {"km": np.abs(km[:, None] - km[:3]), "height": metres / 1000 - 0.5}
    tables.update(area=area, runoff=runoff)
    study = SimpleNamespace(count=3, **{name: table[None] for name, table in tables.items()})
    tuning, half_width = model.regional.tuning, model.regional.calibration.half_widths[0]
    error, variance = kriged(
        study, errors[None], AROUND_A_GUESS["mean"], tuning.runoff_variance, np.log(study.runoff)
    )
    assert np.log(found.flow.mean() / flow[:, 3].mean()) == pytest.approx(error[0, 3], abs=0.003)
    assert np.log(upper / mean) == pytest.approx(half_width * variance[0, 3] ** 0.5, rel=0.02)
