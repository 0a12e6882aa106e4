"""Kept sites, when their model is replaced by one on another grid."""

from dataclasses import replace

import pytest
from basinwise.algorithms.io.rasters.river_models import read_river_model
from basinwise.algorithms.rivers.sites import site_at
from basinwise.ui.site_keeping import KeptSites
from files import read_layer
from qgis.core import QgsProject


def test_a_site_keeps_to_its_river_or_is_named(qgis, sample, here):
    placed, model = read_river_model(sample / "rivers.basinwise"), here / "m.basinwise"
    area = placed.rivers.land.area
    nodes = area.argsort()[-400::50]
    for node in nodes.tolist():
        KeptSites(placed, model).keep(site_at(placed, node))
    assert KeptSites(placed, model).renew() == (False, [])

    def shifted(cells):
        west, width, *others = placed.placement
        return KeptSites(replace(placed, placement=(west + cells * width, width, *others)), model)

    assert shifted(3).renew().displaced == []
    assert read_layer("m_sites.gpkg").area_km2.tolist() == pytest.approx(area[nodes], rel=0.02)
    assert len(shifted(100_000).renew().displaced) == len(nodes)
    assert read_layer("m_sites.gpkg").mean_m3s.isna().all()
    QgsProject.instance().removeAllMapLayers()
