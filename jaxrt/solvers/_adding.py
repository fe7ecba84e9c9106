"""The column's block-tridiagonal system: elimination from the bottom up, and one sweep down."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import Matrix, Vector, dot, identity, inverse, matmul, matvec, vecmat

Field = Float[Array, "*level stream source lane"]
"""psi for unit irradiance from the sun (source 0) and from the sky (source 1)."""


class Face(NamedTuple):
    """What becomes of psi that enters a layer, or the surface, from one side."""

    reflect: Matrix
    transmit: Matrix
    absorb: Vector
    emit: Vector
    """The scattered sunlight that leaves on this side."""
    plane: Vector
    """The weights of plane irradiance on this side."""


class Ground(NamedTuple):
    """Everything beneath a level: upward psi = reflect (downward psi) + emit."""

    reflect: Matrix
    emit: Vector
    absorb: Vector


class Descent(NamedTuple):
    """Downward psi under a block = transmit (downward psi over it) + emit."""

    transmit: Matrix
    emit: Vector
    ground: Ground
    """What lies under the block."""


def add(top: Face, base: Face, ground: Ground) -> tuple[Ground, Descent]:
    """Lay a block with these two faces on `ground`."""
    # Between two good mirrors 1 - R R' is nearly singular, and its last pivot would be rounding
    # error. So the last equation gives way to the balance of energy, which sums small losses
    # (the idea of Grassmann, Taksar & Heyman 1985).
    is_last = (jnp.arange(len(base.plane)) == len(base.plane) - 1)[:, None]
    escapes = base.absorb + vecmat(top.plane, base.transmit)
    losses = ground.absorb + vecmat(escapes, ground.reflect)
    trips = identity(base.reflect) - matmul(base.reflect, ground.reflect)
    bounces = inverse(jnp.where(is_last[:, None], losses, trips))

    entering = jnp.where(is_last[:, None], vecmat(base.plane, top.transmit), top.transmit)
    emitted = base.emit + matvec(base.reflect, ground.emit)
    transmit = matmul(bounces, entering)
    emit = matvec(bounces, jnp.where(is_last, dot(base.plane, emitted), emitted))

    returned = matmul(ground.reflect, transmit)
    combined = Ground(
        reflect=top.reflect + matmul(base.transmit, returned),
        emit=top.emit + matvec(base.transmit, ground.emit + matvec(ground.reflect, emit)),
        absorb=top.absorb + vecmat(base.absorb, returned) + vecmat(ground.absorb, transmit),
    )
    return combined, Descent(transmit, emit, ground)


def _propagate(matrix: Matrix, emit: Vector, field: Field) -> Field:
    is_sun = (jnp.arange(field.shape[1]) == 0)[:, None]
    return matmul(matrix, field) + jnp.where(is_sun, emit[:, None], 0)


def rising(ground: Ground, down: Field) -> Field:
    return _propagate(ground.reflect, ground.emit, down)


def descend(descent: Descent, down: Field) -> tuple[Field, Field]:
    """Upward and downward psi under a block, from the downward psi over it."""
    down = _propagate(descent.transmit, descent.emit, down)
    return rising(descent.ground, down), down


def descend_all(descents: Descent, up: Field, down: Field) -> tuple[Field, Field]:
    """Upward and downward psi at every level of a stack of blocks, from those at its top."""

    def step(down: Field, descent: Descent) -> tuple[Field, tuple[Field, Field]]:
        up, down = descend(descent, down)
        return down, (up, down)

    _, (ups, downs) = lax.scan(step, down, descents)
    return jnp.concatenate([up[None], ups]), jnp.concatenate([down[None], downs])
