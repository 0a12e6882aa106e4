import numpy as np
import pytest
from basinwise.core.support.products import (
    cholesky,
    product,
    products_by_runs,
    repeated_product,
    times_triangle,
    upper_root,
)
from hypothesis import given
from hypothesis import strategies as st

SIZE = st.integers(1, 5)
LAYOUT = st.sampled_from(
    [np.ascontiguousarray, np.asfortranarray, lambda a: np.repeat(a, 2, 1)[:, ::2]]
)


@given(SIZE, SIZE, SIZE, LAYOUT, LAYOUT, st.booleans())
def test_they_equal_numpys_in_any_layout(rows, inner, columns, first, second, upper):
    random = np.random.default_rng(0)
    a, b, c = (random.random(shape) for shape in [(rows, inner), (inner, columns), (inner, inner)])
    assert product(first(a), second(b)) == pytest.approx(a @ b)
    triangle = np.triu(c) if upper else np.tril(c)
    assert times_triangle(second(c), first(a.copy()), upper=upper) == pytest.approx(a @ triangle.T)
    positive = c @ c.T + np.eye(inner)
    assert np.tril(cholesky(first(positive))) == pytest.approx(np.linalg.cholesky(positive))
    assert cholesky(-positive) is None


@given(st.integers(1, 70), st.integers(0, 5), LAYOUT)
def test_the_root_of_wide_rows_has_their_products(count, more, layout):
    rows = np.random.default_rng(0).random((count, count + more))
    root = np.triu(upper_root(layout(rows.copy())))
    assert root.T @ root == pytest.approx(rows @ rows.T)


@given(SIZE, SIZE, st.lists(st.integers(0, 2), min_size=1, max_size=9), LAYOUT)
def test_each_column_is_multiplied_by_its_own_matrix(rows, inner, which, layout):
    random = np.random.default_rng(0)
    firsts, second = random.random((3, rows, inner)), random.random((inner, len(which)))
    found = products_by_runs(firsts, np.array(which), layout(second))
    assert found == pytest.approx(np.einsum("cri,ic->rc", firsts[which], second))


@given(SIZE, SIZE, SIZE)
def test_a_repeated_product_follows_its_second_matrix(rows, inner, columns):
    random = np.random.default_rng(0)
    a, b, result = (
        random.random(shape, np.float32)
        for shape in [(rows, inner), (inner, columns), (rows, columns)]
    )
    multiply = repeated_product(a.copy(), b, result)
    b += 1
    multiply()
    assert result == pytest.approx(a @ b, rel=1e-5)
    with pytest.raises(ValueError, match="single precision"):
        repeated_product(a.astype(float), b, result)
