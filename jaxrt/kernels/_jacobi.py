"""One-sided Jacobi rotations, which give even small singular values to full relative precision."""

import functools
import math

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from ._contract import Matrix, Vector, contract
from ._factor import inverse_root
from ._tuning import fence

_MOST_SWEEPS = 30


def rounding(x: Array) -> float:
    """The relative difference that many operations' rounding can explain."""
    return float(jnp.finfo(x.dtype).eps) ** 0.8


def diagonal_of(a: Matrix) -> Vector:
    return a.reshape(-1, a.shape[-1])[:: len(a) + 1]


def orthogonalise(rows: Matrix) -> tuple[Matrix, Vector]:
    """Rotate pairs of rows until all are orthogonal. Returns them and their squared norms."""
    n = len(rows)
    # An odd number of rows gets a blank partner, in the one seat that never moves.
    blanks = n % 2
    steps_per_sweep = n + blanks - 1
    is_single = rows.dtype == jnp.float32
    usual_steps = (math.ceil(math.log2(n)) + (0 if is_single else 1)) * steps_per_sweep

    def rotate(state: tuple) -> tuple:
        rows, _, _, done = state
        turns = jnp.where(done == 0, (usual_steps + 1) // 2, (steps_per_sweep + 3) // 4)
        rows = lax.fori_loop(0, turns, lambda _, x: _rotate_pairs(_rotate_pairs(x)), rows)
        gram = contract("ik,jk->ij", rows, rows)
        done += 2 * turns
        unfinished = _any_oblique(gram) & (done < _MOST_SWEEPS * steps_per_sweep)
        return rows, diagonal_of(gram), unfinished, done

    rows = jnp.pad(rows, ((blanks, 0), (0, 0), (0, 0)))
    start = (rows, jnp.zeros_like(rows[:, 0]), True, 0)
    rows, norms, _, _ = lax.while_loop(lambda state: state[2], rotate, start)
    return rows[blanks:], norms[blanks:]


def _any_oblique(gram: Matrix) -> Bool[Array, ""]:
    """Whether any two rows are further from orthogonal than rounding explains. NaN is not."""
    norms = diagonal_of(gram)
    others = jnp.arange(len(gram))[:, None]
    excesses = (
        jnp.where(others == i, 0, gram[i] ** 2) - rounding(gram) ** 2 * norms[i] * norms
        for i in range(len(gram))
    )
    return jnp.any(functools.reduce(jnp.maximum, excesses) > 0)


@fence
def _tangents(rows: Matrix) -> Float[Array, "pair lane"]:
    """The tangent of the smaller angle that makes each row orthogonal to its partner."""
    pairs = len(rows) // 2
    columns = [(rows[:pairs, k], rows[pairs:, k]) for k in range(rows.shape[1])]
    overlap = 2 * sum(p * q for p, q in columns)
    excess = sum((q - p) * (q + p) for p, q in columns)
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
