"""A gamma distribution of thickness within a cell, as three thicknesses and their shares.

The thin tail lets most of the light through. So the rule is Gauss's in a power of the
transmittance, and not in the thickness. Diffusion theory estimates that for each cell's own snow
and ice, whatever laws they follow.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ...optics import Range, Status, screen, take
from .._scene import media_of
from .._stacking import layers_of
from ._state import State, scene_of

NODES = 3
VARIATION = Range(0, 2, Status.BAD_THICKNESS, 0)
"""The coefficient of variation: the standard deviation over the mean."""
# The distribution is summed at log(thickness / mean) = z cv, most densely where it peaks.
_EVEN = np.linspace(np.arcsinh(-14 / 2), np.arcsinh(5 / 2), 48)
_Z, _WIDTHS = 2 * np.sinh(_EVEN), np.cosh(_EVEN)
_GREEN_NM = 500.0
_POWER = 0.7
# With this slope in z, the variable of the rule also varies where the transmittance does not.
_LEAST_SLOPE = 0.01
_LEAST_K_SQUARED = 1e-6
"""It gives the root a derivative in an empty layer, and only moves the nodes."""
_AtNodes = Float[Array, "node ..."]
_AtPoints = Float[Array, "point ..."]


def thickness_rule(state: State, name: str, cv: Float[Array, "..."]) -> tuple[_AtNodes, _AtNodes]:
    """The factors on the thickness `name` of `state`, and the share of the area that has each."""
    z = jnp.asarray(_Z, cv.dtype).reshape(-1, *[1] * cv.ndim)
    spread = {name: state[name] * jnp.exp(cv * z)[..., None]}
    attenuation = lax.cummax(_POWER * _attenuation(state | spread), axis=0) + _LEAST_SLOPE * z
    attenuation -= attenuation[0]
    # The gamma density of t = z cv is exp(-(exp(t) - 1 - t) / cv^2).
    weights = jnp.asarray(_WIDTHS, z.dtype).reshape(z.shape) * jnp.exp(-(z**2) * _curvature(cv * z))
    nodes, shares = _gauss_rule(jnp.exp(-attenuation), weights / weights.sum(axis=0))
    return jnp.exp(cv * _z_at(attenuation, -jnp.log(nodes))), shares


def _curvature(t: Array) -> Array:
    """(exp(t) - 1 - t) / t^2."""
    is_small = jnp.abs(t) < 0.01
    safe, series = jnp.where(is_small, 1, t), 1 / 2 + t / 6 + t**2 / 24 + t**3 / 120
    return jnp.where(is_small, series, (jnp.expm1(safe) - safe) / safe**2)


def _attenuation(state: State) -> Float[Array, "..."]:
    """-log(transmittance) of green light in Eddington's two streams, a medium to a layer."""
    scene, _ = screen(scene_of(state))
    nm = jnp.full(1, _GREEN_NM, next(iter(state.values())).dtype)
    # The ratio of the net to the summed irradiance is 1 over a black bottom.
    attenuation, ratio = 0, 1
    for medium in reversed([x for name, x in media_of(scene).items() if name != "ocean"]):
        layers = layers_of(medium, nm)
        moments = layers.phase.scattered_moments(layers.scattering, 2)
        absorption = layers.absorption.sum(axis=(-2, -1))
        transport = absorption + (moments[..., 0] - moments[..., 1]).sum(axis=(-2, -1))
        k = jnp.sqrt(3 * absorption * transport + _LEAST_K_SQUARED)
        growth = 1 + 1.5 * transport * ratio * jnp.tanh(k) / k
        ratio = (ratio + 2 * absorption * jnp.tanh(k) / k) / growth
        attenuation += jnp.logaddexp(k, -k) + jnp.log(growth / 2)
    return attenuation + jnp.log((1 + ratio) / 2)


def _gauss_rule(x: _AtPoints, weights: _AtPoints) -> tuple[_AtNodes, _AtNodes]:
    """The three nodes and weights that have the first five moments of these, by Stieltjes."""

    def mean(values: Array) -> Array:
        return (weights * values).sum(axis=0)

    centre = mean(x)
    scale = jnp.sqrt(mean((x - centre) ** 2))
    y = (x - centre) / scale
    skew = mean(y**3)
    second = y**2 - skew * y - 1
    norm = mean(second**2)
    last = mean(y * second**2) / norm
    # The nodes are the roots of (y - last) second - norm y, by Viete's formula.
    b, c, d = -(skew + last), skew * last - 1 - norm, last
    radius = jnp.sqrt(b**2 - 3 * c) / 3
    angle = jnp.arccos((9 * b * c - 2 * b**3 - 27 * d) / (54 * radius**3)) / 3
    turns = jnp.asarray(2 * np.pi / 3 * np.arange(NODES), x.dtype).reshape(-1, *[1] * angle.ndim)
    y = 2 * radius * jnp.cos(angle - turns) - b / 3
    return centre + scale * y, 1 / (1 + y**2 + (y**2 - skew * y - 1) ** 2 / norm)


def _z_at(known: _AtPoints, wanted: _AtNodes) -> _AtNodes:
    """Where the rising values `known` at `_Z` reach those `wanted`, by a cubic through four."""
    known, wanted = jnp.moveaxis(known, 0, -1), jnp.moveaxis(wanted, 0, -1)
    after = (known[..., None, :] < wanted[..., None]).sum(axis=-1)
    index = jnp.clip(after - 2, 0, len(_Z) - 4)[..., None] + jnp.arange(4)
    x, z = take(known[..., None, :], index), jnp.asarray(_Z, known.dtype)[index]
    is_same = np.eye(4, dtype=bool)
    gaps = jnp.where(is_same, 1, x[..., :, None] - x[..., None, :])
    factors = jnp.where(is_same, 1, (wanted[..., None] - x)[..., None, :] / gaps)
    return jnp.moveaxis((z * factors.prod(axis=-1)).sum(axis=-1), -1, 0)
