"""Open water in a large job, which is solved for many suns once and then interpolated."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from ..execution import remembered
from ..io import MEDIA, thickness_of
from ._job import Rows

# The suns of open water's table are even in log(mu0 + this), which resolves the low sun.
_LOW_MU0, _LOWEST_MU0, _WATER_SUNS = 0.01, 1e-6, 224


def with_water_from_a_table(job: Any, rows: Rows) -> Rows:
    """What `job.solve_rows` gives."""
    if not (is_water := _is_same_water(rows)).any():
        return job.solve_rows(rows)
    first = {name: x[is_water.argmax()] for name, x in rows.items()}
    zenith_deg, suns = rows["zenith_deg"][is_water], first.pop("zenith_deg").size
    others = job.solve_rows({name: x[~is_water] for name, x in rows.items()})
    water = remembered(_tabulate, job, first, suns)(zenith_deg)
    results = {name: np.empty((len(is_water), *x.shape[1:]), x.dtype) for name, x in others.items()}
    for name, values in results.items():
        values[is_water], values[~is_water] = water[name], others[name]
    return results


def _is_same_water(rows: Rows) -> Bool[np.ndarray, "row"]:
    """The rows of open water, if they differ in nothing but their suns. Otherwise none."""
    is_water = np.ones(len(rows["zenith_deg"]), bool)
    for name in rows.keys() & map(thickness_of, MEDIA):
        is_water &= ~rows[name].any(axis=tuple(range(1, rows[name].ndim)))
    water = (x[is_water] for name, x in rows.items() if name != "zenith_deg")
    return is_water & all(((x == x[:1]) | (np.isnan(x) & np.isnan(x[:1]))).all() for x in water)


def _tabulate(job: Any, row: Rows, suns: int) -> Callable[[np.ndarray], Rows]:
    """Solve one `row` under many suns, and give a function of any others."""
    from scipy.interpolate import CubicSpline

    known = np.linspace(np.log(_LOWEST_MU0 + _LOW_MU0), np.log(1 + _LOW_MU0), _WATER_SUNS)
    degrees = np.degrees(np.arccos(np.minimum(np.exp(known) - _LOW_MU0, 1)))
    rows = {name: np.repeat(x[None], _WATER_SUNS, axis=0) for name, x in row.items()}
    found = {
        n: x[:, 0]
        for n, x in job.solve_rows(rows | {"zenith_deg": np.c_[degrees].repeat(suns, 1)}).items()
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
