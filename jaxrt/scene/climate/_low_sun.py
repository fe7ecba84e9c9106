"""Dang et al.'s (2019) correction of the direct near-infrared albedo of snow under a low sun."""

import dataclasses
import math
from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ...execution import compiled
from ...media import RADIUS, Snow
from ...optics import (
    BATCH_ADVICE,
    COSINE,
    Checked,
    Fluxes,
    as_array,
    broadcast_named,
    cast,
    quantity,
    screen,
    validate,
    working_dtype,
)

_LOW_MU0 = math.cos(math.radians(75))


class LowSun(Checked):
    mu0: Float[Array, "..."] = quantity(COSINE)
    grain_radius_um: Float[Array, "..."] = quantity(RADIUS)


def _factor(mu0: Float[Array, "..."], radius_um: Float[Array, "..."]) -> Float[Array, "..."]:
    """Eqs. 12 and 13, which take the radius in metres."""
    slope = 1.304 * mu0**2 - 0.631 * mu0 + 0.086
    intercept = 6.807 * mu0**2 - 3.338 * mu0 + 1.467
    is_low = (mu0 > jnp.finfo(mu0.dtype).eps) & (mu0 < _LOW_MU0)
    return jnp.where(is_low, slope * jnp.log10(1e-6 * radius_um) + intercept, 1)


def low_sun_factor(
    mu0: ArrayLike | Sequence, grain_radius_um: ArrayLike | Sequence, *, throw: bool = True
) -> Float[Array, "..."]:
    """What to multiply a two-stream direct near-infrared albedo of deep snow by.

    It was fitted for radii of 30 to 1500 um. It is 1 unless the zenith angle is between 75 and 90
    degrees, and jumps where it sets in. Where `throw` does not raise, a bad value gives NaN.
    """
    given = LowSun(as_array(mu0), as_array(grain_radius_um))
    shapes = {"mu0": given.mu0.shape, "grain_radius_um": given.grain_radius_um.shape}
    broadcast_named(shapes, BATCH_ADVICE)
    if throw:
        validate(given)
    return _low_sun_factor(given)


@compiled
def _low_sun_factor(given: LowSun) -> Float[Array, "..."]:
    given, status = screen(cast(given, working_dtype(given)))
    return jnp.where(status == 0, _factor(given.mu0, given.grain_radius_um), jnp.nan)


def corrected(found: Fluxes, snow: Snow, mu0: Float[Array, "..."]) -> Fluxes:
    """Eq. 14, for the fluxes of a unit beam on a column whose first layers are `snow`."""
    count = snow.shape[-1]
    thickness_m, radius_um = (
        jnp.broadcast_to(x, snow.shape) for x in (snow.thickness_m, snow.optical_radius_um)
    )
    top = jnp.argmax(thickness_m > 0, axis=-1, keepdims=True)
    factor = _factor(mu0, jnp.take_along_axis(radius_um, top, axis=-1)[..., 0])
    # The paper takes it all from the top layer. What that does not absorb comes from the next, so
    # that thin snow is never left with a negative absorption, and no snow gets no correction.
    available = jnp.cumulative_sum(found.absorbed[..., :count], axis=-1, include_initial=True)
    wanted = ((factor - 1) * found.albedo)[..., None]
    taken = jnp.where((available < wanted) & (wanted > 0), available, wanted).at[..., 0].set(0)
    gain = taken[..., -1:] - taken
    return dataclasses.replace(
        found,
        albedo=found.albedo + gain[..., 0],
        up=found.up.at[..., : count + 1].add(gain),
        scalar_up=found.scalar_up.at[..., : count + 1].add(2 * gain),
        absorbed=found.absorbed.at[..., :count].add(-jnp.diff(taken)),
    )
