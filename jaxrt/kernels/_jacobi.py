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
from ._fences import fence
from ._tuning import current_tuning

_MOST_SWEEPS = 30
# With fewer rows, `_with_corner_rotated` saves nothing. With more, it takes too long to compile.
_ROWS_FOR_A_CORNER = range(14, 33)


def rounding(x: Array) -> float:
    """The relative difference that many operations' rounding can explain."""
    return float(jnp.finfo(x.dtype).eps) ** 0.8


def orthonormalise(rows: Matrix, is_graded: bool) -> tuple[Matrix, Vector]:
    """Rotate the rows of an upper triangle until orthogonal. Returns unit rows and squared norms.

    Both are NaN for a row that is not orthogonal to the others by the last rotation.
    """
    # An odd number of rows gets a blank partner, in the one seat that never moves.
    blanks = len(rows) % 2
    rows = jnp.pad(rows, ((blanks, 0), (0, 0), (0, 0)))
    rotate = _with_fixed_steps if current_tuning().few_launches else _until_orthogonal
    rows, angles, norms = rotate(rows, is_graded)
    # The last rotations are so small that they commute, and one product stands for a sweep.
    rotation = (identity(angles) + angles)[blanks:] * inverse_root(norms[blanks:])[:, None]
    return matmul(rotation, rows), norms[blanks:]


def _until_orthogonal(rows: Matrix, is_graded: bool) -> tuple[Matrix, Matrix, Vector]:
    """The rows once they are nearly orthogonal, the angles that are left, and the norms."""
    n, steps_per_sweep = rows.shape[1], len(rows) - 1
    sweeps = _usual_sweeps(n, rows.dtype, is_graded)
    if n in _ROWS_FOR_A_CORNER:
        rows, sweeps = _with_corner_rotated(rows), sweeps - (2 if is_graded else 1.85)
    usual_turns = max(math.ceil(sweeps * steps_per_sweep / 2), 1)
    rows = _take(rows, _first_order(len(rows)))

    def rotate(state: tuple) -> tuple:
        rows, *_, done = state
        turns = jnp.where(done == 0, usual_turns, (steps_per_sweep + 3) // 4)
        rows = _take_turns(rows, turns)
        gram = contract("ik,jk->ij", rows, rows)
        angles = _small_angles(gram)
        # NaN counts as finished.
        unfinished = any_exceeds(angles**2, _negligible(rows))
        return rows, angles, diagonal_of(gram), unfinished, done + 2 * turns

    start = rows, jnp.zeros((len(rows), *rows[:, 0].shape), rows.dtype), rows[:, 0], True, 0
    rows, angles, norms, unfinished, _ = lax.while_loop(
        lambda state: state[3] & (state[4] < _MOST_SWEEPS * n), rotate, start
    )
    return rows, angles, jnp.where(unfinished, jnp.nan, norms)


def _with_corner_rotated(rows: Matrix) -> Matrix:
    """After two sweeps without the most grazing streams, whose angles are small to begin with.

    The other rows of the triangle are zero in their columns, so these sweeps are a third cheaper.
    """
    size = 2 * round(3 / 7 * rows.shape[1])
    order, before = _first_order(size), rows.shape[1] - size
    # Whole sweeps bring each row back to its seat.
    corner = _take_turns(_take(rows[-size:, before:], order), size - 1)
    corner = jnp.pad(_take(corner, np.argsort(order)), ((0, 0), (before, 0), (0, 0)))
    return jnp.concatenate([rows[:-size], corner])


def _usual_sweeps(n: int, dtype: np.dtype, is_graded: bool) -> float:
    """What most chunks of snow and ice take. A test for convergence costs several steps."""
    per_doubling = (0.84 if n <= 8 else 1.0) if is_graded else 1.08
    return per_doubling * math.log2(n) * (0.86 if dtype == jnp.float32 else 1)


def fixed_steps(n: int, is_graded: bool) -> int:
    """About a sweep more than the hardest layers that were found take, with `n` rows."""
    return 2 * math.ceil((math.log2(n) + (1 if is_graded else 3)) * (n - 1) / 2)


def _with_fixed_steps(rows: Matrix, is_graded: bool) -> tuple[Matrix, Matrix, Vector]:
    """As `_until_orthogonal`, with no test on the way."""
    n = len(rows)
    seats, is_first = _next_seats(n), (np.arange(n) < n // 2)[:, None]

    # With the columns as separate arrays, a GPU takes a step in one launch, a row to a thread.
    def step(_: int, columns: list[Vector]) -> list[Vector]:
        pairs = [(_take(x, seats), _take(x, (seats + n // 2) % n)) for x in columns]
        overlap = 2 * sum(p * q for p, q in pairs)
        excess = sum((q - p) * (q + p) for p, q in pairs)
        # Partners have to turn opposite ways, also if their norms are equal.
        signed_zero = jnp.where(is_first, 0.0, -0.0).astype(rows.dtype)
        tangent = rotation_tangent(overlap, jnp.where(excess == 0, signed_zero, excess))
        cosine = inverse_root(1 + tangent**2)
        return [cosine * (p - tangent * q) for p, q in pairs]

    columns = jnp.unstack(_take(rows, _first_seats(n)), axis=1)
    rows = jnp.stack(lax.fori_loop(0, fixed_steps(n, is_graded), step, list(columns), unroll=2), 1)
    gram = contract("ik,jk->ij", rows, rows)
    angles = _small_angles(gram)
    is_finished = (angles**2 <= _negligible(rows)).all(axis=1)
    return rows, angles, jnp.where(is_finished, diagonal_of(gram), jnp.nan)


def _ring(n: int) -> Int[np.ndarray, "seat"]:
    """The seats in the order in which rows move round them. Seat i faces seat i + n/2."""
    return np.r_[1 : n // 2, n - 1 : n // 2 - 1 : -1]


def _first_seats(n: int) -> Int[np.ndarray, "seat"]:
    """The row in each seat before any move. Neighbours overlap most, and so meet first."""
    seats = np.zeros(n, int)
    seats[_ring(n)] = np.r_[n - 2 : 0 : -2, 1:n:2]
    return seats[np.argsort(_next_seats(n))]


def _next_seats(n: int) -> Int[np.ndarray, "seat"]:
    """The seat that each row comes from, as in a round-robin tournament."""
    seats = np.arange(n)
    seats[_ring(n)] = np.roll(_ring(n), 1)
    return seats


def _take(x: Array, rows: Int[np.ndarray, "seat"]) -> Array:
    return x.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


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


def _take_turns(rows: Matrix, turns: Int[Array, ""] | int) -> Matrix:
    # Two steps to a turn alternate between two buffers.
    return lax.fori_loop(0, turns, lambda _, x: _rotate_pairs(_rotate_pairs(x)), rows)


def rotation_tangent(overlap: Any, excess: Any) -> Array:
    """tan(angle) for the smaller angle with tan(2 angle) = overlap / excess."""
    root = jnp.sqrt(excess**2 + overlap**2)
    return overlap / jnp.where(root == 0, 1, excess + jnp.copysign(root, excess))


def _side_by_side(n: int) -> Int[np.ndarray, "pair 2"]:
    """The seats that face one another. A CPU stores their rows as neighbours, to read both once."""
    return np.arange(n).reshape(2, -1).T


def _first_order(n: int) -> Int[np.ndarray, "row"]:
    return _first_seats(n)[_side_by_side(n).ravel()]


def _next_pairs(n: int) -> Int[np.ndarray, "pair 2"]:
    """Where the partners of the next step are, among rows that are stored `_side_by_side`."""
    seats = _side_by_side(n)
    return np.argsort(seats.ravel())[_next_seats(n)[seats]].astype(np.int32)


@fence
def _half_tangents(rows: Matrix) -> Float[Array, "pair lane"]:
    """tan(angle / 2) for each pair, from which sine and cosine follow without a square root.

    An angle need not be exact, since later steps remove what is left. These are within 4%, and
    small ones are right to third order.
    """
    pairs = _next_pairs(len(rows)).T
    columns = [[_take(x, at) for at in pairs] for x in jnp.unstack(rows, axis=1)]
    overlap = 2 * sum(p * q for p, q in columns)
    excess = sum((q - p) * (q + p) for p, q in columns)
    root = jnp.sqrt(excess**2 + overlap**2)
    return overlap / jnp.where(root == 0, 1, 1.5 * excess + jnp.copysign(2.5 * root, excess))


def _rotate_pairs(rows: Matrix) -> Matrix:
    """Reseat all rows as in a round-robin tournament, and make the partners orthogonal."""
    half = _half_tangents(rows)
    return _apply_rotations(rows, half, 2 * half / (1 + half**2))


@fence
def _apply_rotations(rows: Matrix, half_tangent: Vector, sine: Vector) -> Matrix:
    pairs, sign = _next_pairs(len(rows)), np.array([-1, 1], rows.dtype)[:, None, None]
    cosine, signed = (1 - half_tangent * sine)[:, None, None], sine[:, None, None] * sign
    return (cosine * _take(rows, pairs) + signed * _take(rows, pairs[:, ::-1])).reshape(rows.shape)
