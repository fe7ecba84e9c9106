"""The variables in which every kind of fit is reported."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Bool, Float

from ._job import Rows, status_variable

# A name ends in its unit.
_UNITS = {
    "_per_m": "m-1",
    "_kg_m2": "kg m-2",
    "_du": "DU",
    "_m2_kg": "m2 kg-1",
    "_kg_m3": "kg m-3",
    "_ug_g": "ug g-1",
    "_ng_g": "ng g-1",
    "_mg_m2": "mg m-2",
    "_c": "degC",
    "_deg": "degree",
    "_m": "m",
    "": "1",
}
_QUALITY = {
    "broadband_albedo": "albedo of the fitted surface over the whole solar spectrum",
    "rms": "root mean square of the residuals",
    "reduced_chi_square": "chi-square of the bands over their number less the degrees of freedom",
    "degrees_of_freedom": "number of independent values that the spectrum gave",
    "score_lead": "lead of the surface's score over the next best",
}


def rms_of(residuals: Float[np.ndarray, "row channel"]) -> Float[np.ndarray, "row"]:
    """Over the channels that are not NaN."""
    count = np.isfinite(residuals).sum(axis=-1)
    return np.sqrt(np.nansum(residuals**2, axis=-1) / np.where(count > 0, count, np.nan))


def fit_results(
    sizes: Mapping[Any, int],
    found: Rows,
    surface: tuple[np.ndarray, dict],
    reported: Mapping[str, Bool[np.ndarray, "row"]],
    flags: Iterable[str],
    quality: Iterable[str],
) -> xr.Dataset:
    """The `surface` with its attributes, the status, and then the parameters and the `quality`.

    Each parameter is `reported` in some rows, and NaN in the others. Each of `flags` lists the
    parameters that have it.
    """
    dims, shape = tuple(sizes), tuple(sizes.values())

    def numbers(name: str, is_kept: np.ndarray | bool, long_name: str, units: str) -> xr.Variable:
        values = np.where(is_kept, found.get(name, np.full(math.prod(shape), np.nan)), np.nan)
        attrs = {"long_name": long_name, "units": units}
        return xr.Variable(dims, values.astype(found["fitted"].dtype).reshape(shape), attrs)

    attrs = {"long_name": "the surface that fits best"} | surface[1]
    result = {"surface": xr.Variable(dims, surface[0].reshape(shape), attrs)}
    result["status"] = status_variable(dims, found["status"].reshape(shape))
    for name, is_own in reported.items():
        ending = next(filter(name.endswith, _UNITS))
        meaning, units = name.removesuffix(ending).replace("_", " "), _UNITS[ending]
        result[name] = numbers(name, is_own, meaning, units)
        result[f"{name}_std"] = numbers(
            f"{name}_std", is_own, f"standard deviation of {meaning}", units
        )
    for flag in flags:
        rows = np.stack([found[f"{name}_{flag}"] for name in reported], axis=-1)
        listed = np.array([" ".join(np.array(list(reported))[row]) for row in rows], str)
        attrs = {"long_name": f"parameters that are {flag}"}
        result[flag] = xr.Variable(dims, listed.reshape(shape), attrs)
    return xr.Dataset(result | {x: numbers(x, True, _QUALITY[x], "1") for x in quality})
