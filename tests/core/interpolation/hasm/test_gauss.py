import numpy as np
import pytest
from basinwise.core.interpolation.hasm import gauss


@pytest.mark.parametrize("rows", [13, 24, 25, 26, 40])
def test_strips_leave_no_seam(rows, monkeypatch):
    surface = np.random.default_rng(rows).normal(size=(rows, 9))
    differences = gauss.second_differences(surface.shape, "nw-se")
    whole = gauss.right_sides(surface, 0.5, differences)
    monkeypatch.setattr(gauss, "_STRIP_CELLS", 1)
    np.testing.assert_allclose(gauss.right_sides(surface, 0.5, differences), whole, rtol=1e-12)
