"""Random scenes of sea ice that could occur, for training data and for tests."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float, PRNGKeyArray

from ..media import Ocean, Pond, SeaIce, Snow, phases
from ._scene import Scene

SURFACES = ("snow", "bare_ice", "ponded_ice")
_SEA_WATER_FREEZES_C = -1.8
_SNOW_TO_ICE_RESISTANCE = 6.5
"""The thermal conductivity of sea ice over that of snow."""


def random_scene(
    key: PRNGKeyArray,
    shape: int | Sequence[int] = (),
    *,
    surfaces: str | Sequence[str] = SURFACES,
    ice_layers: int = 3,
    dtype: DTypeLike = float,
) -> Scene:
    """A batch of scenes, each with one of `surfaces`: "snow", "bare_ice" or "ponded_ice".

    Snow lies on cold ice, and the other two are melting. The ice's temperature runs linearly down
    to the freezing point of the sea, and its density follows from its brine and air. A medium
    that only other scenes of the batch have is there with no thickness. It works under `jit`.
    """
    shape = (shape,) if isinstance(shape, int) else tuple(shape)
    surfaces = (surfaces,) if isinstance(surfaces, str) else tuple(surfaces)
    if not surfaces or not set(surfaces) <= set(SURFACES):
        raise ValueError(f"surfaces is {surfaces}, but must name some of {', '.join(SURFACES)}.")
    if ice_layers < 1:
        raise ValueError(f"ice_layers is {ice_layers}, but must be 1 or more.")
    with jax.numpy_rank_promotion("allow"):
        return _draw(key, shape, surfaces, ice_layers, jax.dtypes.canonicalize_dtype(dtype))


@functools.partial(jax.jit, static_argnums=(1, 2, 3, 4))
def _draw(
    key: PRNGKeyArray, shape: tuple, surfaces: tuple[str, ...], layers: int, dtype: DTypeLike
) -> Scene:
    shares = iter(jax.random.uniform(key, (16, *shape, 1), dtype))

    def uniform(low: float, high: float) -> Float[Array, "... 1"]:
        return low + (high - low) * next(shares)

    def log_uniform(low: float, high: float) -> Float[Array, "... 1"]:
        return low * (high / low) ** next(shares)

    drawn = uniform(0, len(surfaces)).astype(int)
    has = {kind: jnp.array([surface == kind for surface in surfaces])[drawn] for kind in SURFACES}
    is_cold, ice_m = has["snow"], log_uniform(0.2, 4)
    snow_m = jnp.where(is_cold, log_uniform(0.01, 0.5), 0)

    # Steady conduction through snow and ice sets the temperature between them.
    share_in_ice = ice_m / (ice_m + _SNOW_TO_ICE_RESISTANCE * snow_m)
    cold_top_c = _SEA_WATER_FREEZES_C + share_in_ice * uniform(-28, -1)
    top_c = jnp.where(is_cold, cold_top_c, uniform(-1, -0.3))
    depth = (jnp.arange(layers, dtype=dtype) + 0.5) / layers
    temperature_c = top_c + depth * (_SEA_WATER_FREEZES_C - top_c)
    # Melt water flushes the salt out of the top.
    salinity_ppt = uniform(2, 8) * jnp.where(is_cold, 1, 0.05 + 0.6 * depth)
    air = log_uniform(0.005, 0.05) * (1.5 - depth)
    # Air falls linearly with density, from 1 at none.
    half_dense = jnp.full_like(temperature_c, 500)
    density_kg_m3 = 500 * (1 - air) / (1 - phases(temperature_c, salinity_ppt, half_dense).air)

    snow = Snow(snow_m, uniform(150, 450), log_uniform(50, 1000))
    crust_m = jnp.where(has["bare_ice"], uniform(0.01, 0.1), 0)
    crust = Snow(crust_m, uniform(300, 500), log_uniform(800, 3000))
    pond = Pond(jnp.where(has["ponded_ice"], log_uniform(0.02, 0.6), 0)[..., 0])
    thickness_m = jnp.broadcast_to(ice_m / layers, temperature_c.shape)
    scene = Scene(
        snow=snow if "snow" in surfaces else None,
        surface_layer=crust if "bare_ice" in surfaces else None,
        pond=pond if "ponded_ice" in surfaces else None,
        ice=SeaIce(thickness_m, temperature_c, salinity_ppt, density_kg_m3),
        bottom=Ocean(),
    )
    return jax.tree.map(lambda x: x.astype(dtype), scene)
