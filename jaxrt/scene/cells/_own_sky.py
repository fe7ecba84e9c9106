"""The cloud over each cell that gives its known sunlight at the surface.

The air over each cell is solved with a few clouds, and its light is interpolated between them.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.polynomial import chebyshev

from ...media import Atmosphere, WaterCloud
from ...optics import Status, einsum, first_failure, take

_CLOUDS, _THIN_G_M2, _THICKEST_G_M2, _POWER = 12, 2.0, 600.0, 0.42
_NODES = chebyshev.chebpts2(_CLOUDS)
"""Chebyshev's points on the scale of clouds, through which one polynomial does not swing."""
_STEPS = np.linspace(-1, 1, 200)
# Broken clouds add less than this to a clear sky, and twilight gives less than this.
_MOST_OVER_CLEAR, _TWILIGHT_W_M2 = 1.5, 20.0
_Values = Float[Array, "..."]
_ByCloud = Float[Array, "... cloud"]


class Chosen(NamedTuple):
    weights: _ByCloud
    """They add up to 1."""
    water_g_m2: _Values
    scale: _Values
    """The factor on all fluxes. It is 1 where some cloud gives the known one."""
    status: Int[Array, "..."]


def _water_g_m2(x: Any) -> Any:
    """The water paths from none to the thickest, on a scale from -1 to 1 where fluxes are smooth.

    It resolves the thin clouds that put out a low sun.
    """
    span = 1 - (1 + _THICKEST_G_M2 / _THIN_G_M2) ** -_POWER
    return _THIN_G_M2 * ((1 - span * (1 + x) / 2) ** (-1 / _POWER) - 1)


def has_cloud(atmosphere: Atmosphere) -> bool:
    return any(np.any(np.asarray(cloud.water_content_g_m3) > 0) for cloud in atmosphere.clouds)


def under_each_cloud(atmosphere: Atmosphere) -> Atmosphere:
    """A batch of atmospheres. A cloud without water in `atmosphere` gives all but the water."""
    cloud = atmosphere.clouds[0] if atmosphere.clouds else WaterCloud()
    content = _water_g_m2(_NODES) / np.asarray(cloud.thickness_m)
    return dataclasses.replace(
        atmosphere, clouds=dataclasses.replace(cloud, water_content_g_m3=content)
    )


def sky_status(known_w_m2: Any, clear_w_m2: Any) -> Any:
    """Whether a sky can give the known flux. The arrays may be NumPy's."""
    is_too_bright = known_w_m2 > _MOST_OVER_CLEAR * clear_w_m2 + _TWILIGHT_W_M2
    return int(Status.BAD_ILLUMINATION) * ((known_w_m2 < 0) | is_too_bright)


def choose_cloud(solved_w_m2: _ByCloud, known_w_m2: _Values) -> Chosen:
    """The weights of the clouds under which the `solved` downward flux is the `known` one.

    Over bright snow, a thin cloud adds to a high sun. A flux under the clear sky's is then that of
    a thicker cloud.
    """
    clear, darkest = solved_w_m2[..., 0], solved_w_m2[..., -1]
    is_missing = int(Status.MISSING_INPUT) * jnp.isnan(known_w_m2)
    status = first_failure(is_missing, sky_status(known_w_m2, clear))
    known_w_m2 = jnp.where(status == 0, known_w_m2, clear)
    # The clear sky's own flux, within rounding, is the clear sky.
    is_clear, is_darkest = known_w_m2 >= clear * (1 - 1e-6), known_w_m2 <= darkest
    is_between = ~(is_clear | is_darkest)
    x = _reaching(solved_w_m2, jnp.where(is_between, known_w_m2, (clear + darkest) / 2))
    x = jnp.where(is_between, x, jnp.where(is_clear, -1, 1))
    scale = jnp.where(is_between, 1, known_w_m2 / jnp.where(is_clear, clear, darkest))
    return Chosen(_weights(x), _water_g_m2(x), scale, status)


def _weights(x: _Values) -> _ByCloud:
    """Lagrange's polynomials of the solved clouds."""
    is_same, nodes = np.eye(_CLOUDS, dtype=bool), _NODES.astype(x.dtype)
    gaps = np.where(is_same, 1, nodes[:, None] - nodes)
    return jnp.where(is_same, 1, (x[..., None, None] - nodes) / gaps).prod(axis=-1)


def _reaching(solved: _ByCloud, wanted: _Values) -> _Values:
    """The thinnest cloud that gives less than `wanted`. Newton's step gives the derivative too."""
    steps = jnp.asarray(_STEPS, solved.dtype)
    excess = einsum("...c,sc->...s", solved, _weights(steps)) - wanted[..., None]
    pair = (excess[..., 1:] < 0).argmax(axis=-1)[..., None] + jnp.arange(2)
    before, after = jnp.moveaxis(jax.lax.stop_gradient(take(excess, pair)), -1, 0)
    secant = jnp.where(after < before, (after - before) / (steps[1] - steps[0]), -1)
    x = steps[pair[..., 0]] - before / secant
    flux, slope = jax.jvp(lambda x: (solved * _weights(x)).sum(axis=-1), (x,), (jnp.ones_like(x),))
    # Beside a maximum of the flux, the tangent would lead out of the interval.
    return x - (flux - wanted) / jax.lax.stop_gradient(jnp.where(slope < secant / 2, slope, secant))
