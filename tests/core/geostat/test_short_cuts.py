"""The short cuts of kriging give what the plain equations give."""

import numpy as np
import pytest
from basinwise import core
from basinwise.core.geostat.places import Neighbourhood
from basinwise.core.geostat.short_cuts import kriged_in_clusters
from basinwise.core.geostat.solver import FullSystem, PartialSystem
from cases import samples
from scipy.spatial.distance import cdist

XY, VALUES = samples(150)


def textbook(points, values, target, nugget):
    matrix = np.pad(
        np.exp(-cdist(points, points)) + nugget * np.eye(len(points)), (0, 1), constant_values=1
    )
    matrix[-1, -1] = 0
    right = np.append(np.exp(-cdist([target], points)[0]), 1)
    weights = np.linalg.solve(matrix, right)
    return weights[:-1] @ values, 1 + nugget - weights @ right


@pytest.mark.parametrize(
    ("neighbours", "nugget", "on_a_lattice"), [(32, 0.1, False), (16, 0, True)]
)
def test_clusters_of_targets(neighbours, nugget, on_a_lattice):
    points = (
        np.mgrid[:15, :10].reshape(2, -1).T / 2 if on_a_lattice else (XY - XY.min(axis=0)) / 15_000
    )
    targets = np.mgrid[:80, :80].reshape(2, -1).T / 32 + 1
    nearest, variogram = (
        Neighbourhood(points, neighbours),
        core.Variogram("exponential", 1, 1, nugget),
    )
    found = kriged_in_clusters(variogram, nearest, VALUES, targets)
    done = np.flatnonzero(np.isfinite(found[0]))
    assert len(done) > 0.7 * len(targets)
    for row in done[::41]:
        used = nearest.around(targets[[row]])[1][0]
        assert found[:, row] == pytest.approx(
            textbook(points[used], VALUES[used], targets[row], nugget), abs=1e-9
        )


def test_silent_stations():
    points, target = XY[:30] / 15_000, XY[[40]] / 15_000
    reporting = np.arange(30) % 4 > 0
    full = FullSystem(np.exp(-cdist(points, points)) + 0.1 * np.eye(30))
    part, cross = PartialSystem(full, reporting), np.exp(-cdist(target, points))
    weights = full.weights(cross)
    value = weights @ part.completed(np.where(reporting, VALUES[:30], np.nan))
    variance = full.variance(cross, weights, 1.1) + part.added_variance(weights)
    assert (*value, *variance) == pytest.approx(
        textbook(points[reporting], VALUES[:30][reporting], target[0], 0.1)
    )
