"""How often kriging's 95 % intervals hold the truth, on simulated fields with few gauges."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

GAUGE_COUNTS = (6, 10, 15, 50)
SIDE = 100_000.0

# Written out here, so that the truth owes nothing to the code under test. h counts reaches.
SHAPES = {
    "exponential": lambda h: np.exp(-3 * h),
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "matern": lambda h: (1 + 4.74 * h) * np.exp(-4.74 * h),
    "gaussian": lambda h: np.exp(-3 * h**2),
}
REACHES = (20_000, 50_000, 150_000)
NUGGET_SHARES = (0.0, 0.1, 0.4)
FIELDS = list(itertools.product(SHAPES, REACHES, NUGGET_SHARES))


def trial(random, gauge_count, shape, reach, nugget_share, skewed=False, target_count=100):
    """The share of random targets inside their interval, on one field that kriging fits itself."""
    from basinwise import core

    xy = random.uniform(0, SIDE, (gauge_count + target_count, 2))
    covariance = (1 - nugget_share) * SHAPES[shape](cdist(xy, xy) / reach)
    covariance += (nugget_share + 1e-8) * np.eye(len(xy))
    field = np.linalg.cholesky(covariance) @ random.standard_normal(len(xy))
    truth = 10 ** (2 + 0.3 * field) if skewed else 800 + 100 * field
    model = core.Kriging(transform=core.Transform("log10" if skewed else "none"))
    estimate = model.fit(xy[:gauge_count], truth[:gauge_count]).predict(xy[gauge_count:])
    truth = truth[gauge_count:]
    return np.mean((estimate.lower <= truth) & (truth <= estimate.upper))


def coverage(gauge_count, repeats, fields=FIELDS, skewed=False):
    """The mean coverage on each of the fields."""
    random = np.random.default_rng([gauge_count, skewed])
    shares = [
        [trial(random, gauge_count, *field, skewed) for _ in range(repeats)] for field in fields
    ]
    return np.mean(shares, axis=1)


def point_coverage(bench, repeats=20):
    for count in GAUGE_COUNTS:
        shares = coverage(count, repeats)
        table = shares.reshape(len(SHAPES), len(REACHES), len(NUGGET_SHARES))
        by_shape, by_reach, by_nugget = (
            " ".join(f"{share:.3f}" for share in table.mean(axis=others))
            for others in ((1, 2), (0, 2), (0, 1))
        )
        yield (
            f"{count} gauges: {shares.mean():.3f}; by shape {by_shape}; by reach {by_reach}; "
            f"by nugget {by_nugget}; single kinds of field {shares.min():.3f} to {shares.max():.3f}"
        )


def skewed_point_coverage(bench, repeats=4):
    for count in GAUGE_COUNTS:
        yield f"{count} gauges, log10: {coverage(count, repeats, skewed=True).mean():.3f}"


CASES = [point_coverage, skewed_point_coverage]
