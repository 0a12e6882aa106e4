"""Quick, seeded versions of benchmarks/calibration_basins.py."""

import calibration_basins as calibration
import pytest


@pytest.mark.parametrize("method", ["topkriging", "coupledrunoff"])
def test_intervals_hold_with_six_gauged_basins(method):
    world = calibration.COVERAGE_WORLDS["exponential, 100 km, nugget"]
    assert 0.90 <= calibration.coverage(world, method, count=6, trials=25) <= 0.985


def test_the_standard_error_is_true_at_every_size_where_runoff_has_two_scales():
    ratios = calibration.error_ratios(calibration.SIZE_WORLDS["two scales"], count=50, trials=15)
    assert all(0.75 <= ratio <= 1.5 for ratio in ratios.values()), ratios
