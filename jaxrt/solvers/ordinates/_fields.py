"""The arrays that hold diffuse light, in the streams or in the modes of a layer."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import contract

Field = Float[Array, "layer source stream lane"]
"""Values in each stream or mode, for each source of light. Levels may stand for the layers."""
Level = Float[Array, "source stream lane"]
"""A `Field` at one level."""
Vectors = Float[Array, "layer stream mode lane"]

scaled = functools.partial(contract, "Li,Lsi->Lsi")
"""A `Field` times a factor for each stream. Reverse mode unrolls a contraction's sum."""


class Intensities(NamedTuple):
    """The sum u and the difference v of upward and downward psi (eq. 8), at a side's levels."""

    u: Field
    v: Field


def with_sources(values: Array, count: int, axis: int = 1) -> Array:
    """`values` of the suns on `axis`, then zeros for the sources that have no beam."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = 0, count - values.shape[axis]
    return jnp.pad(values, padding)


def in_modes(values: Field, vectors: Vectors) -> Field:
    """The amplitudes a = W^T u, or b = U^T v."""
    return contract("Lsi,Lij->Lsj", values, vectors)


def in_streams(values: Field, vectors: Vectors) -> Field:
    """The intensities u = U a, or v = W b."""
    return contract("Lsj,Lij->Lsi", values, vectors)
