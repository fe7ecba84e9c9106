"""Joining arrays whose batch axes differ."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array


def side_by_side(parts: Sequence[Array], batch: tuple[int, ...] = ()) -> Array:
    """`parts` joined on their last axis. The others broadcast, with each other and with `batch`."""
    batch = jnp.broadcast_shapes(batch, *(x.shape[:-1] for x in parts))
    return jnp.concatenate([jnp.broadcast_to(x, (*batch, x.shape[-1])) for x in parts], axis=-1)
