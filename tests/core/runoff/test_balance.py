"""The water balance gives way where nested gauges nearly contradict each other, and only there."""

import numpy as np
import pytest
from basinwise.core import Grid, Outline, TopKriging, Variogram
from basinwise.core.runoff.balance import reconciled
from basinwise.core.runoff.footprint import footprint
from scipy import sparse
from shapes import square

MODEL = Variogram("exponential", 2000, 40_000, nugget=400)
GRID = Grid.covering((0, 0, 60_000, 20_000), 500)


def strip(west, east):
    return 1000.0 * np.array([(west, 0), (east, 0), (east, 20), (west, 20)])


def fitted(downstream, **options):
    """Land yields 300 mm. The first gauge's basin is nine tenths of the second's."""
    basins = [strip(0, 18), strip(0, 20), strip(20, 40), strip(40, 60)]
    return TopKriging(variogram=MODEL, **options).fit(basins, [300, downstream, 300, 310])


def test_a_compromise_worked_by_hand():
    # The land between should give 30 and may give 25.5 freely, but the gauges leave it 2.
    between = sparse.csr_matrix([[-0.9, 1.0]])
    gauged, kriged = np.array([300.0, 272]), np.array([300.0, 300])
    pull = 23.5 / (6.75**2 + 6.8**2 + 6**2)
    runoff = reconciled(gauged, kriged, between, firm=np.array([False, False]))
    assert runoff == pytest.approx([300 - 0.9 * 7.5**2 * pull, 272 + 6.8**2 * pull], rel=1e-6)
    assert reconciled(gauged, kriged, between, firm=np.array([True, False]))[0] == 300


def test_nearly_contradicting_gauges_give_way_and_leave_no_patch():
    surface = fitted(272).surface(GRID)  # As exact, they leave 20 mm for the land between.
    assert surface.value.min() > 150
    means = [surface.value[:, :36].mean(), surface.value[:, :40].mean()]
    assert means == pytest.approx([300, 272], rel=0.04)
    assert surface.value[:, 40:80].mean() == pytest.approx(300, rel=1e-4)
    assert surface.se == pytest.approx(fitted(272, water_balance=False).surface(GRID).se)


def test_gauges_that_agree_come_back_exactly_and_divides_do_not_show():
    cells = fitted(298).surface(GRID).value
    assert [cells[:, :36].mean(), cells[:, :40].mean()] == pytest.approx([300, 298], rel=1e-4)
    tiles = [strip(west, west + 20) for west in (0, 20, 40)]
    cells = TopKriging(variogram=Variogram("exponential", 0, 1, 400)).fit(tiles, [250, 350, 300])
    cells = cells.surface(GRID).value
    assert cells[:, :40].mean() == pytest.approx(250, rel=1e-4)
    assert np.abs(np.diff(cells)).max() < 25  # Unblurred, the step is 100.


def test_targets_give_way_too_but_a_gauged_basin_returns_its_gauge():
    model = fitted(272)
    pieces = model.predict([strip(0, 9), strip(9, 18), strip(18, 20)]).value
    assert pieces[2] > 150
    assert pieces @ [0.45, 0.45, 0.1] == pytest.approx(272, rel=0.04)
    assert model.predict([strip(0, 18), strip(0, 20)]).value == pytest.approx([300, 272])


@pytest.mark.parametrize("cell", [1.0, 0.08])
def test_the_footprint_reaches_half_a_spacing_and_fills_enclosed_gaps(cell):
    # 36 basins in a ring 100 wide are 100 / 6 apart, so the margin is 8.3 and gaps fill to 33.
    edge = [(x, y) for x in range(0, 100, 10) for y in range(0, 100, 10) if {x, y} & {0, 90}]
    ring = [Outline([square(x, y, 10)]) for x, y in edge]
    grid = Grid.covering((0, 0, 140, 100), cell)
    row = footprint(ring, [Outline([square(135, 45, 5)])], grid)[grid.rows // 2]
    wanted = {5: True, 40: True, 50: False, 107: True, 110: False, 125: False, 130: True}
    assert {x: row[int(x / cell)] for x in wanted} == wanted
