"""A basin or a gauge that a layer holds twice counts once."""

import numpy as np
import pytest
from files import box, points, read_layer, write_layer

X, Y = 500_000, 5_200_000
SIDES = np.array([3.0, 12, 5, 9, 4, 14, 7, 10])
SHAPES = [box(X + 15e3 * n, Y, X + 15e3 * n + 1e3 * s, Y + 1e3 * s) for n, s in enumerate(SIDES)]
RUNOFF = np.array([300.0, 380, 350, 420, 410, 490, 470, 550])
RAIN = np.array([900.0, 950, 1010, 1050, 1060, 1100, 1130, 1200])
ONCE = np.arange(8)
REPEATED = np.r_[5, ONCE, 1, 1]


def outcome(qgis, here, method, basins, gauges):
    """A target's estimate and standard error, and the leave-one-out RMSE."""
    tag = f"{len(basins)}_{len(gauges)}.gpkg"
    fields = {"id": basins, "p_mm": RAIN[basins], "pet_mm": np.full(len(basins), 700.0)}
    target = [box(X + 4e4, Y + 2e4, X + 5e4, Y + 3e4)]
    given = {"TARGETS": write_layer(here / f"t{tag}", target, p_mm=[1000.0], pet_mm=[700.0])}
    if len(gauges):
        outlets, flows = points([(X, Y)] * len(gauges)), (RUNOFF * SIDES**2 / 31_557.6)[gauges]
        given["GAUGES"] = write_layer(here / f"g{tag}", outlets, id=gauges, flow_m3s=flows)
    else:
        fields["runoff_mm"] = RUNOFF[basins]
    given["GAUGED"] = write_layer(here / f"b{tag}", [SHAPES[row] for row in basins], **fields)
    rmse = qgis.run(method, **given, OUTPUT="o.gpkg").results["RMSE"]
    return [*read_layer("o.gpkg").loc[0, ["estimate", "se"]], rmse]


@pytest.mark.parametrize("method", ["budyko", "topkriging", "coupledrunoff"])
def test_repeated_basins_change_nothing(qgis, here, method):
    right = outcome(qgis, here, method, ONCE, [])
    assert outcome(qgis, here, method, REPEATED, []) == pytest.approx(right, rel=1e-4)


def test_a_repeated_row_of_a_table_changes_nothing(qgis, here):
    def omega(rows):
        fields = {"p_mm": RAIN[rows], "pet_mm": [700.0] * len(rows), "runoff_mm": RUNOFF[rows]}
        table = write_layer(here / f"{len(rows)}.gpkg", None, id=rows, **fields)
        return qgis.run("budyko", GAUGED=table).results["FITTED_OMEGA"]

    assert omega(REPEATED) == pytest.approx(omega(ONCE))


def test_repeated_gauges_change_nothing(qgis, here):
    right = outcome(qgis, here, "coupledrunoff", ONCE, ONCE)
    for basins in ONCE, REPEATED:
        found = outcome(qgis, here, "coupledrunoff", basins, REPEATED)
        assert found == pytest.approx(right, rel=1e-4)
