"""One-sided Jacobi rotations, which give even small singular values to full relative precision."""

import functools
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ._contract import Matrix, Vector, contract, diagonal_of, identity, matmul
from ._factor import inverse_root
from ._fences import fence, fenced_loop

_MOST_SWEEPS = 30


def rounding(x: Array) -> float:
    """The relative difference that many operations' rounding can explain."""
    return float(jnp.finfo(x.dtype).eps) ** 0.8


def orthonormalise(rows: Matrix) -> tuple[Matrix, Vector]:
    """Rotate pairs of rows until all are orthogonal. Returns unit rows and the squared norms."""
    n = len(rows)
    # An odd number of rows gets a blank partner, in the one seat that never moves.
    blanks = n % 2
    steps_per_sweep = n + blanks - 1
    usual_turns = max(int(0.55 * math.log2(n) * steps_per_sweep), 1)

    def rotate(state: tuple) -> tuple:
        rows, *_, done = state
        turns = jnp.where(done == 0, usual_turns, (steps_per_sweep + 3) // 4)
        rows = _take_turns(rows, turns)
        gram = contract("ik,jk->ij", rows, rows)
        angles, done = _small_angles(gram), done + 2 * turns
        # NaN counts as finished.
        unfinished = any_exceeds(angles**2, _negligible(rows)) & (done < _MOST_SWEEPS * n)
        return rows, angles, diagonal_of(gram), unfinished, done

    rows = jnp.pad(rows, ((blanks, 0), (0, 0), (0, 0)))
    start = rows, jnp.zeros((n + blanks, *rows[:, 0].shape), rows.dtype), rows[:, 0], True, 0
    rows, angles, norms, _, _ = lax.while_loop(lambda state: state[3], rotate, start)
    # The last rotations are so small that they commute, and one product stands for a sweep.
    rotation = (identity(angles) + angles)[blanks:] * inverse_root(norms[blanks:])[:, None]
    return matmul(rotation, rows), norms[blanks:]


def any_exceeds(x: Matrix, limit: float) -> Bool[Array, ""]:
    """XLA's reductions are slow, so it gets only the last step."""
    return jnp.any(functools.reduce(jnp.maximum, list(x)) > limit)


@fence
def _small_angles(gram: Matrix) -> Matrix:
    """To first order, the angles that make the rows orthogonal."""
    norms = diagonal_of(gram)
    gap = norms[:, None] - norms
    # Between rows of equal norm, rounding alone would give any angle.
    is_oblique = gram**2 > rounding(gram) ** 2 * norms[:, None] * norms
    is_small = gram**2 < _negligible(gram) * gap**2
    return jnp.where((is_oblique | is_small) & (identity(gram) == 0), gram / gap, 0)


def _negligible(x: Array) -> float:
    """The square of an angle that first order is good enough for."""
    return max(float(jnp.finfo(x.dtype).eps), 3e-13)


@fenced_loop
def _take_turns(rows: Matrix, turns: Int[Array, ""]) -> Matrix:
    # Two steps to a turn alternate between two buffers.
    return lax.fori_loop(0, turns, lambda _, x: _rotate_pairs(_rotate_pairs(x)), rows)


@fence
def _tangents(rows: Matrix) -> Float[Array, "pair lane"]:
    """The tangent of the angle that makes each row orthogonal to its partner."""
    pairs = len(rows) // 2
    columns = [(rows[:pairs, k], rows[pairs:, k]) for k in range(rows.shape[1])]
    overlap = 2 * sum(p * q for p, q in columns)
    return rotation_tangent(overlap, sum((q - p) * (q + p) for p, q in columns))


def rotation_tangent(overlap: Any, excess: Any) -> Array:
    """tan(angle) for the smaller angle with tan(2 angle) = overlap / excess."""
    root = jnp.sqrt(excess**2 + overlap**2)
    return overlap / jnp.where(root == 0, 1, excess + jnp.copysign(root, excess))


def _rotate_pairs(rows: Matrix) -> Matrix:
    """Make row i orthogonal to row i + n/2, then reseat all rows as in a round-robin tournament."""
    tangent = _tangents(rows)
    return _apply_rotations(rows, tangent, inverse_root(1 + tangent**2))


@fence
def _apply_rotations(rows: Matrix, tangent: Vector, cosine: Vector) -> Matrix:
    pairs = len(rows) // 2
    halves = rows.reshape(2, pairs, *rows.shape[1:])
    sign = np.array([-1, 1], rows.dtype)[:, None, None, None]
    rotated = cosine[:, None] * (halves + sign * tangent[:, None] * halves[::-1])
    rotated = rotated.reshape(rows.shape)
    ring = np.r_[1:pairs, 2 * pairs - 1 : pairs - 1 : -1]
    seats = np.arange(2 * pairs)
    seats[ring] = np.roll(ring, 1)
    return rotated.at[seats].get(mode="promise_in_bounds", wrap_negative_indices=False)
