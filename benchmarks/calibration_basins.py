"""Whether the errors that the runoff methods state are true, on fields whose truth is known.

The fields are drawn on a 1 km grid by Fourier transform, and share no code with the product.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from basinwise import core
from scipy import fft

SIDE = 300
"""Of the region, in km."""

_PERIOD = 640
_SHAPES = {
    "exponential": lambda h: np.exp(-h),
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "gaussian": lambda h: np.exp(-(np.minimum(h, 9) ** 2)),
}
TARGET_SIZES = {"16 km²": (16, 16), "gauged size": (60, 1000), "45,000 km²": (45_000, 45_000)}


@dataclass(frozen=True)
class World:
    """How runoff varies. Each structure is a shape, a standard deviation (mm) and a range (km).

    `nugget` is the standard deviation of a part that each basin has alone. `gauge_error` is that
    of an error which is no part of the truth, and `stated` is whether the method is told of it.
    """

    structures: tuple
    nugget: float = 0.0
    gauge_error: float = 0.0
    stated: bool = False

    @cached_property
    def _amplitudes(self):
        offsets = np.minimum(np.arange(_PERIOD), _PERIOD - np.arange(_PERIOD))
        distance = np.hypot.outer(offsets, offsets)
        covariance = sum(
            deviation**2 * _SHAPES[shape](distance / length)
            for shape, deviation, length in self.structures
        )
        return np.sqrt(np.maximum(fft.rfft2(covariance).real, 0)).astype(np.float32)

    def field(self, random):
        white = fft.rfft2(random.standard_normal((_PERIOD, _PERIOD), dtype=np.float32))
        return fft.irfft2(white * self._amplitudes)[:SIDE, :SIDE].astype(float)


ONE_SCALE = (("exponential", 100, 40),)
TWO_SCALES = (("exponential", 80, 100), ("exponential", 80, 5))
SIZE_WORLDS = {
    "one scale": World(ONE_SCALE),
    "one scale, stated gauge error": World(ONE_SCALE, gauge_error=25, stated=True),
    "one scale, unstated gauge error": World(ONE_SCALE, gauge_error=25),
    "two scales": World(TWO_SCALES),
    "two scales, unstated gauge error": World(TWO_SCALES, gauge_error=25),
    "two scales, 2 and 60 km": World((("exponential", 60, 60), ("exponential", 100, 2))),
}
COVERAGE_WORLDS = {
    "exponential, 15 km": World((("exponential", 100, 15),)),
    "exponential, 100 km, nugget": World((("exponential", 100, 100),), nugget=40),
    "spherical, 150 km": World((("spherical", 100, 150),)),
    "gaussian, 60 km, nugget": World((("gaussian", 100, 60),), nugget=25),
    "two scales": World(TWO_SCALES),
}


def _boxes(random, count, sizes):
    """Rows of west, south, width and height in whole km, with areas spread evenly in logarithm."""
    side = np.sqrt(np.exp(random.uniform(*np.log(sizes), count)))
    elongation = random.uniform(0.9, 1.1, count)
    extent = np.round(np.column_stack([side * elongation, side / elongation])).astype(int)
    return np.column_stack([random.integers(0, SIDE - extent + 1), extent])


def _gauged_boxes(random, count):
    """Basins of 60 to 1,000 km², of which the smallest quarter lie inside the largest."""
    boxes = _boxes(random, count, TARGET_SIZES["gauged size"])
    boxes = boxes[np.argsort(boxes[:, 2] * boxes[:, 3], kind="stable")]
    for inner, outer in zip(boxes[: count // 4], boxes[::-1]):
        inner[:2] = outer[:2] + random.integers(0, np.maximum(outer[2:] - inner[2:], 0) + 1)
    return boxes


def _rings(boxes):
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    return [1000.0 * (box[:2] + corners * box[2:]) for box in boxes]


def _means(field, boxes):
    return np.array([field[x : x + wide, y : y + high].mean() for x, y, wide, high in boxes])


def _trial(world, method, count, targets, random):
    """The truth at the targets, and its estimate from `count` new gauges on a new field."""
    boxes = np.vstack([_gauged_boxes(random, count), targets])
    precipitation = 1500 + 1.5 * (boxes[:, 0] + boxes[:, 2] / 2)
    climate = core.Climate(precipitation, np.full(len(boxes), 800.0))
    level = 800 if method == "topkriging" else core.fu_runoff(precipitation, 800, 1.8)
    truth = level + _means(world.field(random), boxes) + random.normal(0, world.nugget, len(boxes))
    observed = truth[:count] + random.normal(0, world.gauge_error, count)
    errors = np.full(count, world.gauge_error) if world.stated else None
    gauged, wanted = _rings(boxes[:count]), _rings(targets)
    if method == "topkriging":
        estimate = core.TopKriging().fit(gauged, observed, errors=errors).predict(wanted)
    elif method == "coupledrunoff":
        model = core.CoupledRunoff().fit(gauged, observed, climate[:count], errors=errors)
        estimate = model.predict(wanted, climate[count:])
    else:
        estimate = core.Budyko().fit(observed, climate[:count]).predict(climate[count:])
    return truth[count:], estimate


def coverage(world, method, count, trials, seed=0):
    """The share of true basin means that lie inside their 95 % interval."""
    random, inside = np.random.default_rng(seed), []
    for _ in range(trials):
        targets = _boxes(random, 15, TARGET_SIZES["gauged size"])
        truth, estimate = _trial(world, method, count, targets, random)
        inside.append((estimate.lower <= truth) & (truth <= estimate.upper))
    return float(np.mean(inside))


def error_ratios(world, count, trials, seed=0, method="topkriging"):
    """For each size of target, the root mean square of the standard errors over the true RMSE."""
    random, squares = np.random.default_rng(seed), []
    counts = (10, 10, 3)
    for _ in range(trials):
        targets = np.vstack([_boxes(random, *kind) for kind in zip(counts, TARGET_SIZES.values())])
        truth, estimate = _trial(world, method, count, targets, random)
        squares.append([estimate.se**2, (estimate.value - truth) ** 2])
    stated, true = np.add.reduceat(np.sum(squares, axis=0), np.cumsum([0, *counts[:-1]]), axis=1)
    return dict(zip(TARGET_SIZES, np.sqrt(stated / true)))


def basin_coverage(_bench):
    for method in ("topkriging", "coupledrunoff", "budyko"):
        for name, world in COVERAGE_WORLDS.items():
            shares = [
                f"{count} gauges {coverage(world, method, count, trials):.3f}"
                for count, trials in ((6, 100), (10, 60), (15, 50), (50, 25))
            ]
            yield f"{method}, {name}: {', '.join(shares)}"


def basin_size(_bench):
    for count, trials in ((50, 60), (160, 30)):
        for name, world in SIZE_WORLDS.items():
            ratios = error_ratios(world, count, trials)
            listed = ", ".join(f"{size} {ratio:.2f}" for size, ratio in ratios.items())
            yield f"{count} gauges, {name}: standard error over true error {listed}"


CASES = [basin_coverage, basin_size]
