"""From the state of columns to the scenes that cover them: ice, ponded ice and open water."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float, Int

from ..media import Ocean, Pond, SeaIce, Snow
from ..optics import Lambertian, Status
from ..scene import Scene
from ._columns import State
from ._quantities import LAYERED_MEDIA, MEDIA, QUANTITIES, properties_of, thickness_of

_FREEZING_C = -1.8
_PROFILE_LAYERS = 4
# Cores warm up while they are measured. Anything warmer than this is a mistake.
_WARMEST_READING_C = 5.0


class Surfaces(NamedTuple):
    """Up to three surfaces for each column."""

    state: State
    """What `scene_of` needs, for each surface."""
    column: Int[np.ndarray, "surface"]
    share: Float[np.ndarray, "surface"]
    """The fraction of its column's area."""
    status: Int[np.ndarray, "column"]
    """A column that is not OK has no surfaces."""


def layered(state: State) -> State:
    """The media of `state`, with one number of layers for all the quantities of each."""
    state = dict(state)
    if "ice_top_temperature_c" in state and "ice_temperature_c" not in state:
        top_c = state["ice_top_temperature_c"][:, None]
        count = max(state[n].shape[1:] for n in state if n.startswith("ice_")) or [_PROFILE_LAYERS]
        depth = (np.arange(count[0]) + 0.5) / count[0]
        state["ice_temperature_c"] = top_c + (_FREEZING_C - top_c) * depth
    found = {name: state[name] for name in ("pond_depth_m", "ocean_depth_m") if name in state}
    found |= {name: state[name] for name in ["ground_albedo"] if name in state}
    for medium in (medium for medium in LAYERED_MEDIA if thickness_of(medium) in state):
        names = thickness_of(medium), *properties_of(medium, state)
        arrays = [x if x.ndim > 1 else x[:, None] for x in map(state.__getitem__, names)]
        counts = {x.shape[1] for x in arrays} - {1}
        if len(counts) > 1:
            raise ValueError(f"The {medium} has {counts} layers. Give all its variables the same.")
        arrays[0] = arrays[0] * arrays[0].shape[1] / max(counts, default=1)
        found |= zip(names, np.broadcast_arrays(*arrays), strict=True)
    if "ice_temperature_c" in found:
        t = found["ice_temperature_c"]
        found["ice_temperature_c"] = np.where((t > 0) & (t <= _WARMEST_READING_C), 0, t)
    return found


def _without(state: State, *media: str) -> State:
    return state | {n: np.zeros_like(state[n]) for n in map(thickness_of, media) if n in state}


def _with_absent_layers_filled(state: State) -> State:
    """Files have fill values or zeros for the properties of a layer that is not there."""
    filled = {
        name: np.where(state[thickness_of(medium)] == 0, QUANTITIES[name].default or 0, state[name])
        for medium in LAYERED_MEDIA
        if thickness_of(medium) in state
        for name in properties_of(medium, state)
    }
    return state | filled


def surfaces_of(state: State, status: Int[np.ndarray, "column"]) -> Surfaces:
    """Split the columns whose `status` is OK. Snow lies on the ice that has no pond."""
    media, whole = layered(state), np.ones(len(status))
    ice = state.get("ice_fraction", whole)
    pond = np.where(ice == 0, 0, state.get("pond_fraction", 0 * whole))
    kinds = [(ice * (1 - pond), _without(media, "pond") if "pond_fraction" in state else media)]
    if "pond_fraction" in state:
        kinds.append((ice * pond, _without(media, "snow", "surface_layer")))
    if "ice_fraction" in state:
        kinds.append((1 - ice, _without(media, *MEDIA)))
    share = np.concatenate([share for share, _ in kinds])
    column = np.tile(np.arange(len(status)), len(kinds))
    joined = {name: np.concatenate([kind[name] for _, kind in kinds]) for name in media}
    joined = _with_absent_layers_filled(joined)

    is_missing = np.isnan(share)
    for values in joined.values():
        is_missing |= (share > 0) & np.isnan(values).any(axis=tuple(range(1, values.ndim)))
    reasons = {
        Status.LAND: ~(state.get("sea_mask", whole) > 0),
        Status.MISSING_INPUT: is_missing.reshape(len(kinds), len(status)).any(axis=0),
        Status.BAD_AREA_FRACTION: (np.minimum(ice, pond) < 0) | (np.maximum(ice, pond) > 1),
    }
    status = np.select(list(reasons.values()), list(reasons), status)
    kept = (share > 0) & (status[column] == Status.OK)
    return Surfaces({n: x[kept] for n, x in joined.items()}, column[kept], share[kept], status)


def scene_of(state: Mapping[str, Float[ArrayLike, "..."]]) -> Scene:
    def layers(medium: str, kind: type) -> Snow | SeaIce | None:
        names = thickness_of(medium), *properties_of(medium, state)
        if names[0] not in state:
            return None
        return kind(**{name.removeprefix(f"{medium}_"): state[name] for name in names})

    bottom = Ocean(state["ocean_depth_m"]) if "ocean_depth_m" in state else Ocean()
    return Scene(
        snow=layers("snow", Snow),
        surface_layer=layers("surface_layer", Snow),
        pond=Pond(state["pond_depth_m"]) if "pond_depth_m" in state else None,
        ice=layers("ice", SeaIce),
        bottom=Lambertian(state["ground_albedo"]) if "ground_albedo" in state else bottom,
    )


def layer_labels(media: State) -> tuple[list[str], Float[np.ndarray, "column layer"]]:
    """The name and the thickness of each layer of `scene_of(media)`."""
    count = len(next(iter(media.values())))
    parts = {m: media[thickness_of(m)] for m in MEDIA if thickness_of(m) in media}
    if "ground_albedo" not in media:
        parts["ocean"] = media.get("ocean_depth_m", np.full(count, np.inf))
    names = [
        name
        for medium, part in parts.items()
        for name in (
            [f"{medium}_{i + 1}" for i in range(part.shape[1])] if part.ndim > 1 else [medium]
        )
    ]
    return names, np.column_stack(list(parts.values()))
