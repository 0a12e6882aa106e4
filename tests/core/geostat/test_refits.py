"""Fits without some places, against fits to the places that are left."""

import numpy as np
import pytest
from basinwise.core import Variogram
from basinwise.core.geostat.fitting import refitted
from basinwise.core.geostat.likelihood import assess, fit_likelihood
from basinwise.core.geostat.survey import Survey
from cases import samples


@pytest.fixture(scope="module")
def thinned():
    points, values = samples(120)
    survey = Survey(points, values)
    fitted = fit_likelihood(survey.blocks(), "spherical", survey.reaches).variogram
    left_out = np.random.default_rng(0).random((8, 120)) < 0.25
    left = [Survey(points[~places], values[~places]) for places in left_out]
    return list(zip(left, refitted(survey, fitted, left_out)))


def test_the_sill_is_that_of_the_places_that_are_left(thinned):
    for survey, variogram in thinned:
        assert assess(survey.blocks(), variogram).variogram.sill == pytest.approx(variogram.sill)


def test_the_shape_is_nearly_as_likely_as_that_of_a_full_search(thinned):
    """One standard error costs a deviance of 1, and a rival peak within 2 is as well supported."""
    excess = [
        assess(survey.blocks(), variogram).deviance
        - fit_likelihood(survey.blocks(), "spherical", survey.reaches).deviance
        for survey, variogram in thinned
    ]
    assert np.median(excess) < 0.25
    assert max(excess) < 2


def test_many_places_are_refitted_in_blocks_even_from_a_poor_start():
    survey = Survey(*samples(600))
    best = fit_likelihood(survey.blocks(), "spherical", survey.reaches)
    start = Variogram("spherical", 100, best.variogram.range / 3, 20)
    (found,) = refitted(survey, start, [np.arange(600) == 7])
    assert assess(survey.blocks(), found).deviance < best.deviance + 1
