"""The eigenproblem of a product of two symmetric matrices."""

import functools
import math

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

from ._contract import Matrix, Vector, contract, diagonal_of, identity, matmul
from ._factor import back_substitute, cholesky, cofactors, inverse_root
from ._fences import fenced_loop
from ._jacobi import any_exceeds, orthonormalise, rotation_tangent, rounding
from ._rules import with_derivative
from ._tuning import current_tuning

# Lets a singular matrix be factored. A larger shift draws the eigenvalues' ratios towards 1,
# which costs sweeps.
_SHIFT = 0.01
# This is a fiftieth of the work at which jaxlib shares a batch of LAPACK calls among threads.
_MOST_FLOPS = 4000
# With more streams, grazing ones make the largest value so large that even float64 is too coarse.
_MOST_LAPACK_ROWS = 32


def in_eigenvectors(tangents: list[Matrix | None], u: Matrix, w: Matrix) -> list[Matrix]:
    """w^T da w and u^T db u."""
    return [
        jnp.zeros_like(x) if tangent is None else contract("ki,kj->ij", x, matmul(tangent, x))
        for tangent, x in zip(tangents, (w, u), strict=True)
    ]


def _eigen_tangent(
    tangents: list[Matrix | None], a: Matrix, b: Matrix, **options: bool
) -> tuple[tuple[Vector, Matrix, Matrix], tuple[Vector, Matrix, Matrix]]:
    values, u, w = product_eigen(a, b, **options)
    d_values, mixing = _mixing(values, *in_eigenvectors(tangents, u, w))
    return (values, u, w), (d_values, matmul(u, mixing), -contract("ik,jk->ij", w, mixing))


# Reverse mode computes the gaps again, which is faster than fetching them from memory.
@functools.partial(jax.checkpoint, prevent_cse=False)
def _mixing(values: Vector, da: Matrix, db: Matrix) -> tuple[Vector, Matrix]:
    """The values' tangent, and the matrix with du = u mixing.

    Its diagonal keeps a = u u^T, and dw then keeps w^T u = 1.
    """
    coupling, gap = da * values + db, values - values[:, None]
    off_diagonal = coupling * (1 / jnp.where(gap == 0, 1, gap))
    return diagonal_of(coupling), jnp.where(identity(da) > 0, da / 2, off_diagonal)


@with_derivative(_eigen_tangent)
def product_eigen(
    a: Matrix, b: Matrix, *, is_graded: bool = False
) -> tuple[Vector, Matrix, Matrix]:
    """Values, right vectors `u` and left vectors `w` (as columns, in no order) of `a b`.

    `a` is positive definite and `b` semidefinite. Then `a = u u^T`, `b = w diag(values) w^T` and
    `w^T u = 1`. The derivative needs distinct values, unless equal ones are uncoupled.

    Matrices whose diagonals fall as smoothly as those of Gauss streams are `is_graded`, and take
    fewer rotations. A lane whose rotations have not converged is NaN.
    """
    if len(a) == 2:
        return _two_by_two(a, b)
    in_each_lane = fenced_loop(functools.partial(_in_each_lane, is_graded=is_graded))
    suits_lapack = len(a) <= _MOST_LAPACK_ROWS
    if current_tuning().compact and suits_lapack:
        return _in_small_groups(a, b)
    if not current_tuning().branches:
        return in_each_lane(a, b)

    def in_first_lane(a: Matrix, b: Matrix) -> tuple[Vector, Matrix, Matrix]:
        if suits_lapack:
            found = tuple(x[..., None] for x in _by_lapack(a[..., 0], b[..., 0]))
        else:
            found = in_each_lane(a[..., :1], b[..., :1])
        return jax.tree.map(lambda x: jnp.broadcast_to(x, (*x.shape[:-1], a.shape[-1])), found)

    if a.shape[-1] == 1:
        return in_first_lane(a, b)
    # One element tells most lanes apart, at a tenth of the cost.
    is_shared = lax.cond(_is_shared(b[-1:, -1:]), _is_shared, lambda *_: False, a, b)
    return lax.cond(is_shared, in_first_lane, in_each_lane, a, b)


@fenced_loop
def _is_shared(*matrices: Matrix) -> Bool[Array, ""]:
    """Whether all lanes are the same within rounding, as for one material at many thicknesses."""
    excesses = (
        jnp.abs(x - x[..., :1]) - rounding(x) * (jnp.abs(x[..., :1]) + x[-1, -1, 0])
        for x in matrices
    )
    # NaN differs from everything.
    worst = functools.reduce(jnp.maximum, excesses)
    return ~any_exceeds(jnp.where(jnp.isnan(worst), 1, worst), 0)


def _by_lapack(a: Array, b: Array) -> tuple[Array, ...]:
    """In float64: its errors go with the largest value, which may be a million times the next."""
    dtype = a.dtype
    with jax.enable_x64(True):
        a, b = a.astype(jnp.float64), b.astype(jnp.float64)
        lower = lax.linalg.cholesky(a, symmetrize_input=False)
        vectors, values = lax.linalg.eigh(lower.T @ b @ lower, symmetrize_input=False)
        w = lax.linalg.triangular_solve(
            lower, vectors, left_side=True, lower=True, transpose_a=True
        )
        return tuple(x.astype(dtype) for x in (values, lower @ vectors, w))


def _in_small_groups(a: Matrix, b: Matrix) -> tuple[Vector, Matrix, Matrix]:
    """A large batch could hang: jaxlib 0.10 waits on XLA's threads for those same threads."""
    lanes = max(a.shape[-1], b.shape[-1])
    groups = math.ceil(lanes / max(_MOST_FLOPS // len(a) ** 3, 1))
    # The last group is filled by repeating the first lanes.
    shape = groups, math.ceil(lanes / groups), len(a), len(a)
    pairs = [jnp.resize(jnp.moveaxis(x, -1, 0), shape) for x in (a, b)]
    found = lax.map(lambda pair: jax.vmap(_by_lapack)(*pair), pairs)
    return jax.tree.map(lambda x: jnp.moveaxis(lax.collapse(x, 0, 2)[:lanes], 0, -1), found)


def _in_each_lane(a: Matrix, b: Matrix, is_graded: bool) -> tuple[Vector, Matrix, Matrix]:
    c = cholesky(a)
    symmetric = contract("ik,jk->ij", matmul(c, b), c)
    vectors, norms = orthonormalise(cholesky(symmetric, _SHIFT), is_graded)
    return norms - _SHIFT, contract("ki,jk->ij", c, vectors), back_substitute(c, vectors)


def _two_by_two(a: Matrix, b: Matrix) -> tuple[Vector, Matrix, Matrix]:
    """As `_in_each_lane`, written out: with c = [[p, q], [0, r]], one rotation is exact."""
    p = jnp.sqrt(a[0, 0])
    q = a[0, 1] / p
    r = jnp.sqrt(a[1, 1] - q**2)
    across = p * b[0, 1] + q * b[1, 1]
    first, last = p * (p * b[0, 0] + q * b[0, 1]) + q * across, r**2 * b[1, 1]
    tangent = rotation_tangent(2 * r * across, last - first)
    cosine = inverse_root(1 + tangent**2)
    values = jnp.stack([first, last]) + jnp.stack([-tangent, tangent]) * (r * across)
    u = cosine * jnp.array([[p, p * tangent], [q - r * tangent, q * tangent + r]])
    return values, u, cofactors(u) * (1 / (p * r))
