import numpy as np
import pytest
from basinwise.core import (
    Budyko,
    Climate,
    CoupledRunoff,
    Grid,
    InputError,
    TopKriging,
    Variogram,
    fu_omega,
    fu_runoff,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from shapes import square

SQUARES = [
    (0, 0, 20),
    (0, 0, 10),
    (30, 5, 10),
    (10, 30, 15),
    (45, 40, 10),
    (60, 0, 20),
    (62, 2, 5),
    (35, 20, 8),
]
BASINS = [square(*corner) * 1000 for corner in SQUARES]
RUNOFF = np.array([400.0, 440, 350, 520, 480, 300, 260, 390])
CLIMATE = Climate(
    [1000, 1030, 930, 1150, 1060, 900, 870, 1010], [700, 690, 720, 650, 660, 760, 770, 705]
)
MODEL = Variogram("exponential", 9000, 25_000, nugget=100)


@given(st.floats(50, 4000), st.floats(300, 2000), st.floats(1.1, 5))
def test_omega_inverts_the_curve_within_its_limits(rain, pet, omega):
    runoff = fu_runoff(rain, pet, omega)
    assert max(rain - pet, 0) < runoff < rain
    assert fu_omega(rain, pet, runoff) == pytest.approx(omega, rel=1e-6)


def test_budyko_recovers_a_covariates_effect():
    random = np.random.default_rng(1)
    rain, pet, slope = (
        random.uniform(600, 1500, 40),
        random.uniform(600, 1100, 40),
        random.normal(size=40),
    )
    runoff = fu_runoff(rain, pet, 1 + np.exp(0.4 - 0.3 * slope))
    model = Budyko().fit(runoff, Climate(rain, pet, slope))
    assert model.effects == pytest.approx([-0.3 * slope.std()], abs=1e-5)


def test_budyko_validation_refits_without_the_basin():
    others = np.arange(1, 8)
    alone = Budyko().fit(RUNOFF[others], CLIMATE[others]).predict(CLIMATE).value[0]
    assert Budyko().fit(RUNOFF, CLIMATE).leave_one_out().predicted.value[0] == pytest.approx(alone)


def test_topkriging_equals_a_brute_force_integration():
    target = (20, 12, 12)
    unit = (np.mgrid[:24, :24].reshape(2, -1).T + 0.5) / 24
    clouds = [1000 * (unit * side + (x, y)) for x, y, side in [*SQUARES, target]]
    matrix = np.array(
        [[9000 * np.exp(-cdist(a, b) / 25_000).mean() for b in clouds] for a in clouds]
    )
    matrix += 100 * np.eye(9)
    bordered = np.block([[matrix[:8, :8], np.ones((8, 1))], [np.ones(8), 0]])
    right = np.append(matrix[:8, 8], 1)
    weights = np.linalg.solve(bordered, right)
    found = TopKriging(variogram=MODEL).fit(BASINS, RUNOFF).predict([square(*target) * 1000])
    assert found.value[0] == pytest.approx(weights[:8] @ RUNOFF, rel=2e-3)
    assert found.se[0] == pytest.approx(np.sqrt(matrix[8, 8] - weights @ right), rel=1e-2)


def test_leave_one_out_equals_leaving_each_basin_out():
    closed = TopKriging(variogram=MODEL).fit(BASINS, RUNOFF).leave_one_out().predicted
    for out in range(8):
        model = TopKriging(variogram=MODEL, water_balance=False)
        alone = model.fit(BASINS[:out] + BASINS[out + 1 :], np.delete(RUNOFF, out)).predict(
            [BASINS[out]]
        )
        assert (alone.value[0], alone.se[0]) == pytest.approx(
            (closed.value[out], closed.se[out]), rel=2e-3
        )


def test_an_uncertain_gauge_counts_for_less():
    wild, errors = RUNOFF + 500 * (np.arange(8) == 2), 1e4 * (np.arange(8) == 2)
    doubted = TopKriging(variogram=MODEL).fit(BASINS, wild, errors=errors)
    without = TopKriging(variogram=MODEL).fit(BASINS, RUNOFF).leave_one_out().predicted.value[2]
    assert doubted.predict([BASINS[2]]).value[0] == pytest.approx(without, rel=1e-3)


@pytest.mark.parametrize("coupling", ["residual", "drift"])
def test_tiles_and_cells_add_up_to_their_gauge(coupling):
    model = CoupledRunoff(coupling=coupling).fit(BASINS, RUNOFF, CLIMATE)
    quarters = [square(x, y, 10) * 1000 for x in (60, 70) for y in (0, 10)]
    tiles = model.predict(quarters, Climate([850, 880, 920, 960], [760] * 4)).value
    assert tiles.mean() == pytest.approx(300, rel=1e-5)
    assert np.ptp(tiles) > 10
    cells = model.surface(Grid.covering((0, 0, 80_000, 50_000), 1000)).value
    assert (cells[30:, :20].mean(), cells[40:, :10].mean()) == pytest.approx((400, 440), rel=1e-3)


def test_units_only_scale_the_result():
    plain = TopKriging().fit(BASINS, RUNOFF).leave_one_out().predicted
    scaled = (
        TopKriging().fit([ring / 1000 for ring in BASINS], RUNOFF * 1e-6).leave_one_out().predicted
    )
    assert scaled.value * 1e6 == pytest.approx(plain.value, rel=2e-3)


@pytest.mark.parametrize("level", [0.0, 250.0])
def test_constant_runoff_stays_constant(level):
    found = TopKriging().fit(BASINS, np.full(8, level)).predict([square(0, 5e4, 1e4)])
    assert (found.value[0], found.se[0]) == pytest.approx((level, 0))


def test_a_target_without_climate_gets_top_kriging_whatever_the_other_targets():
    model = CoupledRunoff().fit(BASINS, RUNOFF, CLIMATE)
    targets = [square(25, 45, 8) * 1000, square(50, 25, 8) * 1000]
    kriged = TopKriging().fit(BASINS, RUNOFF).predict(targets)
    mixed = model.predict(targets, Climate([1100, np.nan], [660, 700]))
    neither = model.predict(targets, Climate([np.nan] * 2, [np.nan] * 2))
    assert mixed.value[0] == pytest.approx(model.predict(targets[:1], Climate(1100, 660)).value[0])
    assert (mixed.value[1], mixed.se[1]) == pytest.approx((kriged.value[1], kriged.se[1]))
    assert np.allclose(neither.interval(), kriged.interval())


def test_targets_with_and_without_climate_keep_the_balance_together():
    quarters = [square(x, y, 5) * 1000 for x in (30, 35) for y in (5, 10)]
    climate = Climate([900, 960, np.nan, 930], [720] * 4)
    estimate = CoupledRunoff().fit(BASINS, RUNOFF, CLIMATE).predict(quarters, climate)
    assert estimate.value.mean() == pytest.approx(RUNOFF[2], rel=1e-4)


@pytest.mark.parametrize(
    "use",
    [
        lambda: Budyko().predict(CLIMATE),
        lambda: Budyko().leave_one_out(),
        lambda: TopKriging().predict(BASINS),
        lambda: TopKriging().leave_one_out(),
        lambda: CoupledRunoff().predict(BASINS, CLIMATE),
        lambda: CoupledRunoff().leave_one_out(),
    ],
)
def test_a_model_that_is_not_fitted_says_so(use):
    with pytest.raises(InputError, match="call fit first"):
        use()
