"""Keeping rounding out of results."""

import functools

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

einsum = functools.partial(jnp.einsum, precision=lax.Precision.HIGHEST)
"""A GPU would otherwise multiply float32 with ten bits."""


def at_most_one(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Undo rounding past 1 without flattening the derivative."""
    return x - lax.stop_gradient(jnp.maximum(x - 1, 0))
