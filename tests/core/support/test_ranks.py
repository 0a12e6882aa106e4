"""Selecting by bins gives what sorting gives."""

import numpy as np
import pytest
from basinwise.core.support.ranks import Ranked, at_ranks, mean_ranks, quantiles, weighted_quantiles

LENGTHS = pytest.mark.parametrize("length", [1, 7, 2048, 30_001])
KINDS = ["skewed", "mostly dry", "constant", "rising"]


def rows_of(kind, length):
    table = np.random.default_rng(0).lognormal(0, 3, (9, length))
    if kind == "mostly dry":
        table = np.maximum(table - 5, 0).round()
    elif kind == "constant":
        table[4] = 2
    elif kind == "rising":
        table = np.sort(-table)
    elif kind == "with a gap":
        table[4, -1] = np.nan
    return table


@LENGTHS
@pytest.mark.parametrize("kind", [*KINDS, "with a gap"])
def test_ranks_and_quantiles_are_those_of_numpy(length, kind):
    table = rows_of(kind, length)
    shares = np.array([0.9, 0, 0.002, 0.5, 0.5, 1])
    ranks = (shares * (length - 1)).astype(int)
    np.testing.assert_array_equal(at_ranks(table, ranks), np.sort(table)[:, ranks])
    np.testing.assert_allclose(quantiles(table, shares), np.quantile(table, shares, axis=1), 1e-12)


@LENGTHS
@pytest.mark.parametrize("kind", KINDS)
def test_weighted_quantiles_are_those_of_a_whole_sort(length, kind):
    table, shares = rows_of(kind, length), np.append(np.linspace(1, 0, 41), 0.5)
    weights = np.random.default_rng(1).choice([1, 1.1, 30], length)
    for row, found in zip(table, weighted_quantiles(table, weights, shares).T):
        order = np.argsort(row, kind="stable")
        middles = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        np.testing.assert_allclose(found, np.interp(shares, middles, row[order]), 1e-7, 1e-7)


@LENGTHS
@pytest.mark.parametrize("kind", KINDS)
def test_bending_is_interpolation_below_the_last_rank(length, kind):
    table = np.cbrt(rows_of(kind, length))
    ranked = Ranked(table, (np.array([0.002, 0.01, 0.1, 0.5, 0.9]) * length).astype(int))
    moved, bent = np.sort(np.random.default_rng(1).normal(size=(9, 5))), table.copy()
    ranked.bend(bent, moved, np.full(9, 0.5))
    for row, found, own, wanted in zip(table, bent, ranked.values, moved):
        line = np.interp(row, [own[0] - 1e3, *own], [wanted[0] - 500, *wanted])
        np.testing.assert_allclose(found, np.where(row < own[-1], line, row), atol=1e-9)


@LENGTHS
@pytest.mark.parametrize(("rows", "shares"), [(0, 2), (2, 0)])
def test_there_may_be_no_rows_or_no_shares(length, rows, shares):
    table, half = rows_of("skewed", length)[:rows], np.full(shares, 0.5)
    assert quantiles(table, half).shape == (shares, rows)
    assert weighted_quantiles(table, np.ones(length), half).shape == (shares, rows)


def test_equal_values_share_their_mean_rank():
    assert mean_ranks(np.array([5.0, 0, 0, 7, 0, 5])).tolist() == [4.5, 2, 2, 6, 2, 4.5]
