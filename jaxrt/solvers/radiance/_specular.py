"""The mirrored beam, spread into a Gaussian lobe by roughness (Stamnes et al., eqs. 17-20)."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...optics import Ray, gauss_nodes

_NODES = 96
_WIDTHS = 3
"""At this many full widths from its axis, the lobe has fallen to about 1e-11."""


def lobe(
    sun: Ray, versine: Float[Array, "... mu azimuth"], fwhm_deg: Float[Array, "..."]
) -> Float[Array, "... mu azimuth"]:
    """The radiance of a lobe of unit irradiance, at `versine` from the mirror image of `sun`."""
    fwhm = jnp.deg2rad(fwhm_deg)[..., None]
    # A Gaussian of the chord, unlike one of the angle, is smooth all over the sphere.
    rate = math.log(2) / (2 * jnp.sin(fwhm / 4) ** 2)
    nodes, weights = (x.astype(versine.dtype) for x in gauss_nodes(_NODES))
    reach = jnp.minimum(_WIDTHS * fwhm, math.pi)
    angle = reach * nodes
    rings = jnp.exp(-2 * rate * jnp.sin(angle / 2) ** 2) * jnp.sin(angle) * reach * weights
    centre, swing = sun.mu[..., None] * jnp.cos(angle), sun.sine[..., None] * jnp.sin(angle)
    irradiance = (rings * _above_horizon(centre, swing)).sum(axis=-1, keepdims=True)
    return jnp.exp(-rate[..., None] * versine) / irradiance[..., None]


def _above_horizon(centre: Float[Array, "..."], swing: Float[Array, "..."]) -> Float[Array, "..."]:
    """The integral around a ring of the cosine `centre + swing cos(t)`, where that is positive."""
    is_cut = jnp.abs(centre) < swing
    half_arc = jnp.arccos(jnp.where(is_cut, -centre / jnp.where(is_cut, swing, 1), 0))
    half_arc = jnp.where(is_cut, half_arc, jnp.where(centre > 0, math.pi, 0))
    return 2 * (centre * half_arc + swing * jnp.sin(half_arc))
