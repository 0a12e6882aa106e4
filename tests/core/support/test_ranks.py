"""Selecting by bins gives what sorting gives."""

import numpy as np
import pytest
from basinwise.core.support.ranks import at_ranks, mean_ranks, quantiles


@pytest.mark.parametrize("length", [1, 7, 2048, 30_001])
@pytest.mark.parametrize("kind", ["skewed", "mostly dry", "constant", "rising", "with a gap"])
def test_ranks_and_quantiles_are_those_of_numpy(length, kind):
    table = np.random.default_rng(0).lognormal(0, 3, (9, length))
    if kind == "mostly dry":
        table = np.maximum(table - 5, 0).round()
    elif kind == "constant":
        table[4] = 2
    elif kind == "rising":
        table = np.sort(-table)
    elif kind == "with a gap":
        table[4, -1] = np.nan
    shares = np.array([0.9, 0, 0.002, 0.5, 0.5, 1])
    ranks = (shares * (length - 1)).astype(int)
    np.testing.assert_array_equal(at_ranks(table, ranks), np.sort(table)[:, ranks])
    np.testing.assert_allclose(quantiles(table, shares), np.quantile(table, shares, axis=1), 1e-12)


def test_equal_values_share_their_mean_rank():
    assert mean_ranks(np.array([5.0, 0, 0, 7, 0, 5])).tolist() == [4.5, 2, 2, 6, 2, 4.5]
