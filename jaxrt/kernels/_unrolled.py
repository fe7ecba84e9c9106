"""The factorisations of `_factor.py` for an accelerator, with their loops written out.

Each step then reads only what it needs, and no launch is spent on counting. The barriers make
steps that are alike the same kernels, which XLA compiles once.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool

from ._contract import Index, Matrix, Vector, identity, pick

MOST_ROWS = 32
"""For larger matrices, the compiler would take too long."""


def inverse(a: Matrix) -> Matrix:
    """Of a matrix with an even number of rows."""
    index = np.arange(len(a))[:, None]
    for k in range(0, len(a), 2):
        a = _eliminate_two(*lax.optimization_barrier((a, np.int32(k), index == k, index == k + 1)))
    return a


def _eliminate_two(
    a: Matrix, k: Index, is_first: Bool[Array, "_ 1"], is_second: Bool[Array, "_ 1"]
) -> Matrix:
    def with_pivots(x: Array, first: int, second: int) -> Array:
        return jnp.where(is_first, first, jnp.where(is_second, second, x))

    top, low = pick(a, k), pick(a, k + 1)
    p, q, r, s = (pick(row, column) for row in (top, low) for column in (k, k + 1))
    top, low, determinant = with_pivots(top, 1, 0), with_pivots(low, 0, 1), p * s - q * r
    top, low = (s * top - q * low) / determinant, (p * low - r * top) / determinant
    left, right = (pick(a, column, axis=1)[:, None] for column in (k, k + 1))
    others = with_pivots(a, 0, 0) - left * top - right * low
    return jnp.where(is_first[:, None], top, jnp.where(is_second[:, None], low, others))


def cholesky(a: Matrix, shift: float) -> Matrix:
    a, rows = lax.optimization_barrier(a + shift * identity(a)), []
    for k in range(len(a)):
        pivot = a[k, k] - sum(row[k] * row[k] for row in rows)
        rest = a[k] - sum(row[k] * row for row in rows)
        rows.append(jnp.where(np.arange(len(a))[:, None] < k, 0, rest * lax.rsqrt(pivot)))
    return jnp.stack(lax.optimization_barrier(rows))


def back_substitute(upper: Matrix, b: Matrix) -> Matrix:
    rows: list[Vector] = []
    for k in reversed(range(len(b))):
        known = sum(upper[k, m] * row for m, row in enumerate(rows, k + 1))
        rows.insert(0, (b[:, k] - known) / upper[k, k])
    return jnp.stack(rows)
