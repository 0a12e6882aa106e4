import numpy as np
import pytest
from basinwise.core import Drainage
from basinwise.core.support.errors import SolveError
from basinwise.core.terrain import tree
from basinwise.core.terrain.tree import Tree, roots_of


def way_down(receivers, node):
    way = [node]
    while receivers[way[-1]] != way[-1]:
        way.append(receivers[way[-1]])
    return way


@pytest.mark.parametrize("at_once", [1, 7, tree.AT_ONCE])
@pytest.mark.parametrize("shape", [(13, 17), (30, 1), (1, 30)])
@pytest.mark.parametrize("on_grid", [False, True])
def test_sweeps_in_batches_agree_with_walking_from_each_node(monkeypatch, at_once, shape, on_grid):
    random = np.random.default_rng(0)
    receivers = Drainage(random.integers(0, 5, shape), 1, 1)._receivers
    values, stops = random.random(len(receivers)), random.random(len(receivers)) < 0.2
    ways = [way_down(receivers, node) for node in range(len(receivers))]
    to_stops = [way[: np.argmax([*stops[way[:-1]], True]) + 1] for way in ways]
    upstream = np.zeros(len(values))
    for way in ways:
        upstream[way] += values[way[0]]

    monkeypatch.setattr(tree, "AT_ONCE", at_once)
    forest = Tree(receivers, shape[1] + 2 if on_grid else None)
    assert roots_of(receivers).tolist() == [way[-1] for way in ways]
    assert forest.sum_upstream(values) == pytest.approx(upstream)
    assert forest.first_downstream(values, stops).tolist() == [values[w[-1]] for w in to_stops]
    assert forest.along(values, np.add, stops) == pytest.approx([values[w].sum() for w in to_stops])


def test_a_generation_may_be_larger_than_a_batch():
    roots = np.arange(tree.AT_ONCE + 5, dtype=np.int32)
    total = Tree(np.tile(roots, 2)).sum_upstream(np.tile(roots, 2))
    assert np.array_equal(total, np.append(2 * roots, roots))


def test_a_circle_is_refused():
    with pytest.raises(SolveError, match="circle"):
        Tree(np.array([0, 2, 3, 1], dtype=np.int32))


def test_filling_leaves_the_callers_dem_as_it_was():
    dem = np.pad([[1.0]], 1, constant_values=9)
    assert Drainage(dem, 1, 1).filled_dem[1, 1] == 9
    assert dem[1, 1] == 1
