"""Cells without ice in a large job: one is solved under many suns, and interpolated for all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Float

from ..execution import remembered
from ..optics import first_failure
from ..scene import weighted
from ._job import Rows

# The suns of the table are even in log(mu0 + this), which resolves the low sun.
_LOW_MU0, _LOWEST_MU0, _SUNS = 0.01, 1e-6, 224


def from_a_table(job: Any, alike: dict[str, float], rows: Rows) -> Rows:
    """What `job.solve_rows` gives for open water that differs in nothing but its suns."""
    water = {name: np.zeros((1, *x.shape[1:]), x.dtype) for name, x in rows.items()}
    weight: Any = rows["sun_weight"].T
    mu0 = np.cos(np.radians(rows["zenith_deg"].T if "zenith_deg" in rows else alike["zenith_deg"]))
    found: Any = remembered(_tabulate, job, alike, water)(np.broadcast_to(mu0, weight.shape))
    if "surface_down" not in found:
        # These results are shares of the light.
        weight = weight * mu0 / (weight * mu0).sum(axis=0)
    return dict[str, Any](weighted(found, weight))


def _tabulate(job: Any, alike: dict[str, float], water: Rows) -> Callable[[np.ndarray], Rows]:
    from scipy.interpolate import CubicSpline

    known = np.linspace(np.log(_LOWEST_MU0 + _LOW_MU0), np.log(1 + _LOW_MU0), _SUNS)
    rows = {name: x.repeat(_SUNS, axis=0) for name, x in water.items()}
    rows["sun_weight"][:, 0] = 1
    if "zenith_deg" in rows:
        rows["zenith_deg"][:] = np.degrees(np.arccos(np.minimum(np.exp(known) - _LOW_MU0, 1)))[
            :, None
        ]
    found = job.solve_rows(alike, rows)
    splines = {name: CubicSpline(known, np.nan_to_num(x)) for name, x in found.items()}

    def at(mu0: Float[np.ndarray, "sun row"]) -> Rows:
        """A result that is NaN under one sun, such as a ratio without light, is so under all."""
        place, status = np.log(mu0 + _LOW_MU0), first_failure(found["status"], axis=0)
        results = {
            n: np.where(np.isnan(found[n]).any(axis=0), np.nan, x(place))
            for n, x in splines.items()
        }
        return results | {"status": np.full(mu0.shape, status)}

    return at
