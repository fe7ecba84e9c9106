"""The light that facets send from one direction into another (eqs. 33 and 38).

Each lobe is the radiance along one ray for unit irradiance along the other, and is the same both
ways. It is taken at an azimuth, or as its mean over all azimuths.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import smooth_step
from ...optics import Ray, gauss_nodes
from ._facets import Facets
from ._special import mean_exponent, mean_exponential

_Values = Float[Array, "..."]
_LEAST_BEND = 1e-4
"""An index closer to 1 than this refracts no lobe, but only the ray itself."""
_TWICE_NODES, _TWICE_REACH = 12, 6


class Lobe(NamedTuple):
    value: _Values
    """In 1/sr."""
    concentration: _Values
    """Around the azimuth 0, the value falls as exp(concentration (cos(azimuth) - 1))."""


def _concentration(facets: Facets, level: tuple[Array, Array], rise: _Values) -> _Values:
    return 2 * level[0] * level[1] / (facets.variance * rise**2)


def _joining(
    facets: Facets, level: tuple[Array, Array], rise: _Values, azimuth_rad: _Values | None
) -> tuple[Lobe, _Values]:
    """The density of the normals that join two rays, and the squared secant of their tilt.

    Such a normal lies along a vector whose upward part is `rise`, and whose level part is the
    difference of two, with the lengths `level` and at the angle `azimuth_rad`.
    """
    variance, concentration = facets.variance, _concentration(facets, level, rise)
    in_plane = ((level[0] - level[1]) / rise) ** 2 / variance
    if azimuth_rad is None:
        # What varies slowly with the azimuth is taken at its mean.
        across = mean_exponent(concentration)
        gaussian = jnp.exp(-in_plane) * mean_exponential(concentration)
    else:
        across = 2 * concentration * jnp.sin(azimuth_rad / 2) ** 2
        gaussian = jnp.exp(-in_plane - across)
    secant_squared = 1 + variance * (in_plane + across)
    density = gaussian * secant_squared**2 / (math.pi * variance)
    return Lobe(density, concentration), secant_squared


def _mirrored(facets: Facets, a: Ray, b: Ray, azimuth_rad: _Values | None) -> tuple[Lobe, _Values]:
    """The lobe of facets that reflect all light, and the squared cosine of incidence on them."""
    normals, secant_squared = _joining(facets, (a.sine, b.sine), a.mu + b.mu, azimuth_rad)
    value = normals.value * facets.shadowing_over_cosines(a.mu, b.mu) / 4
    return normals._replace(value=value), secant_squared * ((a.mu + b.mu) / 2) ** 2


def reflected_above(facets: Facets, a: Ray, b: Ray, azimuth_rad: _Values | None = None) -> Lobe:
    """The lobe of the light that leaves after one reflection. Both rays have a positive cosine."""
    lobe, squared = _mirrored(facets, a, b, azimuth_rad)
    return lobe._replace(value=lobe.value * (1 - facets.facet_transmittance(jnp.sqrt(squared))))


def reflected_below(facets: Facets, a: Ray, b: Ray) -> Lobe:
    """The same under the surface, as a mean over azimuth."""
    (lobe, squared), excess = _mirrored(facets, a, b, None), facets.excess
    trapping = excess * (2 + excess)
    outside = (1 + excess) ** 2 * squared - trapping
    passing = facets.facet_transmittance(jnp.sqrt(jnp.where(outside > 0, outside, 1)))
    # The azimuths of the mean blur the critical angle by about this much.
    passing *= smooth_step(outside / (facets.variance * (trapping + _LEAST_BEND)), 0, 1)
    return lobe._replace(value=lobe.value * (1 - passing))


def refracted(facets: Facets, above: Ray, below: Ray, azimuth_rad: _Values | None = None) -> Lobe:
    """The lobe of the light that crosses at the first facet, with radiance over n^2 below."""
    excess = facets.excess
    rise = (1 + excess) * below.mu - above.mu
    is_upright = rise > _LEAST_BEND
    rise = jnp.where(is_upright, rise, _LEAST_BEND)
    level = above.sine, (1 + excess) * below.sine
    normals, secant_squared = _joining(facets, level, rise, azimuth_rad)

    # Snell's law gives the cosine above, and n times that below, from the normal's length.
    length = rise * jnp.sqrt(secant_squared)
    outside = (excess * (2 + excess) / length - length) / 2
    is_possible = is_upright & (outside > 0)
    outside = jnp.where(is_possible, outside, 1)
    crossing = facets.facet_transmittance(outside) * outside * (outside + length) / length**2
    areas = facets.facing_area(above.mu) * facets.facing_area(below.mu)
    value = normals.value * crossing / ((1 + excess) * areas)
    return normals._replace(value=jnp.where(is_possible, value, 0))


def reflected_twice(facets: Facets, a: Ray, b: Ray, azimuth_rad: _Values) -> _Values:
    """The lobe of the light that leaves after a second facet, which forgets where it came from."""
    reach = jnp.minimum(_TWICE_REACH * jnp.sqrt(facets.variance), 1)
    nodes, weights = (
        jnp.asarray(x.reshape(-1, *[1] * max(y.ndim for y in facets[:3])), reach.dtype)
        for x in gauss_nodes(_TWICE_NODES)
    )
    mu = reach * nodes
    total = 2 * math.pi * (reach * weights * mu * facets.from_above(mu).reflected_twice).sum(axis=0)
    both = facets.from_above(a.mu).reflected_twice * facets.from_above(b.mu).reflected_twice
    # In azimuth, random walks give it about the width of a single reflection.
    concentration = _concentration(facets, (a.sine, b.sine), a.mu + b.mu)
    around = jnp.exp(-2 * concentration * jnp.sin(azimuth_rad / 2) ** 2) / mean_exponential(
        concentration
    )
    # Without an index, or without slopes, the total is nothing but rounding.
    is_any = total > jnp.finfo(total.dtype).eps
    return jnp.where(is_any, around * both / jnp.where(is_any, total, 1), 0)
