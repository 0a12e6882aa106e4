"""Short sessions in the real QGIS window: tuning a variogram, and disabling the plugin."""

import pytest
from desktop import in_the_window
from headless import Profile

pytestmark = pytest.mark.thorough


def test_qgis_survives_when_the_plugin_is_disabled_during_a_run(here):
    assert in_the_window(Profile(here / "home"), "in_desktop_disabling.py") == {
        "errors": [],
        "form's algorithm": "basinwise:kriging",
        "left by the stopped run": [],
        "open form runs": True,
        "runs again": True,
    }


def test_a_tuned_variogram_is_kept_and_named_in_the_kriging_form(here):
    seen = in_the_window(Profile(here / "home"), "in_desktop_variogram.py")
    assert seen["range on reopening"] == 12000
    assert seen["form says"].startswith("Uses your variogram: matern")
    assert "range 12,000 m" in seen["form says"]
    assert seen["file box is visible"]
    assert seen["silent without the file"]
    assert seen["help"] == "interpolation.html"
