"""Joining and indexing arrays whose batch axes differ."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Int


def side_by_side(parts: Sequence[Array], batch: tuple[int, ...] = ()) -> Array:
    """`parts` joined on their last axis. The others broadcast, with each other and with `batch`."""
    batch = jnp.broadcast_shapes(batch, *(x.shape[:-1] for x in parts))
    return jnp.concatenate([jnp.broadcast_to(x, (*batch, x.shape[-1])) for x in parts], axis=-1)


def take(values: Array, index: Int[Array, "... i"], trailing: int = 0) -> Array:
    """Index the axis of `values` that has `trailing` axes after it, broadcasting those before.

    Each index has to lie within the axis, counted from its start.
    """
    index = index.reshape(index.shape + (1,) * trailing)
    ndim = max(values.ndim, index.ndim)
    values, index = (x.reshape((1,) * (ndim - x.ndim) + x.shape) for x in (values, index))
    return jnp.take_along_axis(
        values, index, -1 - trailing, mode="promise_in_bounds", wrap_negative_indices=False
    )
