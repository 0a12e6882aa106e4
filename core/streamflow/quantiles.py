"""Flow as a function of a standard normal score, and what that does to correlations."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..support.arrays import Array

SCORES = np.linspace(-5.5, 5.5, 353)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2)
"""The normal density at `SCORES`, up to a factor."""

_TERMS = 24


class Quantiles:
    """Flows at `SCORES`, by [period, station, score]. What is below zero becomes zero."""

    def __init__(self, table: Array) -> None:
        self.table = table
        self._flat = table.ravel()
        self._rise = np.diff(table, append=table[..., -1:]).ravel()
        self._starts = np.arange(0, table.size, len(SCORES)).reshape(table.shape[:2])

    def flows(self, scores: Array) -> Array:
        """Interpolate the flows at scores by [year, period, station], in place for speed."""
        scores -= SCORES[0]
        scores *= 1 / (SCORES[1] - SCORES[0])
        node = np.clip(scores, 0, len(SCORES) - 1, out=scores).astype(np.intp)
        scores -= node
        node += self._starts
        scores *= self._rise.take(node)
        scores += self._flat.take(node)
        return np.maximum(scores, 0, out=scores)

    @cached_property
    def hermite(self) -> Array:
        """Coefficients by [period, station, order] whose squares sum to 1, or 0 for a constant.

        Two flows whose scores correlate by ρ correlate by the sum of their products times ρ^order.
        """
        basis = [np.ones_like(SCORES), SCORES]
        for order in range(1, _TERMS):
            basis.append((SCORES * basis[-1] - order**0.5 * basis[-2]) / (order + 1) ** 0.5)
        flows = np.maximum(self.table, 0)
        flows = flows - (flows @ SCORE_WEIGHTS / SCORE_WEIGHTS.sum())[..., None]
        coefficients = flows @ (np.array(basis[1:]) * SCORE_WEIGHTS).T
        varies = np.ptp(flows, axis=2) > 0
        return (
            coefficients / np.where(varies, np.linalg.norm(coefficients, axis=2), np.inf)[..., None]
        )


def flow_correlation(products: Array, of_scores: Array) -> Array:
    """The correlation of flows, from that of their scores.

    `products` are those of the two flows' Hermite coefficients, by [..., order].
    """
    total = np.zeros(np.broadcast(products[..., 0], of_scores).shape)
    for order in reversed(range(products.shape[-1])):
        total += products[..., order]
        total *= of_scores
    return total


def score_correlation(products: Array, wanted: Array) -> Array:
    """The correlation of scores that gives flows the one wanted, or the nearest that can be had."""
    estimate = np.zeros(np.broadcast(products[..., 0], wanted).shape)
    step = 0.5
    # The bisection reads one order at a time, so each order is made contiguous.
    products = np.moveaxis(np.ascontiguousarray(np.moveaxis(products, -1, 0)), 0, -1)
    for _ in range(16):
        estimate += np.where(flow_correlation(products, estimate) < wanted, step, -step)
        step /= 2
    estimate = np.where(wanted > 1 - 1e-9, 1.0, estimate)
    both_vary = products.any(axis=-1)
    return np.where(both_vary, estimate, wanted)
