"""Solving a block without the empty layers that a deeper column elsewhere gave it."""

import numpy as np
import xarray as xr

from ..io import LAYERED_MEDIA, State, fields_of, thickness_of

# Each number of layers is compiled anew, so there are only these and the input's own.
_WIDTHS = 4, 32


def without_padding(state: State) -> State:
    """With few layers of each medium of which the block fills a small part."""
    state = dict(state)
    for medium in LAYERED_MEDIA:
        thickness_m = state.get(thickness_of(medium))
        if thickness_m is None or thickness_m.ndim < 2:
            continue
        used = np.flatnonzero((thickness_m != 0).any(axis=0)).max(initial=0) + 1
        fitting = [width for width in _WIDTHS if used <= width < thickness_m.shape[1] / 8]
        for name in (thickness_of(medium), *fields_of(medium)) if fitting else ():
            if name in state and state[name].ndim > 1:
                state[name] = state[name][:, : fitting[0]]
    return state


def with_layers(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """With the layers `names`. Those that it lacks are empty, and absorb nothing."""
    if result.sizes["layer"] == len(names):
        return result
    places = [names.index(name) for name in result["layer_name"].to_numpy()]
    layered = {}
    for name, x in result.items():
        if "layer" in x.dims:
            values = np.zeros((*x.shape[:-1], len(names)), x.dtype)
            values[np.isnan(x.to_numpy()).all(axis=-1)] = np.nan
            values[..., places] = x
            layered[name] = xr.Variable(x.dims, values, x.attrs)
    padded = result.drop_dims("layer").assign(layered)[list(result)]
    return padded.assign_coords(
        layer_name=("layer", np.array(names, object), result["layer_name"].attrs)
    )
