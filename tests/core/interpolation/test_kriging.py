import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from basinwise.core import (
    InputError,
    Kriging,
    Transform,
    Variogram,
    fit_variogram,
    variogram_from_json,
    variogram_to_json,
)
from basinwise.core.geostat.short_cuts import mixture, patches
from basinwise.core.geostat.survey import Survey
from basinwise.core.geostat.variogram import in_ranges

RANDOM = np.random.default_rng(0)
POINTS, TARGETS = RANDOM.uniform(0, 1e4, (60, 2)), RANDOM.uniform(-1e3, 1.1e4, (25, 2))
VALUES = 50 + 10 * np.sin(POINTS[:, 0] / 2500) + POINTS[:, 1] / 900 + RANDOM.normal(size=60)
SHAPES = {
    "spherical": lambda h: np.where(h < 1, 1.5 * h - 0.5 * h**3, 1),
    "exponential": lambda h: 1 - np.exp(-h),
    "gaussian": lambda h: 1 - np.exp(-(h**2)),
    "matern": lambda h: 1 - (1 + h) * np.exp(-h),
    "linear": lambda h: h,
}


def separation(v, first, second):
    """In ranges, by gstat's conventions."""
    east, north = (first[:, None] - second[None]).transpose(2, 0, 1)
    turn = np.arctan2(east, north) - np.radians(v.azimuth)
    return np.hypot(east, north) * np.hypot(np.cos(turn), np.sin(turn) / v.ratio) / v.range


def gamma(v, first, second):
    h = separation(v, first, second)
    return (v.nugget + v.sill * SHAPES[v.model](h)) * (h > 0)


def textbook(v, target, terms, count):
    near = np.argsort(separation(v, target[None], POINTS)[0])[:count]
    drift, points = terms(POINTS[near]), POINTS[near]
    matrix = np.block(
        [[gamma(v, points, points), drift], [drift.T, np.zeros((drift.shape[1],) * 2)]]
    )
    right = np.append(gamma(v, points, target[None]), terms(target[None]))
    weights = np.linalg.solve(matrix, right)
    return weights[:count] @ VALUES[near], np.sqrt(max(weights @ right, 0))


@pytest.mark.parametrize("model", SHAPES)
@pytest.mark.parametrize("neighbours", [0, 12])
@pytest.mark.parametrize("drifting", [False, True])
def test_kriging_equals_the_bordered_system(model, neighbours, drifting):
    def covariates(points):
        return np.sqrt(points[:, 1:] + 2e3)[:, : int(drifting)]

    def terms(points):
        return np.column_stack([np.ones(len(points)), covariates(points)])

    v, targets = (
        Variogram(model, 40, 4000, 1.5, azimuth=30, ratio=0.4),
        np.vstack([TARGETS, POINTS[:1]]),
    )
    fitted = Kriging(variogram=v, neighbours=neighbours).fit(
        POINTS, VALUES, drift=covariates(POINTS)
    )
    with ThreadPoolExecutor(2) as executor:
        found = fitted.predict(targets, drift=covariates(targets), executor=executor)
    value, se = np.array([textbook(v, target, terms, neighbours or 60) for target in targets]).T
    assert found.value == pytest.approx(value, abs=1e-6)
    assert found.se == pytest.approx(se, abs=1e-6)


@pytest.mark.parametrize("neighbours", [0, 10])
def test_leave_one_out_equals_leaving_each_point_out(neighbours):
    model = Kriging(variogram=Variogram("spherical", 40, 5000, 2, 120, 0.5), neighbours=neighbours)
    closed = model.fit(POINTS, VALUES).leave_one_out().predicted
    for out in range(60):
        alone = model.fit(np.delete(POINTS, out, 0), np.delete(VALUES, out)).predict(POINTS[[out]])
        assert (alone.value[0], alone.se[0]) == pytest.approx((closed.value[out], closed.se[out]))


def simulated(v, seed, count=300):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 1e5, (count, 2))
    factor = np.linalg.cholesky(v.sill + v.nugget - gamma(v, points, points))
    return points, 100 + factor @ random.standard_normal(count)


@pytest.mark.parametrize(("method", "tolerance"), [("reml", 0.15), ("wls", 0.25)])
def test_simulations_recover_range_sill_and_azimuth(method, tolerance):
    truth = Variogram("spherical", 9, 30_000, 0.5, azimuth=60, ratio=0.4)
    fits = [
        fit_variogram(*simulated(truth, seed), model="spherical", method=method)
        for seed in range(7)
    ]
    for name in ("range", "sill", "azimuth", "ratio"):
        found = np.median([getattr(fit, name) for fit in fits])
        assert found == pytest.approx(getattr(truth, name), rel=tolerance), name


def test_anisotropy_is_rarely_invented():
    truth = Variogram("exponential", 9, 12_000, 0.5)
    assert sum(fit_variogram(*simulated(truth, seed, 100)).ratio < 1 for seed in range(12)) <= 2


def test_many_points_are_fitted_in_blocks():
    truth = Variogram("exponential", 9, 5000, 1)
    found = fit_variogram(*simulated(truth, 0, 1600), model="exponential", anisotropy="off")
    assert (found.sill, found.range) == pytest.approx((9, 5000), rel=0.25)


def test_empirical_variogram_worked_by_hand():
    survey = Survey(
        np.array([(0.0, 0), (1, 0), (2, 0), (0, 1)]), np.array([1.0, 3, 7, 2]), None, 1.2, 1
    )
    assert survey.overall.semivariance == pytest.approx([(4 + 16 + 1) / 6])
    assert [lags.semivariance.round(9).tolist() for lags in survey.directional] == [
        [0.5],
        [],
        [5],
        [],
    ]


def test_the_default_lags_follow_the_papers_rule():
    lags = Survey(np.mgrid[:21, :16].reshape(2, -1).T * 100.0, np.zeros(336)).lags
    assert (lags.size, lags.count) == (100, 12)


@pytest.mark.parametrize(("scale", "stretch"), [(1e-9, 1), (1e12, 1), (1, 1e-3)])
def test_units_only_scale_the_result(scale, stretch):
    plain = Kriging().fit(POINTS, VALUES).predict(TARGETS)
    other = Kriging().fit(POINTS * stretch, VALUES * scale).predict(TARGETS * stretch)
    assert other.value / scale == pytest.approx(plain.value, rel=1e-3)
    assert other.se / scale == pytest.approx(plain.se, rel=1e-2)


LINE = np.column_stack([np.arange(30.0), np.arange(30.0)]) * 300
AWKWARD = {
    "duplicates": (
        np.vstack([POINTS, POINTS[:9]]),
        np.append(VALUES, VALUES[:9] + np.arange(9) % 2),
        {},
    ),
    "five": (POINTS[:5], VALUES[:5], {}),
    "three": (POINTS[:3], VALUES[:3], {}),
    "line": (LINE, 50 + 5 * np.sin(LINE[:, 0] / 900), {}),
    "gaussian": (POINTS, VALUES, {"variogram": Variogram("gaussian", 60, 6000)}),
    "gaussian, local": (
        POINTS,
        VALUES,
        {"variogram": Variogram("gaussian", 60, 30_000), "neighbours": 30},
    ),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_samples_give_a_sound_answer(case):
    points, values, options = AWKWARD[case]
    found = Kriging(**options).fit(points, values).predict(TARGETS)
    assert np.abs(found.value - values.mean()).max() < 1.5 * np.ptp(values)
    assert (found.se > 0).all()


def test_a_constant_field_stays_constant():
    found = Kriging().fit(POINTS, np.full(60, 7.0)).predict(TARGETS)
    assert found.value == pytest.approx(7)
    assert not found.se.any()


def test_back_transforms_follow_their_formulas():
    v, values = Variogram("exponential", 0.05, 3000, 0.01), 10 ** (VALUES / 20 - 2)
    logs = Kriging(variogram=v).fit(POINTS, np.log10(values)).predict(TARGETS)
    for way, lift in (("median", 0), ("statcan", 0.5), ("lognormal", np.log(10) / 2)):
        model = Kriging(variogram=v, transform=Transform("log10"), back_transform=way)
        found = model.fit(POINTS, values).predict(TARGETS)
        assert found.value == pytest.approx(10 ** (logs.value + lift * logs.se**2))
        assert found.upper == pytest.approx(10**logs.upper)
    calibrated = Kriging(variogram=v, transform=Transform("log10")).fit(POINTS, values)
    assert calibrated.leave_one_out().scores().bias == pytest.approx(0, abs=1e-9)


def test_held_parameters_stay_as_given():
    found = Kriging(held={"nugget": 2.5, "ratio": 1, "azimuth": 0}).fit(POINTS, VALUES).variogram
    assert (found.nugget, found.ratio) == (2.5, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "newer version"),
        ({"sill": "1"}, "'sill' must be a number"),
        ({"ratio": 2}, "ratio"),
    ],
)
def test_a_bad_variogram_file_is_refused(change, message):
    document = json.loads(variogram_to_json(Variogram("spherical", 1, 1)))
    with pytest.raises(InputError, match=message):
        variogram_from_json(json.dumps({**document, **change}))


@pytest.mark.parametrize(
    "v",
    [
        Variogram("exponential", 40, 2000, 1.5, azimuth=30, ratio=0.4),
        Variogram("spherical", 40, 5000),
        Variogram("spherical", 40, 30, 2),
        Variogram("linear", 40, 5000),
        Variogram("gaussian", 40, 1500, 0.01),
    ],
    ids=lambda v: f"{v.model}{v.range}",
)
@pytest.mark.parametrize("shape", [(240, 250), (1, 30_000)])
def test_a_dense_grid_equals_the_bordered_system(v, shape):
    random = np.random.default_rng(1)
    points, values = random.uniform(0, 1e4, (400, 2)), random.normal(50, 6, 400)
    grid = 2000 + np.argwhere(np.ones(shape)) * 4000 / max(shape)
    model = Kriging(variogram=v).fit(points, values, drift=points[:, 0])
    found, tried = model.predict(grid, drift=grid[:, 0]), random.choice(len(grid), 3000)
    terms, wanted = (np.c_[np.ones(len(xy)), xy[:, 0] / 1e4] for xy in (points, grid[tried]))
    matrix = np.block([[gamma(v, points, points), terms], [terms.T, np.zeros((2, 2))]])
    right = np.vstack([gamma(v, points, grid[tried]), wanted.T])
    weights = np.linalg.solve(matrix, right)
    assert found.value[tried] == pytest.approx(values @ weights[:-2], abs=1e-6)
    assert found.se[tried] == pytest.approx(np.sqrt((weights * right).sum(axis=0)), abs=1e-6)
    cells, places = in_ranges(v, grid), in_ranges(v, points)
    assert any(mixture(v, cells[rows], places) for rows in patches(cells, 400)), "no short cut"
