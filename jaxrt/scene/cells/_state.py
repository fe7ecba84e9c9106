"""From the quantities of a surface, named as on the command line, to its scene and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...media import typical
from .._scene import Scene
from .._typical import base_shares, completed_scene
from ._former import FORMER, former_scene

State = dict[str, Array]
"""The quantities of snow, the surface layer and ice have a last axis of layers. NaN is typical."""
THICKNESSES = "snow_thickness_m", "surface_layer_thickness_m", "ice_thickness_m"
POND_DEPTH_PER_FRACTION_M = 0.8
"""The fit to SHEBA's ponds that CICE uses as pndaspect."""
_WIND = "wind_m_s"
_CALM_VARIANCE, _VARIANCE_PER_M_S = 0.003, 0.00512
"""The slopes of the sea (Cox & Munk 1954)."""
# Cores warm up while they are measured. Anything warmer than this is a mistake.
_WARMEST_READING_C = 5.0


def with_pond_depths(state: Mapping[str, Any]) -> dict[str, Any]:
    """Ponds of unknown depth are deeper the more they cover. The arrays may be NumPy's."""
    if "pond_depth_m" in state or "pond_fraction" not in state:
        return dict(state)
    return {**state, "pond_depth_m": POND_DEPTH_PER_FRACTION_M * state["pond_fraction"]}


def _with_ice_temperatures(state: Mapping[str, Any]) -> dict[str, Any]:
    """From a temperature at its top, the ice passes linearly to the freezing point of the sea."""
    if (ice_c := state.get("ice_temperature_c")) is None:
        if not {"ice_top_temperature_c", "ice_thickness_m"} <= state.keys():
            return dict(state)
        top_c, layer_m = state["ice_top_temperature_c"][..., None], state["ice_thickness_m"]
        ice_m = layer_m.sum(axis=-1, keepdims=True)
        depth = (layer_m.cumsum(axis=-1) - layer_m / 2) / jnp.where(ice_m > 0, ice_m, 1)
        ice_c = top_c + (typical.FREEZING_C - top_c) * depth
    is_warmed = (ice_c > 0) & (ice_c <= _WARMEST_READING_C)
    return {**state, "ice_temperature_c": jnp.where(is_warmed, 0, ice_c)}


def scene_of(state: Mapping[str, Float[ArrayLike, "..."]]) -> Scene:
    """What `state` lacks is typical."""
    state = _with_ice_temperatures(state)
    scene = former_scene(state) if FORMER in state else completed_scene(state)
    return dataclasses.replace(scene, slope_variance=_waves(state)) if _WIND in state else scene


def _waves(state: Mapping[str, Float[ArrayLike, "..."]]) -> Float[Array, "..."]:
    """The slope variance, which is 0 where the sea is covered or the wind is not known."""
    wind_m_s = jnp.asarray(state[_WIND])
    layers = (jnp.asarray(state[n]) for n in THICKNESSES if n in state)
    cover_m = sum((x.sum(axis=-1) for x in layers), jnp.asarray(state.get("pond_depth_m", 0.0)))
    # A negative speed is passed on, for the scene's checks to find.
    variance = jnp.where(wind_m_s < 0, wind_m_s, _CALM_VARIANCE + _VARIANCE_PER_M_S * wind_m_s)
    return jnp.where((cover_m > 0) | jnp.isnan(wind_m_s), 0, variance)


def in_given_layers(
    state: Mapping[str, Array], values: Float[Array, "... layer"]
) -> Float[Array, "... given_layer"]:
    """`values` of the layers of `scene_of(state)`, summed into those that `state` has.

    A surface layer that the laws added counts to the top layer of ice. The algal base goes back to
    the layers that it was cut from.
    """
    if FORMER in state or "ice_thickness_m" not in state:
        return values
    layer_m = state["ice_thickness_m"]
    top = sum(state[n].shape[-1] for n in THICKNESSES[:2] if n in state)
    ice = top + ("pond_depth_m" in state) + np.arange(layer_m.shape[-1])
    if "surface_layer_thickness_m" not in state:
        values = jnp.delete(values.at[..., ice[0] + 1].add(values[..., top]), top, axis=-1)
    if "ice_algae_mg_m2" in state:
        share = base_shares(layer_m)[1]
        share = jnp.expand_dims(share, range(share.ndim - 1, values.ndim - 1))
        base = int(ice[-1]) + 1
        values = jnp.delete(values.at[..., ice].add(share * values[..., base, None]), base, axis=-1)
    return values


def in_scene_depths(
    state: Mapping[str, Array], scene: Scene, depth_m: Float[ArrayLike, "depth"]
) -> Float[Array, "... depth"]:
    """Depths among the layers that `state` has, as depths in its `scene`.

    A surface layer that the laws added counts to the top layer of ice, and so stretches it.
    """
    depth_m, added = jnp.asarray(depth_m), scene.surface_layer
    if added is None or "surface_layer_thickness_m" in state:
        return depth_m
    top_m = state["ice_thickness_m"][..., :1]
    snow_m = state.get("snow_thickness_m", 0 * top_m).sum(axis=-1, keepdims=True)
    depth_m = jnp.expand_dims(depth_m, range(top_m.ndim - 1))
    passed = jnp.where(depth_m - snow_m < top_m, (depth_m - snow_m) / top_m, 1)
    return depth_m + jnp.where(depth_m > snow_m, passed * added.thickness_m, 0)
