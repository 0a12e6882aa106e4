import heapq

import numpy as np
import pytest
from basinwise.core import Drainage, InputError
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

VALLEY = 10.0 * np.abs(np.arange(5) - 2) + np.arange(4, 0, -1)[:, None]
"""Sides that fall 10 m a cell to a stream that falls 1 m a cell to the south."""


def test_a_valley_worked_by_hand():
    drainage = Drainage(VALLEY, 100, 100)
    assert drainage.upstream_area()[:, 2] == pytest.approx([0.05, 0.10, 0.15, 0.20])
    height, distance, dune = drainage.to_streams(drainage.upstream_area() > 0.04)
    assert height.tolist() == [[20, 10, 0, 10, 20]] * 4
    assert distance.tolist() == [[200, 100, 0, 100, 200]] * 4
    assert dune[:3] == pytest.approx(np.log([[10, 10, 100, 10, 10]] * 3))
    assert dune[3, 2] == pytest.approx(np.log(1e4))


def flooded(dem):
    """Priority-flood, cell by cell."""
    level = np.pad(dem, 1, constant_values=np.nan)
    done = np.isnan(level)
    queue = [(-np.inf, *cell) for cell in np.argwhere(done).tolist()]
    while queue:
        height, row, column = heapq.heappop(queue)
        for r, c in np.ndindex(3, 3):
            cell = (row + r - 1) % level.shape[0], (column + c - 1) % level.shape[1]
            if not done[cell]:
                done[cell], level[cell] = True, max(level[cell], height)
                heapq.heappush(queue, (level[cell], *cell))
    return level


@given(st.integers(0, 9999), st.sampled_from([1, 2, 5, 1000]), st.sampled_from([0, 0.05]))
def test_pits_flats_and_gaps_all_drain(seed, levels, gaps):
    random = np.random.default_rng(seed)
    dem = random.integers(0, levels, random.integers(2, 22, 2)).astype(float)
    dem.ravel()[1:][random.random(dem.size - 1) < gaps] = np.nan
    drainage = Drainage(dem, 1000, 1000)
    assert drainage._filled == pytest.approx(flooded(dem), nan_ok=True)
    height, distance, _ = drainage.to_streams(np.zeros(dem.shape))
    outlets = distance == 0
    beside_a_gap = ndimage.binary_dilation(np.isnan(dem), np.ones((3, 3)), border_value=1)
    assert beside_a_gap[outlets].all()
    assert drainage.upstream_area()[outlets].sum() == np.isfinite(dem).sum()
    assert np.nanmin(height) >= 0
    cells = np.argwhere(np.isfinite(dem))[::7]
    sizes = [inside.sum() for _, inside in drainage.basins(cells)]
    assert sizes == drainage.upstream_area()[tuple(cells.T)].tolist()


def test_a_masked_void_is_a_gap_and_a_negative_cell_height_is_a_height():
    dem = np.ma.masked_equal([[30, 20, 10, -32768]], -32768)
    area = Drainage(dem, 1000, -1000).upstream_area()
    assert area == pytest.approx(np.array([[1, 2, 3, np.nan]]), nan_ok=True)


def test_outlets_and_streams_must_fit_the_dem():
    drainage = Drainage([[30, 20, 10]], 1000, 1000)
    assert list(drainage.basins([])) == []
    with pytest.raises(InputError, match="outside"):
        list(drainage.basins([(2, 0)]))
    with pytest.raises(InputError, match="shape"):
        drainage.to_streams([[0], [0], [1]])
