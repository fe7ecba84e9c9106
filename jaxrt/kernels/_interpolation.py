"""Looking values up in a table."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ._fences import barrier
from ._tuning import current_tuning


def interp(
    x: Float[Array, "*shape"], known: Float[np.ndarray, "row"], values: Float[np.ndarray, "row"]
) -> Float[Array, "*shape"]:
    """`jnp.interp` for strictly rising `known`, without a loop unless it is a CPU's large job."""
    if current_tuning().branches:
        return jnp.interp(x, known, values)
    row = jnp.searchsorted(known[1:-1], x, side="right", method="compare_all")
    start, value, slope = (
        jnp.asarray(column).at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for column in (known, values, np.diff(values) / np.diff(known))
    )
    within = value + (x - start) * slope
    found = jnp.where(x < known[0], values[0], jnp.where(x > known[-1], values[-1], within))
    return barrier(found)
