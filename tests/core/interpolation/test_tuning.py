"""The settings that cross-validation chooses do better on new places than the usual ones."""

import numpy as np
import pytest
from basinwise.core import Hasm, Idw, Spline

POINTS = np.random.default_rng(0).uniform(0, 10_000, (120, 2))
TARGETS = np.random.default_rng(1).uniform(1000, 9000, (300, 2))
NOISE = np.random.default_rng(2).standard_normal(120)


def hills(points):
    return np.sin(points[:, 0] / 2000) + np.cos(points[:, 1] / 2500)


def error(model, noise):
    predicted = model.fit(POINTS, hills(POINTS) + noise * NOISE).predict(TARGETS)
    return np.sqrt(np.mean((predicted - hills(TARGETS)) ** 2))


def test_idw_lowers_its_power_to_average_noise_away():
    assert error(Idw(neighbours=12), noise=1) < 0.9 * error(Idw(power=2, neighbours=12), noise=1)


def test_idw_takes_more_neighbours_where_noise_rules():
    assert error(Idw(power=0), noise=5) < 0.9 * error(Idw(power=0, neighbours=12), noise=5)


@pytest.mark.parametrize(("noise", "wrong_weight"), [(0.5, 0), (0, 10)])
def test_a_spline_smooths_noise_and_only_noise(noise, wrong_weight):
    assert error(Spline(), noise) < 0.7 * error(Spline(weight=wrong_weight), noise)


def test_hasm_tightens_its_hold_on_exact_samples():
    tuned = Hasm(driver="trend", stencil="nw-se", passes=1)
    loose = Hasm(driver="trend", stencil="nw-se", passes=1, weight=0.5)
    assert error(tuned, noise=0) < 0.8 * error(loose, noise=0)
