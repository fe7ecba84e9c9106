"""Scenes like measured Arctic ice, from as little as their thicknesses."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ..execution import PerRow, Work, execute
from ..media import THICKNESS, GrainShape, Ocean, Pond, SeaIce, Snow, typical
from ..optics import (
    BATCH_ADVICE,
    Lambertian,
    Range,
    Status,
    as_array,
    broadcast_named,
    cast,
    side_by_side,
    working_dtype,
)
from ._scene import Scene

SURFACE_TEMPERATURE = Range(-100, 40, Status.BAD_TEMPERATURE, typical.COLD_SURFACE_C)
"""The air over melting ice may stand in for its surface."""
IMPURITIES = "black_carbon_ng_g", "dust_ug_g", "chlorophyll_mg_m3"
_ALGAL_LAYER_M = 0.03
_ROWS = 256
_DISSOLVED_440_PER_M = {"pond": 0.1, "ocean": 0.05}

_Layers = Float[Array, "... layer"]


def typical_scene(
    ice_thickness_m: ArrayLike | Sequence,
    snow_thickness_m: ArrayLike | Sequence = 0,
    pond_depth_m: ArrayLike | Sequence = 0,
    surface_temperature_c: ArrayLike | Sequence | None = None,
    ice_algae_mg_m2: ArrayLike | Sequence = 0,
) -> Scene:
    """A scene like measured Arctic sea ice. Every axis of the arguments is a batch axis.

    Snow and ice pass from cold to melting between -3 and 0 C, and anything warmer is melting.
    Without a temperature, bare thick ice is melting, and snow and thin ice are cold. Ice under a
    pond is always melting. The algae are given by their chlorophyll a.

    The layers are snow, surface layer, pond, ice and ocean, also where they have no thickness. The
    loose surface layer lies on top of `ice_thickness_m`. Unless the algae are the plain number 0,
    the lowest 3 cm of the ice are one more layer, which holds them.
    """
    has_algae = not isinstance(ice_algae_mg_m2, int | float) or ice_algae_mg_m2 != 0
    given = {
        "ice_thickness_m": ice_thickness_m,
        "snow_thickness_m": snow_thickness_m,
        "pond_depth_m": pond_depth_m,
        "surface_temperature_c": surface_temperature_c,
        "ice_algae_mg_m2": ice_algae_mg_m2 if has_algae else None,
    }
    arrays = {name: as_array(x) for name, x in given.items() if x is not None}
    batch = broadcast_named({name: x.shape for name, x in arrays.items()}, BATCH_ADVICE)
    return execute(_typical_scene, (arrays,), work=Work(batch, rows=(_ROWS, _ROWS)), rows=_numbers)


def _numbers(inputs: tuple) -> tuple:
    return jax.tree.map(lambda x: PerRow(x, 0), inputs)


def _typical_scene(given: dict[str, Array]) -> Scene:
    layers = {name: given[name][..., None] for name in ("ice_thickness_m", "snow_thickness_m")}
    return completed_scene(given | layers, fill_gaps=False)


class _Given(NamedTuple):
    values: dict[str, Array]
    fill_gaps: bool

    def get(self, name: str, otherwise: Array | float) -> Array:
        if name not in self.values:
            return jnp.asarray(otherwise)
        value = self.values[name]
        return jnp.where(jnp.isnan(value), otherwise, value) if self.fill_gaps else value

    def fields(self, medium: str, laws: Mapping[str, Array | float]) -> dict[str, Array]:
        """Those of `laws`, and any impurities that are given for `medium`."""
        wanted = {name: 0.0 for name in IMPURITIES if f"{medium}_{name}" in self.values}
        return {name: self.get(f"{medium}_{name}", law) for name, law in {**wanted, **laws}.items()}

    def sound_m(self, name: str) -> _Layers:
        """A thickness for the laws to work with: zero where it is bad or not given."""
        value = self.values.get(name, jnp.zeros(()))
        return jnp.atleast_1d(jnp.where(THICKNESS.contains(value), value, 0))

    def total_m(self, name: str) -> Float[Array, "... 1"]:
        return self.sound_m(name).sum(axis=-1, keepdims=True)


def completed_scene(given: Mapping[str, ArrayLike], fill_gaps: bool = True) -> Scene:
    """The media that have a thickness in `given`, with typical values for all that it lacks.

    The names are those of the command line, and the quantities of snow and ice have an axis of
    layers. With `fill_gaps`, NaN stands for a typical value too. Bad values are passed on to the
    scene, whose checks name them.
    """
    arrays = {name: as_array(x) for name, x in given.items()}
    dtype = working_dtype(arrays)
    with jax.numpy_rank_promotion("allow"):
        return cast(_assemble(_Given(cast(arrays, dtype), fill_gaps)), dtype)


def _assemble(known: _Given) -> Scene:
    season, has = _season(known), known.values.__contains__
    snow = surface_layer = pond = ice = None
    if has("snow_thickness_m"):
        fields = known.fields("snow", typical.snow(season.snow_melt))
        water = typical.liquid_water_fraction(season.snow_melt, fields["density_kg_m3"])
        fields["liquid_water_fraction"] = known.get("snow_liquid_water_fraction", water)
        snow = Snow(known.values["snow_thickness_m"], **fields, **_natural_grains())
    if has("ice_thickness_m") or has("surface_layer_thickness_m"):
        thickness_m = known.values.get("surface_layer_thickness_m", season.surface_layer_m)
        fields = known.fields("surface_layer", typical.SURFACE_LAYER)
        surface_layer = Snow(thickness_m, **fields, **_natural_grains())
    if has("pond_depth_m"):
        pond = Pond(known.values["pond_depth_m"], **_contents(known, "pond"))
    if has("ice_thickness_m"):
        ice = _ice(known, season)
    if has("ground_albedo"):
        bottom = Lambertian(known.values["ground_albedo"])
    else:
        bottom = Ocean(known.values.get("ocean_depth_m", jnp.inf), **_contents(known, "ocean"))
    return Scene(snow=snow, surface_layer=surface_layer, pond=pond, ice=ice, bottom=bottom)


def _natural_grains() -> dict[str, Any]:
    return {"grain_shape": GrainShape(), "optics": "raisanen"}


def _contents(known: _Given, water: str) -> dict[str, Any]:
    return known.fields(water, {"dissolved_440_per_m": _DISSOLVED_440_PER_M[water]})


def _season(known: _Given) -> typical.Season:
    layer_m, snow_m = known.sound_m("ice_thickness_m"), known.total_m("snow_thickness_m")
    surface_c = jnp.full_like(snow_m, jnp.nan)
    if (ice_c := known.values.get("ice_temperature_c")) is not None:
        surface_c = typical.surface_temperature_c(layer_m, ice_c, snow_m)
    if (stated_c := known.values.get("surface_temperature_c")) is not None:
        stated_c = stated_c[..., None]
        surface_c = jnp.where(SURFACE_TEMPERATURE.contains(stated_c), stated_c, surface_c)
    pond_m = known.values.get("pond_depth_m", jnp.zeros_like(snow_m[..., 0]))[..., None]
    ice_m = known.total_m("ice_thickness_m")
    return typical.season(ice_m, snow_m, jnp.where(pond_m >= 0, pond_m, 0), surface_c)


def base_shares(layer_m: _Layers) -> tuple[Float[Array, "... 1"], _Layers]:
    """The thickness of the algal base, and the share of it that lies in each layer of ice."""
    ice_m = layer_m.sum(axis=-1, keepdims=True)
    base_m = _ALGAL_LAYER_M * jnp.tanh(ice_m / (2 * _ALGAL_LAYER_M))
    beneath_m = jnp.flip(jnp.flip(layer_m, -1).cumsum(axis=-1), -1) - layer_m
    room_m, has_ice = base_m - beneath_m, base_m > 0
    parts_m = jnp.where(room_m <= 0, 0, jnp.where(room_m < layer_m, room_m, layer_m))
    share = parts_m / jnp.where(has_ice, base_m, 1)
    return base_m, jnp.where(has_ice, share, 1 / layer_m.shape[-1])


def _ice(known: _Given, season: typical.Season) -> SeaIce:
    layer_m = known.sound_m("ice_thickness_m")
    fields = known.fields("ice", typical.ice(season, layer_m))
    state = fields["temperature_c"], fields["salinity_ppt"]
    density = known.get("ice_density_kg_m3", typical.ice_density_kg_m3(season.ice_melt, *state))
    fields = known.fields("ice", typical.inclusions(season, *state, density)) | fields
    fields |= {"density_kg_m3": density, "thickness_m": known.values["ice_thickness_m"]}
    if "surface_temperature_c" in known.values:
        stated_c = known.get("surface_temperature_c", 0.0)[..., None]
        is_sound = SURFACE_TEMPERATURE.contains(stated_c)
        fields["temperature_c"] = jnp.where(is_sound, fields["temperature_c"], stated_c)
    if "ice_algae_mg_m2" in known.values:
        fields = _with_algal_base(fields, layer_m, known.get("ice_algae_mg_m2", 0.0)[..., None])
    return SeaIce(**fields)


def _with_algal_base(
    fields: dict[str, Array], layer_m: _Layers, algae_mg_m2: Float[Array, "... 1"]
) -> dict[str, Array]:
    """One more layer, cut from the lowest of `layer_m` and otherwise like them."""
    base_m, share = base_shares(layer_m)
    upper = {"chlorophyll_mg_m3": jnp.zeros_like(base_m)} | fields
    # A layer that lies wholly in the base is left with nothing, and not with a rounding error.
    is_used_up = (layer_m > 0) & (share * base_m > (1 - 8 * jnp.finfo(share.dtype).eps) * layer_m)
    upper["thickness_m"] = jnp.where(is_used_up, 0, fields["thickness_m"] - share * base_m)
    base = {name: (share * x).sum(axis=-1, keepdims=True) for name, x in upper.items()}
    base["thickness_m"] = base_m
    base["chlorophyll_mg_m3"] += algae_mg_m2 / jnp.where(base_m > 0, base_m, 1)
    return {
        name: side_by_side([x + jnp.zeros_like(layer_m), base[name]]) for name, x in upper.items()
    }
