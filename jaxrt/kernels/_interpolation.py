"""Looking values up in a table."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ._fences import barrier
from ._tuning import current_tuning


def interp(
    x: Float[Array, "*shape"], known: Float[np.ndarray, "row"], values: Float[np.ndarray, "row"]
) -> Float[Array, "*shape"]:
    """`jnp.interp` for strictly rising `known`, without a loop unless it is a CPU's large job."""
    if current_tuning().branches:
        return jnp.interp(x, known, values)
    row = _count_up_to(known[1:-1], x)
    start, value, slope = (
        jnp.asarray(column).at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for column in (known, values, np.diff(values) / np.diff(known))
    )
    within = value + (x - start) * slope
    found = jnp.where(x < known[0], values[0], jnp.where(x > known[-1], values[-1], within))
    return barrier(found)


def _count_up_to(
    known: Float[np.ndarray, "row"], x: Float[Array, "*shape"]
) -> Int[Array, "*shape"]:
    """A CPU first finds the stretch of `known`, since comparing with all of it is slow there."""
    width = math.isqrt(len(known))
    if not current_tuning().compact or width < 8:
        return jnp.searchsorted(known, x, side="right", method="compare_all")
    # NaN fills the last stretch, and nothing is above it.
    stretches = np.pad(known, (0, -len(known) % width), constant_values=np.nan).reshape(-1, width)
    x = x[..., None]
    stretch = barrier((x >= stretches[1:, 0]).sum(axis=-1, dtype=np.int32))
    own = (
        jnp.asarray(stretches)
        .at[stretch]
        .get(mode="promise_in_bounds", wrap_negative_indices=False)
    )
    return width * stretch + (x >= own).sum(axis=-1, dtype=np.int32)
