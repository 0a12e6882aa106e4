"""Flow as a function of a standard normal score, and what that does to correlations."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..support.arrays import Array

SCORES = np.linspace(-5.5, 5.5, 353)

_TERMS = 24


class Quantiles:
    """Flows at `SCORES`, by [period, station, score]. What is below zero becomes zero."""

    def __init__(self, table: Array) -> None:
        self.table = table
        self._flat, self._rise = table.ravel(), np.diff(table, append=table[..., -1:]).ravel()
        self._starts = np.arange(0, table.size, len(SCORES)).reshape(table.shape[:2])

    def flows(self, scores: Array) -> Array:
        """From scores by [year, period, station], which it overwrites."""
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
        weights = np.exp(-(SCORES**2) / 2)
        basis = [np.ones_like(SCORES), SCORES]
        for order in range(1, _TERMS):
            basis.append((SCORES * basis[-1] - order**0.5 * basis[-2]) / (order + 1) ** 0.5)
        flows = np.maximum(self.table, 0)
        flows = flows - (flows @ weights / weights.sum())[..., None]
        found = flows @ (np.array(basis[1:]) * weights).T
        varies = np.ptp(flows, axis=2) > 0
        return found / np.where(varies, np.linalg.norm(found, axis=2), np.inf)[..., None]


def of_flows(products: Array, normal: Array) -> Array:
    """The correlation of flows, from their scores' and the products of their coefficients."""
    total = np.zeros(np.broadcast(products[..., 0], normal).shape)
    for order in reversed(range(products.shape[-1])):
        total += products[..., order]
        total *= normal
    return total


def of_scores(products: Array, wanted: Array) -> Array:
    """The correlation of scores that gives flows the one wanted, or the nearest that can be had."""
    found, step = np.zeros(np.broadcast(products[..., 0], wanted).shape), 0.5
    products = np.moveaxis(np.ascontiguousarray(np.moveaxis(products, -1, 0)), 0, -1)
    for _ in range(16):
        found += np.where(of_flows(products, found) < wanted, step, -step)
        step /= 2
    return np.where(products.any(axis=-1), np.where(wanted > 1 - 1e-9, 1.0, found), wanted)
