"""The colours of the shortage report's heat map."""

from types import SimpleNamespace

import numpy as np
import pytest
from basinwise.algorithms.report.page import Page
from basinwise.algorithms.supply.shortage_report import _heat_maps


@pytest.mark.parametrize(("most", "top"), [(0.03, 3), (0.8, 80), (0.001, 2), (0, 2)])
def test_all_scenarios_share_a_scale_that_ends_at_the_highest_risk(most, top):
    page, risk = Page("", []), np.linspace(0, most, 72).reshape(36, 2)
    scenarios = {"baseline": SimpleNamespace(risk=risk), "wells": SimpleNamespace(risk=risk / 2)}
    _heat_maps(page, ["A", "B"], scenarios)
    images = [plot.images[0] for plot in page.parts[-1].figure.axes[:2]]
    assert [image.get_clim() for image in images] == [pytest.approx((0, top))] * 2
    assert images[0].get_array().max() == pytest.approx(100 * most)
