import numpy as np
import pytest
from basinwise.core.terrain.outlets import cells_draining, usual_stream_area


def test_a_cell_that_drains_exactly_the_threshold_is_a_stream():
    area = np.cumsum(np.full(10, 0.1))
    assert area[-1] < 1  # Ten cells of 0.1 km² add up to just under 1 km².
    assert cells_draining(area, 1.0).tolist() == [False] * 9 + [True]


def test_a_cell_without_data_or_just_short_of_the_threshold_is_no_stream():
    assert cells_draining(np.array([np.nan, 0.9999, 2.0]), 1.0).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("largest_km2", "cell_km2", "expected_km2"),
    [(500.0, 0.01, 1.0), (500.0, 1.0, 25.0), (2.0, 0.01, 0.5)],
)
def test_the_usual_threshold_suits_the_cells_and_the_dem(largest_km2, cell_km2, expected_km2):
    assert usual_stream_area(np.array([np.nan, cell_km2, largest_km2]), cell_km2) == expected_km2
