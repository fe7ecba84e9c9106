"""Adding two-stream layers into a column, on lanes (Briegleb & Light 2007).

One sweep up and one down solve the same tridiagonal system as Toon et al. (1989) do. A ground's
loss is carried beside its reflectance, so that no step takes 1 - R for a bright one.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ...kernels import Scalar, Vector
from ._layer import Shares

_Rows = Float[Array, "sheet lane"]
_Levels = Float[Array, "level lane"]


class Sheets(NamedTuple):
    """Layers and surfaces from the top down."""

    from_above: Shares
    """For diffuse light."""
    from_below: Shares
    sunlit: Shares
    """For each unit of the beam at the top of a sheet."""
    passing: _Rows
    """What is left of the delta-scaled beam, which includes the forward peak."""
    unscattered: _Rows
    """What is left of the true beam."""


class LightField(NamedTuple):
    """The beams, and the diffuse light that comes of the sun and of the sky."""

    beam: _Levels
    direct: _Levels
    sun_down: _Levels
    sky_down: _Levels
    sun_up: _Levels
    sky_up: _Levels


def _rows(*values: Array | float) -> Float[Array, "sheet value lane"]:
    return jnp.stack(jnp.broadcast_arrays(*values), axis=1)


def light_field(sheets: Sheets, bottom_albedo: Scalar) -> LightField:
    """The light at every level. Each sweep stacks its values, so that a step is one loop."""
    top, base, sunlit, passing, unscattered = sheets
    escaping = base.transmitted + base.absorbed

    # A ground is its reflectance, its loss and its reflectance for the beam.
    def add(ground: Vector, sheet: tuple[Array, ...]) -> tuple[Vector, Vector]:
        alone, kept, converted, escaping, returning = sheet
        raised = alone + (kept * ground + converted * ground[0]) / (
            escaping + returning * ground[1]
        )
        return raised, ground

    upward = (
        _rows(top.reflected, top.absorbed, sunlit.reflected),
        _rows(top.transmitted * base.transmitted, top.transmitted, passing * base.transmitted),
        _rows(0, top.transmitted * base.absorbed, sunlit.transmitted * base.transmitted),
        escaping,
        base.reflected,
    )
    bottom = jnp.stack([bottom_albedo, 1 - bottom_albedo, bottom_albedo])
    whole, beneath = lax.scan(add, bottom, upward, reverse=True)
    reflectance, loss, sun_reflectance = jnp.concatenate([whole[None], beneath]).swapaxes(0, 1)

    def descend(light: Vector, sheet: tuple[Vector, Scalar]) -> tuple[Vector, Vector]:
        kept, fed = sheet
        return kept * light + jnp.where(jnp.arange(4)[:, None] == 2, fed * light[0], 0), light

    bounces = escaping + base.reflected * loss[1:]
    through = top.transmitted / bounces
    fed = (sunlit.transmitted + base.reflected * passing * sun_reflectance[1:]) / bounces
    downward = _rows(passing, unscattered, through, through), fed
    one = jnp.ones_like(bottom_albedo)
    last, rest = lax.scan(descend, jnp.stack([one, one, 0 * one, one]), downward)
    beam, direct, sun, sky = jnp.concatenate([rest, last[None]]).swapaxes(0, 1)
    sun_up = reflectance * sun + sun_reflectance * beam
    return LightField(beam, direct, sun, sky, sun_up, reflectance * sky)
