import numpy as np
import pytest
from basinwise.core import Grid, InputError, Outline
from basinwise.core.geometry.coverage import coverage
from basinwise.core.geometry.overlap import overlaps
from hypothesis import given
from hypothesis import strategies as st
from shapes import square, star


def test_coverage_of_a_triangle_worked_by_hand():
    shares = coverage([Outline([[(0, 0), (2, 0), (0, 2)]])], Grid(0, 2, 1, 1, 2, 2))
    assert shares.toarray().tolist() == [[0.5, 0, 1, 0.5]]


def test_overlaps_of_nested_touching_and_holed_polygons():
    ring = Outline([square(0, 0, 4)], [square(1, 1, 2)])
    others = [Outline([square(*corner)]) for corner in ((0, 0, 2), (4, 0, 1), (1, 1, 2))]
    assert overlaps([ring], others).toarray().tolist() == [[3, 0, 0]]


@given(st.integers(0, 999))
def test_two_ways_of_measuring_shared_area_agree(seed):
    random = np.random.default_rng(seed)
    outline, grid = (
        Outline([star(random, (5, 5), 4)]),
        Grid.covering((0, 0, 10, 10), random.uniform(1, 4)),
    )
    size = grid.cell_width
    cells = [Outline([square(*(centre - size / 2), size)]) for centre in grid.centres()]
    by_grid = coverage([outline], grid).toarray() * size**2
    assert by_grid.sum() == pytest.approx(outline.area)
    assert np.allclose(by_grid, overlaps([outline], cells).toarray(), atol=1e-8)


def test_a_flat_ring_is_refused():
    with pytest.raises(InputError, match="no area"):
        Outline([[(0, 0), (1, 1), (2, 2)]])
