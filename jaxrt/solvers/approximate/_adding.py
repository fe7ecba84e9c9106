"""Adding two-stream layers into a column, on lanes (Briegleb & Light 2007).

One sweep up and one down solve the same tridiagonal system as Toon et al. (1989) do. A ground's
loss is carried beside its reflectance, so that no step takes 1 - R for a bright one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ...kernels import Scalar
from ._layer import Shares

_Rows = Float[Array, "sheet lane"]
_Field = Float[Array, "source level lane"]


class Sheets(NamedTuple):
    """Layers and surfaces from the top down, as diffuse light meets them."""

    from_above: Shares
    from_below: Shares
    glow_up: _Rows
    """The diffuse light that the beams send out of the top of each."""
    glow_down: _Rows


class _Ground(NamedTuple):
    """Everything beneath a level: up = reflectance down + glow."""

    reflectance: Scalar
    loss: Scalar
    glow: Scalar


def _add(ground: _Ground, sheet: Sheets) -> tuple[_Ground, tuple[_Ground, Scalar, Scalar]]:
    """The ground on top of `sheet`; and the one beneath it, with the diffuse light sent there."""
    top, base = sheet.from_above, sheet.from_below
    bounces = 1 / (base.transmitted + base.absorbed + base.reflected * ground.loss)
    through = top.transmitted * bounces
    fed = (sheet.glow_down + base.reflected * ground.glow) * bounces
    raised = _Ground(
        top.reflected + through * ground.reflectance * base.transmitted,
        top.absorbed + through * (ground.loss + ground.reflectance * base.absorbed),
        sheet.glow_up + base.transmitted * (ground.glow + ground.reflectance * fed),
    )
    return raised, (ground, through, fed)


def diffuse_field(sheets: Sheets, bottom_albedo: Scalar, beam: Scalar) -> tuple[_Field, _Field]:
    """Upward and downward diffuse irradiance, over a bottom that the irradiance `beam` reaches."""
    bottom = _Ground(bottom_albedo, 1 - bottom_albedo, bottom_albedo * beam)
    top, (beneath, through, fed) = lax.scan(_add, bottom, sheets, reverse=True)
    grounds = jax.tree.map(lambda first, rest: jnp.concatenate([first[None], rest]), top, beneath)
    is_sun = (jnp.arange(2) == 0)[:, None]

    def descend(down: Array, sheet: tuple[Scalar, Scalar]) -> tuple[Array, Array]:
        return sheet[0] * down + jnp.where(is_sun, sheet[1], 0), down

    sky = jnp.where(is_sun, 0, jnp.ones_like(beam))
    last, down = lax.scan(descend, sky, (through, fed))
    down = jnp.concatenate([down, last[None]]).swapaxes(0, 1)
    return grounds.reflectance * down + jnp.where(is_sun[..., None], grounds.glow, 0), down
