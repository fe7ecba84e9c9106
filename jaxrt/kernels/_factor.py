"""Elimination without pivoting, which would send each lane its own way."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from ._contract import Matrix, Vector, matmul, sum_of_products
from ._tuning import fence

_Index = Int[Array, ""]


def identity(like: Matrix | Vector) -> Float[Array, "n n 1"]:
    """The identity that broadcasts against matrices with as many rows as `like`."""
    return jnp.eye(len(like), dtype=like.dtype)[..., None]


def _pick(x: Array, index: _Index, axis: int = 0) -> Array:
    return lax.dynamic_index_in_dim(x, index, axis, keepdims=False, allow_negative_indices=False)


def _for_each_row(step: Callable[[Matrix, _Index], Matrix], start: Matrix, unroll: int) -> Matrix:
    return lax.fori_loop(0, len(start), lambda k, x: step(x, k), start, unroll=unroll)


@fence
def _eliminate(a: Matrix, k: _Index) -> Matrix:
    is_pivot = (jnp.arange(len(a), dtype=k.dtype) == k)[:, None]
    row = _pick(a, k)
    row = jnp.where(is_pivot, 1, row) * (1 / _pick(row, k))
    others = jnp.where(is_pivot, 0, a) - _pick(a, k, axis=1)[:, None] * row
    return jnp.where(is_pivot[:, None], row, others)


@jax.custom_jvp
def inverse(a: Matrix) -> Matrix:
    """Gauss-Jordan inverse of a matrix that is positive definite or diagonally dominant."""
    # Two steps to a turn alternate between two buffers, where one step would need a copy.
    return _for_each_row(_eliminate, a, unroll=2)


inverse.defjvps(lambda tangent, result, _: -matmul(matmul(result, tangent), result))


@fence
def _remainder(rows: Matrix, weights: Matrix, solved: Matrix, k: _Index) -> Vector:
    """Row k of `rows - weights^T solved`."""
    terms = (
        lax.dynamic_slice(weights, (jnp.full_like(k, m), k, jnp.zeros_like(k)), (1, 1, rows.shape[2]))[0]
        * solved[m]
        for m in range(len(solved))
    )
    return _pick(rows, k) - sum(terms)


def cholesky(a: Matrix) -> Matrix:
    """The upper triangle `c` with `c^T c = a`."""

    def step(c: Matrix, k: _Index) -> Matrix:
        row = _remainder(a, c, c, k)
        in_triangle = (jnp.arange(len(a), dtype=k.dtype) >= k)[:, None]
        row = jnp.where(in_triangle, row * lax.rsqrt(_pick(row, k)), 0)
        return lax.dynamic_update_index_in_dim(c, row, k, 0, allow_negative_indices=False)

    return _for_each_row(step, jnp.zeros_like(a), unroll=1)


def back_substitute(upper: Matrix, b: Matrix) -> Matrix:
    """The solution `x` of `upper x = b`."""
    transposed = upper.swapaxes(0, 1)

    def step(x: Matrix, done: _Index) -> Matrix:
        k = len(b) - 1 - done
        row = _remainder(b, transposed, x, k) * (1 / _pick(_pick(upper, k), k))
        return lax.dynamic_update_index_in_dim(x, row, k, 0, allow_negative_indices=False)

    return _for_each_row(step, jnp.zeros_like(b), unroll=1)
