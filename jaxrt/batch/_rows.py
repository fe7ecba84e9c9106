"""Solving the surfaces of a block, one to a row, under each of their suns."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..io import MEDIA, in_given_layers, scene_of, thickness_of
from ..media import SeaIce
from ._devices import Rows, in_batches
from ._job import AbstractJob
from ._memo import Memo

# The suns of open water's table are even in log(mu0 + this), which resolves the low sun.
_LOW_MU0, _LOWEST_MU0, _WATER_SUNS = 0.01, 1e-6, 224
_open_water = Memo[Callable[[np.ndarray], Rows]](4)


def _solve(job: AbstractJob, state: dict[str, Array]) -> dict[str, Array]:
    """The results for each row and sun. The suns of a row share its scene and most of its work."""
    skies = (None,) * job.has_skies
    zenith_deg = state["zenith_deg"][(..., *skies)]
    media = {name: x[(slice(None), None, *skies)] for name, x in state.items()}
    scene = scene_of(media)
    results = job.on(media).solve(scene, zenith_deg)
    if "absorbed" in results:
        results["absorbed"] = in_given_layers(media, results["absorbed"])
    if isinstance(ice := scene.ice, SeaIce):
        phases, is_there = ice.phases, ice.thickness_m > 0
        is_melting = phases.is_melted | (ice.temperature_c == 0)
        results["melting_layers"] = jnp.sum(is_there & is_melting, axis=-1)
        results["overdense_layers"] = jnp.sum(is_there & phases.is_overdense, axis=-1)
    return results


def solve_rows(job: AbstractJob, rows: Rows, size: int, is_quick: bool) -> Rows:
    """The results of `job` for each row and each of its suns, `size` rows at a time."""

    def solve(rows: Rows) -> Rows:
        return _joined(
            job, [in_batches(_solve, x, rows, size, is_quick) for x in job.parts(is_quick)]
        )

    is_water = _is_same_water(rows)
    if is_quick or not job.is_smooth_in_sun or not is_water.any():
        return solve(rows)
    first = {name: x[is_water.argmax()] for name, x in rows.items()}
    zenith_deg, suns = rows["zenith_deg"][is_water], first.pop("zenith_deg").size
    others = solve({name: x[~is_water] for name, x in rows.items()})
    tabulate = functools.partial(_tabulate, solve, first, suns)
    water = _open_water.get((job, first, suns), tabulate)(zenith_deg)
    results = {name: np.empty((len(is_water), *x.shape[1:]), x.dtype) for name, x in others.items()}
    for name, values in results.items():
        values[is_water], values[~is_water] = water[name], others[name]
    return results


def _joined(job: AbstractJob, parts: list[Rows]) -> Rows:
    """The results of the parts of `job` as its own. The last part may have been filled up."""
    if "wavelength" not in job.coords:
        return parts[0]
    count = job.coords["wavelength"].size
    return {
        name: np.concatenate([part[name] for part in parts], axis=2)[:, :, :count]
        if name in job.outputs
        else np.max([part[name] for part in parts], axis=0)
        for name in parts[0]
    }


def _is_same_water(rows: Rows) -> Bool[np.ndarray, "row"]:
    """The rows of open water, if they differ in nothing but their suns. Otherwise none."""
    is_water = np.ones(len(rows["zenith_deg"]), bool)
    for name in rows.keys() & map(thickness_of, MEDIA):
        is_water &= ~rows[name].any(axis=tuple(range(1, rows[name].ndim)))
    water = (x[is_water] for name, x in rows.items() if name != "zenith_deg")
    return is_water & all(((x == x[:1]) | (np.isnan(x) & np.isnan(x[:1]))).all() for x in water)


def _tabulate(solve: Callable[[Rows], Rows], row: Rows, suns: int) -> Callable[[np.ndarray], Rows]:
    """Solve one `row` under many suns, and give a function of any others."""
    from scipy.interpolate import CubicSpline

    known = np.linspace(np.log(_LOWEST_MU0 + _LOW_MU0), np.log(1 + _LOW_MU0), _WATER_SUNS)
    degrees = np.degrees(np.arccos(np.minimum(np.exp(known) - _LOW_MU0, 1)))
    rows = {name: np.repeat(x[None], _WATER_SUNS, axis=0) for name, x in row.items()}
    found = {
        n: x[:, 0] for n, x in solve(rows | {"zenith_deg": np.c_[degrees].repeat(suns, 1)}).items()
    }
    # A result that is NaN under one sun, such as a ratio without light, is so under all.
    splines = {
        n: CubicSpline(known, np.nan_to_num(x)) for n, x in found.items() if x.dtype.kind == "f"
    }

    def at(zenith_deg: Float[np.ndarray, "row sun"]) -> Rows:
        place = np.log(np.cos(np.radians(zenith_deg)) + _LOW_MU0)
        return {
            name: np.where(np.isnan(x).any(axis=0), np.nan, splines[name](place))
            if name in splines
            else x.max(axis=0)
            for name, x in found.items()
        }

    return at
