"""Grids of flow directions, in every scheme of codes."""

from contextlib import suppress

import numpy as np
import pytest
from basinwise.core import Drainage, InputError
from basinwise.core.terrain.codes import DOWN, NAMED_SCHEMES, RIGHT
from basinwise.core.terrain.directions import SCHEMES, read_directions
from basinwise.core.terrain.drainage import directed_drainage, esri_directions
from basinwise.core.terrain.network import river_network
from cases import recoded
from scipy import ndimage

NOISE = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((90, 110)), 2)
DRAINAGE = Drainage(50 * NOISE + np.arange(90)[:, None], 1000, 1000)
CODES = esri_directions(DRAINAGE)


def area_of(codes, scheme="auto", **more):
    return directed_drainage(read_directions(codes, scheme, **more), 1000, 1000).upstream_area()


def test_three_cells_worked_by_hand():
    assert area_of(np.array([[2.0, 4], [np.nan, 0]]), "esri")[1, 1] == 3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_is_recognised_and_gives_the_same_rivers(scheme):
    codes = recoded(CODES, scheme)
    assert read_directions(codes, "auto").scheme == scheme
    assert (area_of(codes) == DRAINAGE.upstream_area()).all()


def test_codes_point_north_even_if_the_rows_run_northwards():
    assert (area_of(CODES[::-1], flipped=(True, False))[::-1] == DRAINAGE.upstream_area()).all()


def test_a_loop_is_cut_and_named():
    codes = CODES.copy()
    codes[40, 50:52] = 1, 16
    assert read_directions(codes, "auto").loops.tolist() == [[40, 50]]


@pytest.mark.parametrize(
    "codes",
    [
        ndimage.zoom(CODES, 1.3, order=1),
        CODES[::2, ::2],
        CODES.repeat(2, 0).repeat(2, 1),
        50 * NOISE + 400,
    ],
)
def test_a_resampled_grid_and_a_dem_are_refused(codes):
    with pytest.raises(InputError, match="resampled"):
        read_directions(codes, "auto")


def test_a_networks_basins_are_those_of_its_drainage():
    network = river_network(DRAINAGE, 20, np.array([[45, 55]]))
    assert 45 * 110 + 55 in network.cells
    outlets = np.column_stack(np.divmod(network.cells[::37], 110))
    for node, (window, inside) in zip(range(0, len(network), 37), DRAINAGE.basins(outlets)):
        assert network.basin(node)[0] == window
        assert (network.basin(node)[1] == inside).all()


@pytest.mark.parametrize(
    "ring", [2 ** np.arange(8), np.arange(8), np.arange(1, 9), [6, 3, 2, 1, 4, 7, 8, 9]]
)
def test_every_rotation_and_mirroring_gives_the_same_rivers(ring):
    for turn in range(8):
        for way in (1, -1):
            codes = np.select(
                [code == CODES for code in 2 ** np.arange(8)], np.roll(ring[::way], turn), -1
            )
            assert (area_of(codes.astype(float)) == DRAINAGE.upstream_area()).all()


def test_the_rhine_is_the_same_in_unusual_codes(data):
    from osgeo import gdal

    esri = gdal.Open(str(data / "swiss-rhine/d8_30s.tif")).ReadAsArray()
    cells = [esri == code for code in 2 ** np.arange(8)]
    expected = area_of(np.select(cells, 2 ** np.arange(8), np.nan), "esri")
    for codes in ([0, 7, 6, 5, 4, 3, 2, 1], [3, 4, 5, 6, 7, 8, 1, 2], [5, 6, 7, 8, 1, 2, 3, 4]):
        np.testing.assert_array_equal(area_of(np.select(cells, codes, np.nan)), expected)


def test_a_wrong_scheme_that_makes_no_loops_shows_in_its_sinks():
    invest = np.select(
        [code == CODES for code in 2 ** np.arange(8)], [0.0, 7, 6, 5, 4, 3, 2, 1], -1
    )
    assert read_directions(invest, "grass").sinks > 0.01 > read_directions(invest, "auto").sinks


def test_a_mask_is_refused():
    with pytest.raises(InputError, match="gather into rivers"):
        read_directions((NOISE > 0).astype(float), "auto")


def test_an_even_slope_needs_its_codes_named():
    with pytest.raises(InputError, match=r"as esri and as whitebox.*Set scheme"):
        area_of(np.full((20, 5), 4.0))
    assert area_of(np.full((90, 90), 4.0), "esri").max() == 90


@pytest.mark.parametrize("scheme", NAMED_SCHEMES)
@pytest.mark.parametrize("side", [9, 41])
def test_a_bowl_drains_whole_into_its_sink(scheme, side):
    """Mirrored, its codes make a saddle, and turned by one they circle the sink."""
    rows, columns = np.mgrid[:side, :side] - side // 2
    drops = [
        (np.hypot(rows, columns) - np.hypot(rows + down, columns + right)) / np.hypot(down, right)
        for down, right in zip(DOWN[:8], RIGHT[:8])
    ]
    codes = np.array(NAMED_SCHEMES[scheme], dtype=float)[np.argmax(drops, axis=0)]
    codes[side // 2, side // 2] = -1
    area = directed_drainage(read_directions(codes, "auto"), 100, 100).upstream_area()
    assert area[side // 2, side // 2] == pytest.approx(side**2 / 100)


@pytest.mark.parametrize("scheme", NAMED_SCHEMES)
def test_a_small_window_is_read_right_or_refused(scheme):
    codes = np.select([code == CODES for code in 2 ** np.arange(8)], NAMED_SCHEMES[scheme], np.nan)
    read = 0
    for corner in range(0, 70, 10):
        window = codes[corner : corner + 20, corner : corner + 20]
        with suppress(InputError):
            np.testing.assert_array_equal(area_of(window), area_of(window, scheme))
            read += 1
    assert read >= 4


@pytest.mark.parametrize("turns", range(4))
def test_a_basin_is_whole_however_far_its_land_lies_from_a_river(turns):
    row, column = np.indices((300, 9))
    drainage = Drainage(np.rot90(1000 - row + 20 * abs(column - 4), turns), 1000, 1000)
    network = river_network(drainage, 2000, np.empty((0, 2), np.intp))
    for node in (0, len(network) - 1):
        window, inside = network.basin(node)
        assert inside.sum() == drainage.upstream_area()[tuple(network.places([node])[0])] >= 2000
        assert (inside == (network.labels[window] >= node)).all()
