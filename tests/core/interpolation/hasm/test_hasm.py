import numpy as np
import pytest
from basinwise.core import Grid, Hasm, Idw, SolveError, Spline
from basinwise.core.interpolation.hasm import multigrid
from basinwise.core.interpolation.hasm.gauss import FirstForm, right_sides, second_differences
from scipy.spatial.distance import cdist
from scipy.special import k0

RANDOM = np.random.default_rng(0)
POINTS, TARGETS = RANDOM.random((150, 2)), RANDOM.uniform(0.02, 0.98, (500, 2))


def smooth(points):
    x, y = points.T
    return np.sin(5 * x) * np.cos(4 * y) + x * y


def north_up(size):
    return np.meshgrid(np.linspace(0, 1, size), np.linspace(1, 0, size))


@pytest.mark.parametrize("stencil", ["nw-se", "sw-ne"])
def test_mixed_stencils_are_exact_on_xy(stencil):
    x, y = north_up(6)
    assert second_differences((6, 6), stencil)[2] @ (x * y).ravel() / 0.2**2 == pytest.approx(1)


def test_which_way_each_stencil_leans():
    def weights(stencil):
        return (
            (2 * second_differences((3, 3), stencil)[2].banded().tocsr()[4])
            .toarray()
            .reshape(3, 3)
            .tolist()
        )

    assert weights("nw-se") == [[-1, 1, 0], [1, -2, 1], [0, 1, -1]]
    assert weights("sw-ne") == [[0, -1, 1], [-1, 2, -1], [1, -1, 0]]


def test_christoffel_symbols_and_gauss_equations_converge_at_second_order():
    def errors(size):
        (x, y), h = north_up(size), 1 / (size - 1)
        f, fx, fy = (
            np.sin(2 * x) * np.exp(y),
            2 * np.cos(2 * x) * np.exp(y),
            np.sin(2 * x) * np.exp(y),
        )
        seconds, inner = (-4 * f, f, fx), (slice(size // 8, -(size // 8)),) * 2
        exact = [[s * slope / (1 + fx**2 + fy**2) for slope in (fx, fy)] for s in seconds]
        symbols = np.abs(np.array(list(FirstForm.of(f, h).christoffel())) - exact)[(..., *inner)]
        sides = np.reshape(right_sides(f, h, second_differences(f.shape, "nw-se")), (3, size, size))
        return np.append(
            symbols.max(axis=(2, 3)), np.abs(sides / h**2 - seconds)[(..., *inner)].max(axis=(1, 2))
        )

    assert np.log2(errors(81) / errors(161)) == pytest.approx(2, abs=0.1)


def test_the_solver_does_the_work_and_not_its_driver():
    def rmse(model):
        return np.sqrt(
            np.mean((model.fit(POINTS, smooth(POINTS)).predict(TARGETS) - smooth(TARGETS)) ** 2)
        )

    assert rmse(Hasm(driver="trend")) < rmse(Idw()) / 2


@pytest.mark.parametrize("method", [Hasm, Idw, Spline, lambda: Spline(kind="tension")])
@pytest.mark.parametrize(("scale", "stretch"), [(1e12, 1), (1e-9, 1), (1, 1e5)])
def test_units_only_scale_the_result(method, scale, stretch):
    points, values = POINTS[:50], smooth(POINTS[:50]) + 0.1 * np.sin(99 * POINTS[:50, 0])
    plain = method().fit(points, values).predict(TARGETS)
    other = method().fit(points * stretch, values * scale).predict(TARGETS * stretch)
    assert other / scale == pytest.approx(plain, abs=1e-4)


def test_the_original_method_holds_its_boundary_at_the_driver():
    model = Hasm(stencil="none", driver="trend", weight=30, passes=2).fit(POINTS, smooth(POINTS))
    rim = model.predict(np.column_stack([np.linspace(0, 1, 9), np.full(9, 1.2)]))
    assert np.diff(rim, 2) == pytest.approx(0, abs=1e-9)
    assert model.predict(POINTS) == pytest.approx(smooth(POINTS), abs=0.1)


@pytest.mark.parametrize(("stencil", "weight"), [("none", 8), ("sw-ne", 0.5), ("nw-se", 1000)])
def test_multigrid_equals_the_direct_solve(monkeypatch, stencil, weight):
    def solved():
        model = Hasm(stencil=stencil, driver="trend", weight=weight, passes=2)
        return model.fit(POINTS, smooth(POINTS), grid=Grid.covering((0, 0, 1, 1), 1 / 130)).predict(
            TARGETS
        )

    direct = solved()
    monkeypatch.setattr(multigrid, "_DIRECT", 2000)
    assert solved() == pytest.approx(direct, abs=1e-3)
    monkeypatch.setattr(multigrid, "MOST_ITERATIONS", 1)
    with pytest.raises(SolveError, match="did not converge"):
        solved()


def test_samples_outside_a_small_window_inform_it():
    window = Grid.covering((0.49, 0.49, 0.51, 0.51), 0.004)
    model = Hasm(stencil="nw-se", driver="trend", weight=30, passes=1).fit(
        POINTS, smooth(POINTS), grid=window
    )
    assert model.predict(window.centres()) == pytest.approx(smooth(window.centres()), abs=0.02)


@pytest.mark.parametrize("kind", ["regularised", "tension"])
def test_splines_equal_their_textbook_systems(kind):
    points, values = POINTS[:40], smooth(POINTS[:40])
    unit = np.sqrt(np.ptp(points, axis=0).prod() / 40)

    def rows(places):
        r = np.maximum(cdist(places, points) / unit, 1e-12)
        if kind == "tension":
            return np.column_stack([np.log(r) + np.euler_gamma + k0(2 * r), np.ones(len(r))])
        return np.column_stack([r**2 * np.log(r), np.ones(len(r)), places])

    top = rows(points)
    top[:, :40] += 2 * np.eye(40) * (kind == "regularised")
    terms = top.shape[1] - 40
    matrix = np.vstack([top, np.hstack([top[:, 40:].T, np.zeros((terms, terms))])])
    expected = rows(TARGETS) @ np.linalg.solve(matrix, np.append(values, np.zeros(terms)))
    assert Spline(kind=kind, weight=2, neighbours=0).fit(points, values).predict(
        TARGETS
    ) == pytest.approx(expected, abs=1e-7)


LINE = np.column_stack([np.linspace(0, 1, 40), np.linspace(0.2, 0.7, 40)])


@pytest.mark.parametrize(
    "method",
    [
        Hasm,
        lambda: Hasm(driver="trend"),
        lambda: Hasm(driver="idw"),
        lambda: Hasm(driver="spline"),
        Idw,
        Spline,
    ],
)
@pytest.mark.parametrize(
    "points",
    [POINTS[:3], POINTS[:5], LINE, np.vstack([POINTS[:20], POINTS[:9] + 1e-5])],
    ids=["three", "five", "line", "one cell"],
)
def test_awkward_samples_give_a_sound_answer(method, points):
    values = smooth(points)
    found = method().fit(points, values).predict(TARGETS)
    assert np.abs(found - values.mean()).max() < 6 * np.ptp(values)
    assert method().fit(points, np.full(len(points), 7.0)).predict(TARGETS) == pytest.approx(7)
