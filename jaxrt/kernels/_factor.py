"""Elimination without pivoting, which would send each lane its own way."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from . import _unrolled
from ._contract import Index, Matrix, Vector, matmul, pick, put
from ._fences import barrier, fence, fenced_loop
from ._rules import with_derivative
from ._tuning import current_tuning


def inverse_root(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """1 / sqrt(x). On a CPU without AVX-512, XLA takes that for one float64 at a time."""
    has_rsqrt = x.dtype == jnp.float32 or current_tuning().few_launches
    return lax.rsqrt(x) if has_rsqrt else jnp.sqrt(1 / x)


def _is_unrolled(a: Matrix) -> bool:
    return current_tuning().few_launches and len(a) <= _unrolled.MOST_ROWS


def _for_each_row(step: Callable[[Matrix, Index], Matrix], start: Matrix) -> Matrix:
    return lax.fori_loop(0, len(start), lambda k, x: step(x, k), start)


@fence
def _pivot_rows(a: Matrix, k: Index) -> Float[Array, "2 column lane"]:
    """Rows k and k + 1 once their own two pivots are eliminated."""
    column = jnp.arange(len(a), dtype=k.dtype)[:, None]
    top, low = (
        jnp.where(column == own, 1, jnp.where(column == other, 0, pick(a, own)))
        for own, other in ((k, k + 1), (k + 1, k))
    )
    p, q, r, s = (_element(a, k + i, k + j) for i in (0, 1) for j in (0, 1))
    scale, is_top = 1 / (p * s - q * r), np.array([True, False])[:, None, None]
    return (jnp.where(is_top, s, -r) * scale) * top + (jnp.where(is_top, -q, p) * scale) * low


@fence
def _eliminated(a: Matrix, pivot_rows: Matrix, k: Index) -> Matrix:
    index = jnp.arange(len(a), dtype=k.dtype)[:, None]
    is_pivot = (index == k) | (index == k + 1)
    left, right = (
        jnp.where(is_pivot, -(index == column).astype(a.dtype), pick(a, column, axis=1))[:, None]
        for column in (k, k + 1)
    )
    # A product is faster here than a choice.
    kept = (~is_pivot).astype(a.dtype)
    return (kept[:, None] * kept) * a - left * pivot_rows[0] - right * pivot_rows[1]


@fenced_loop
def _inverse_in_a_loop(a: Matrix) -> Matrix:
    def step(pair: Index, a: Matrix) -> Matrix:
        return _eliminated(a, barrier(_pivot_rows(a, 2 * pair)), 2 * pair)

    # Two steps to a turn alternate between two buffers, where one step would need a copy.
    return lax.fori_loop(0, len(a) // 2, step, a, unroll=1 if current_tuning().compact else 2)


def cofactors(a: Float[Array, "2 2 lane"]) -> Float[Array, "2 2 lane"]:
    return a[::-1, ::-1] * np.array([[1, -1], [-1, 1]], a.dtype)[..., None]


def _inverse_tangent(tangents: list[Matrix], a: Matrix) -> tuple[Matrix, Matrix]:
    result = inverse(a)
    return result, -matmul(matmul(result, tangents[0]), result)


@with_derivative(_inverse_tangent)
def inverse(a: Matrix) -> Matrix:
    """Gauss-Jordan inverse of a matrix that is positive definite or diagonally dominant.

    It takes two pivots at a time, which halves the passes over `a`.
    """
    n = len(a)
    if n == 2:
        return cofactors(a).swapaxes(0, 1) * (1 / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]))
    if n % 2:
        corner = np.diag(np.arange(n + 1) == n).astype(a.dtype)[..., None]
        return inverse(jnp.pad(a, ((0, 1), (0, 1), (0, 0))) + corner)[:n, :n]
    return _unrolled.inverse(a) if _is_unrolled(a) else _inverse_in_a_loop(a)


def _element(x: Matrix, row: Index | int, column: Index | int) -> Float[Array, "1 lane"]:
    start = [jnp.asarray(index, jnp.int32) for index in (row, column, 0)]
    return lax.dynamic_slice(x, start, (1, 1, x.shape[2]), allow_negative_indices=False)[0]


def cholesky(a: Matrix, shift: float = 0.0) -> Matrix:
    """The upper triangle `c` with `c^T c = a + shift`."""
    if _is_unrolled(a):
        return _unrolled.cholesky(a, shift)

    @fence
    def remainder(a: Matrix, c: Matrix, k: Index) -> Vector:
        column = jnp.arange(len(a), dtype=k.dtype)[:, None]
        row = pick(a, k) - sum(_element(c, m, k) * c[m] for m in range(len(a) - 1))
        return jnp.where(column < k, 0, jnp.where(column == k, row + shift, row))

    def step(a: Matrix, c: Matrix, k: Index) -> Matrix:
        row = remainder(a, c, k)
        return put(c, row * inverse_root(pick(row, k)), k)

    return fenced_loop(lambda a: _for_each_row(partial(step, a), jnp.zeros_like(a)))(a)


@fence
def _substituted(upper: Matrix, b: Matrix, x: Matrix, k: Index) -> Vector:
    known = sum(_element(upper, k, m) * x[m] for m in range(1, len(x)))
    return (pick(b, k, axis=1) - known) * (1 / _element(upper, k, k))


@fenced_loop
def back_substitute(upper: Matrix, b: Matrix) -> Matrix:
    """The solution `x` of `upper x = b^T`."""
    if _is_unrolled(b):
        return _unrolled.back_substitute(upper, b)

    def step(x: Matrix, done: Index) -> Matrix:
        k = len(b) - 1 - done
        return put(x, _substituted(upper, b, x, k), k)

    return _for_each_row(step, jnp.zeros_like(b))
