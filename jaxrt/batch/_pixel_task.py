"""The task of `jaxrt retrieve --sensor`: snow and sea ice, fitted to a block of pixels."""

import hashlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr
from jaxtyping import Float

from ..io import Pixels, open_pixels
from ..retrieval.pixels import (
    AIR_RANGES,
    PIXEL_SURFACES,
    SURFACE_LABELS,
    PixelModel,
    best_fits,
    fit_pixels,
    usual_bands,
)
from ..scene import Sensor
from ..tables import PixelTable, pixel_table
from ._devices import Rows, in_batches
from ._task import AbstractTask, status_variable, with_uncertainty

_PER_BATCH, _PER_BLOCK = 512, 8192
_KNOWN = {name: (0, high) for name, (_, high) in AIR_RANGES.items()} | {
    "calibration": (0.5, 2),
    "dust_ug_g": (0, 3000),
    "black_carbon_ng_g": (0, 5000),
    "open_water_fraction": (0, 1),
}
"""The parameters that the user can set, and their ranges."""
_REPORTED = {
    "snow": ("specific_surface_area_m2_kg", "dust_ug_g", "black_carbon_ng_g"),
    "sea_ice": ("pond_fraction", "white_ice_fraction", "open_water_fraction"),
}
_QUALITY = {
    "rms": "root mean square of the misfit over the fitted bands",
    "reduced_chi_square": "chi-square of the bands over their number less the degrees of freedom",
}


class PixelOptions(NamedTuple):
    """What the user asks for. None is the default."""

    is_at_top: bool
    surfaces: Sequence[str] | None
    bands: Sequence[str] | None
    noise: float | None
    names: Mapping[str, str]
    values: Mapping[str, float]
    float64: bool


@dataclass(frozen=True)
class PixelTask(AbstractTask):
    pixels: Pixels
    sensor: Sensor
    bands: tuple[str, ...]
    """Those that are fitted."""
    oxygen: tuple[str, ...]
    """Those that show cloud at the top of the atmosphere."""
    surfaces: tuple[str, ...]
    noise: float
    is_at_top: bool
    float64: bool
    table: PixelTable

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.pixels.dims

    @property
    def settings(self) -> dict[str, Any]:
        responses = hashlib.sha256(b"".join(np.asarray(x).tobytes() for x in self.sensor.nodes))
        return {name: getattr(self, name) for name in ("bands", "surfaces", "noise", "float64")} | {
            "responses": responses.hexdigest()[:16],
            "top_of_atmosphere": self.is_at_top,
            "held": dict(self.pixels.values),
        }

    def block_size(self, source: xr.Dataset) -> int:
        return _PER_BLOCK

    def _fit(self, surface: str, rows: Rows) -> Rows:
        table = self.table.of_grains() if surface == "snow" else self.table
        with jax.enable_x64(self.float64):
            model = PixelModel(table, self.sensor, self.noise, self.is_at_top, surface)
            return in_batches(fit_pixels, model, rows, _PER_BATCH)

    def _in_bands(self, given: Rows, names: Sequence[str]) -> Float[np.ndarray, "pixel band"]:
        """NaN in the other bands, and for what no surface reflects."""
        values = np.stack([given[band] for band in self.sensor.names], axis=-1)
        low, high = self.pixels.found[self.bands[0]].meaning.possible
        is_used = np.isin(self.sensor.names, names) & (values > low) & (values < high)
        return np.where(is_used, values, np.nan)

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        given = self.pixels.read(block)
        none, observed = np.full_like(given["sza"], np.nan), self._in_bands(given, self.bands)
        rows = {name: given.get(name, none) for name in (*_KNOWN, "elevation_m", "is_cloudy")} | {
            "sun_deg": given["sza"],
            "view_deg": given["vza"],
            "azimuth_deg": 180 - (given["saa"] - given["vaa"]),
            "reflectance": observed,
        }
        oxygen = self._in_bands(given, self.oxygen if self.is_at_top else ())
        best = best_fits(self._fit, self.surfaces, rows, oxygen, float(self.sensor.centre_nm.max()))
        squares = np.ma.masked_invalid((best["fitted"] - observed) ** 2)
        best["rms"] = np.sqrt(np.ma.filled(squares.mean(axis=-1), np.nan)) if len(none) else none
        return self._result(best, tuple(block.sizes[dim] for dim in self.dims))

    def _result(self, best: Rows, shape: tuple[int, ...]) -> xr.Dataset:
        """A list of pixels also gets its fitted reflectances, and its surfaces as words."""
        dims, dtype = self.dims, np.float64 if self.float64 else np.float32
        surface, status = (best[name].reshape(shape) for name in ("surface", "status"))

        def values(name: str, is_kept: np.ndarray | bool = True) -> np.ndarray:
            found = best[name].reshape(shape) if name in best else np.full(shape, np.nan)
            return np.where(is_kept, found, np.nan).astype(dtype)

        attrs: dict[str, Any] = {"long_name": "the surface that fits best"}
        result = xr.Dataset({"surface": (dims, np.array(SURFACE_LABELS)[surface], attrs)})
        if len(dims) > 1:
            attrs["flag_values"] = np.arange(len(SURFACE_LABELS), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(label or "none" for label in SURFACE_LABELS)
            result["surface"] = dims, surface.astype(np.int8), attrs
        result["status"] = status_variable(dims, status)
        is_sea = surface == SURFACE_LABELS.index("sea_ice")
        owners = {"broadband_albedo": True}
        owners |= {name: is_sea == (x == "sea_ice") for x in self.surfaces for name in _REPORTED[x]}
        owners |= dict.fromkeys([*AIR_RANGES] * self.is_at_top + ["calibration"], True)
        for name, is_own in owners.items():
            both = (values(x, is_own & (status == 0)) for x in (name, f"{name}_std"))
            result.update(with_uncertainty(dims, name, *both))
        for name, meaning in _QUALITY.items():
            result[name] = dims, values(name), {"long_name": meaning, "units": "1"}
        if len(dims) == 1:
            fitted = best["fitted"][:, np.isin(self.sensor.names, self.bands)].astype(dtype)
            attrs = {"long_name": "reflectance of the best fit", "units": "1"}
            result["fitted"] = (*dims, "band"), fitted, attrs
            result.coords["band_name"] = "band", list(self.bands), {"long_name": "name of the band"}
        return result


def pixel_task(
    source: Path | xr.Dataset,
    sensor: Sensor,
    asked: PixelOptions,
    sheet: str | None = None,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[PixelTask, xr.Dataset]:
    """The task and its input. `report` follows the table, if that has yet to be computed."""
    surfaces = PIXEL_SURFACES if asked.surfaces is None else tuple(asked.surfaces)
    if not surfaces or not set(surfaces) <= set(PIXEL_SURFACES):
        raise ValueError(
            f"The surfaces are {list(surfaces)}, but those of a pixel are snow, which includes "
            "glacier ice, and sea_ice."
        )
    noise = 0.01 if asked.noise is None else asked.noise
    if not 0 < noise < 1:
        raise ValueError(f"noise is {noise}, but lies above 0 and below 1.")
    for name, (low, high) in _KNOWN.items():
        if not low <= asked.values.get(name, low) <= high:
            raise ValueError(f"{name} is {asked.values[name]:g}, but runs from {low} to {high}.")
    given = asked.is_at_top, asked.names, asked.values, _KNOWN, sheet
    dataset, pixels = open_pixels(source, sensor.names, *given, sensor.centre_nm.tolist())
    bands, oxygen, notes = _choose_bands(sensor, pixels, asked)
    dataset.attrs["report"] = "\n".join([dataset.attrs["report"], *notes])
    fields = sensor.only(bands + oxygen), bands, oxygen, surfaces, noise
    return PixelTask(pixels, *fields, asked.is_at_top, asked.float64, pixel_table(report)), dataset


def _choose_bands(
    sensor: Sensor, pixels: Pixels, asked: PixelOptions
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """Those to fit, those that show cloud, and what there is to say of both."""
    use, names = usual_bands(sensor), np.array(sensor.names)
    is_present = np.isin(names, list(pixels.found))
    is_fitted = is_present & use.is_fitted
    if asked.bands is not None:
        is_fitted = np.isin(names, sensor.only(asked.bands).names)
        for band in names[is_fitted & ~is_present]:
            raise ValueError(f"The input has no band {band}. Leave it out of the bands to fit.")
        for band in names[is_fitted & ~use.is_tabulated]:
            raise ValueError(f"Band {band} lies outside 370 to 2500 nm, and cannot be fitted.")
    if is_fitted.sum() < 3:
        raise ValueError(
            f"A fit needs three bands or more, but has {names[is_fitted].tolist()}. Give more."
        )
    is_oxygen = is_present & use.is_oxygen & ~is_fitted
    level = "the top of the atmosphere" if asked.is_at_top else "the surface"
    notes = [f"Fitting {is_fitted.sum()} bands, as reflectance at {level}."]
    for chosen, text in (
        (is_present & ~is_fitted, "Not fitted"),
        (is_oxygen & asked.is_at_top, "Used to find cloud"),
        (~is_present & use.is_fitted, "Not in the input"),
    ):
        notes += [f"{text}: {', '.join(names[chosen])}."] * bool(chosen.any())
    return tuple(names[is_fitted].tolist()), tuple(names[is_oxygen].tolist()), notes
