import json

import numpy as np
import pytest
from basinwise.core import InputError, Kriging, Variogram, variogram_from_json, variogram_to_json
from basinwise.core.geostat.handles import dragged
from scipy.spatial.distance import cdist

NESTED = Variogram("exponential", 10, 50, nugget=1, short_share=0.3, short_range=4)


@pytest.mark.parametrize("neighbours", [0, 19])
def test_point_kriging_uses_both_structures(neighbours):
    random = np.random.default_rng(0)
    points, values, target = random.uniform(0, 60, (20, 2)), random.normal(size=20), [[31.0, 28.0]]
    used = np.argsort(cdist(target, points)[0])[: neighbours or None]
    distances = cdist(points[used], np.vstack([points[used], target]))
    covariances = 7 * np.exp(-distances / 50) + 3 * np.exp(-distances / 4)
    ones = np.ones((len(used), 1))
    bordered = np.block([[covariances[:, :-1] + np.eye(len(used)), ones], [ones.T, 0]])
    right = np.append(covariances[:, -1], 1)
    weights = np.linalg.solve(bordered, right)
    estimate = Kriging(variogram=NESTED, neighbours=neighbours).fit(points, values).predict(target)
    assert estimate.value[0] == pytest.approx(weights[:-1] @ values[used])
    assert estimate.se[0] ** 2 == pytest.approx(11 - weights @ right)


@pytest.mark.parametrize("variogram", [NESTED, Variogram("linear", 1, 2)])
def test_a_file_has_the_present_version_and_holds_its_variogram(variogram):
    text = variogram_to_json(variogram)
    assert json.loads(text)["format_version"] == 2
    assert variogram_from_json(text)[0] == variogram


@pytest.mark.parametrize("version", [1, 2])
def test_half_a_short_structure_is_refused(version):
    document = {**json.loads(variogram_to_json(NESTED)), "format_version": version}
    del document["short_range"]
    with pytest.raises(InputError, match="short_range"):
        variogram_from_json(json.dumps(document))


@pytest.mark.parametrize(("share", "short"), [(1.5, 1), (np.nan, 1), (0.5, 0), (0.5, 11)])
def test_an_impossible_short_structure_is_refused(share, short):
    with pytest.raises(InputError, match="short"):
        Variogram("spherical", 1, 10, short_share=share, short_range=short)


def test_dragging_the_range_moves_both_structures():
    moved = dragged(NESTED, "sill", (3.0, 11.0), azimuth=0)
    assert (moved.range, moved.short_range, moved.short_share) == pytest.approx((1, 0.08, 0.3))
