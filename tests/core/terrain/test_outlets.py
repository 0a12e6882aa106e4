"""Where a point goes, on grids of any cell size."""

import io

import numpy as np
import pytest
from basinwise.core import Drainage, InputError, RiverModel
from basinwise.core.terrain.network import river_network
from basinwise.core.terrain.outlets import Snapping, usual_snapping_radius

DAYS = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
SEASON = 1 + 0.5 * np.sin(np.arange(730) * 2 * np.pi / 73)


def comb(cell_m):
    """A river runs south in column 60. A stream runs east to it in every tenth row from row 5."""
    row, column = np.indices((200, 64))
    codes = np.select([row % 10 < 5, row % 10 > 5], [4, 64], 1)
    codes = np.select([column == 60, column > 60], [4, 16], codes)
    return Drainage.from_directions(codes, cell_m, cell_m, "esri")


def placed(cell_m, *places):
    sizes, radius = np.full(200, float(cell_m)), usual_snapping_radius(cell_m**2 / 1e6)
    snapping = Snapping(comb(cell_m).upstream_area(), sizes, sizes, radius)
    return snapping.outlets(np.array(places)[:, ::-1] + 0.5, np.full(len(places), np.nan)).tolist()


@pytest.mark.parametrize("cell_m", [30, 90, 250, 1000])
def test_a_point_on_a_stream_stays_and_one_beside_a_river_reaches_it(cell_m):
    assert placed(cell_m, (155, 59), (150, 62), (150, 59)) == [[155, 59], [150, 60], [150, 60]]


def test_a_rill_of_a_fine_grid_is_no_channel():
    assert placed(2, (155, 40))[0][1] == 60


@pytest.mark.parametrize("cell_m", [1000, 10_000])
def test_a_stream_of_ten_coarse_cells_is_one(cell_m):
    assert placed(cell_m, (155, 0)) == [[155, 0]]


def fitted(places, km2, **more):
    return RiverModel.fit(comb(1000), places, np.outer(SEASON, km2) / 100, DAYS, **more)


def test_a_gauge_goes_to_the_river_that_has_its_flow():
    """The third is the river's gauge on a stream, and the fourth a stream's gauge on the river."""
    places = [(25, 40), (65, 59), (155, 59), (185, 60), (100, 60)]
    model = fitted(places, [410, 600, 10_000, 600, 6400])
    assert model.gauges.tolist() == [[25, 40], [65, 59], [155, 60], [185, 59], [100, 60]]


def test_a_regulated_gauge_may_be_dry():
    places = [(25, 40), (65, 59), (185, 60)]
    assert fitted(places, [410, 600, 600], regulated=[0, 0, 1]).gauges[2].tolist() == [185, 60]


def test_a_lone_gauge_leaves_a_stream_that_cannot_yield_its_flow():
    assert fitted([(155, 59)], [30_000]).gauges.tolist() == [[155, 60]]


def test_a_gauge_with_peaks_alone_goes_to_the_river_of_its_floods():
    years = np.exp(np.random.default_rng(1).normal(0, 0.3, 30))
    areas = {(25, 40): 410, (65, 59): 600, (100, 60): 6400, (155, 59): 10_000}
    peaks = {str(place): (place, km2**0.8 * years) for place, km2 in areas.items()}
    model = fitted([(25, 40), (100, 60)], [410, 6400], peaks=peaks)
    stream, river = model.floods([(155, 59), (155, 60)], [2]).flow.ravel() / np.median(years)
    assert (stream, river) == pytest.approx((600**0.8, 10_000**0.8), rel=0.25)


def test_a_stream_that_the_model_lacks_never_gets_the_flow_of_the_river():
    file = io.BytesIO()
    fitted([(50, 60), (100, 60)], [3200, 6400], river_km2=1000).save(file)
    model = RiverModel.load(io.BytesIO(file.getvalue()))
    assert model.predict([(150, 59)], series=False).area_km2 > 9000
    with pytest.raises(InputError, match="smaller than the model's rivers"):
        model.predict([(155, 59)])


def test_a_click_stays_on_a_stream_once_its_cells_can_be_seen():
    land = comb(1000)
    network = river_network(land, 100, np.empty((0, 2), int))
    km2, position = land.upstream_area().flat[network.cells], np.array([59.5, 155.5])
    near, far = (km2[network.on_largest_river(km2, position, metres)] for metres in (2000, 20_000))
    assert near == 600
    assert far > 9000


def test_a_stated_area_shows_whether_the_edge_cuts_a_basin():
    def is_cut(stated_km2):
        network = river_network(comb(1000), 100, np.array([[99, 60]]), [stated_km2])
        return network.is_cut[network.labels[[99, 25, 150], [60, 50, 60]]].tolist()

    assert is_cut(6400) == [False, False, True]
    assert is_cut(6700) == [False, True, True]
    assert is_cut(9000) == is_cut(np.nan) == [True, True, True]
