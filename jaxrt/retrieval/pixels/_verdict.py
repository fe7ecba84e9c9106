"""Which pixels can be fitted, which surface each is, and whether its fit can be believed."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from jaxtyping import Bool, Float, Int

from ...media import ELEVATION
from ...optics import Status, first_failure
from ...tables import MOST_SUN_DEG, MOST_VIEW_DEG
from ._air import AIR_RANGES

SURFACE_LABELS = "", "snow", "bare_ice", "sea_ice"
_NONE, _SNOW, _BARE_ICE, _SEA_ICE = range(len(SURFACE_LABELS))
_FEWEST_BANDS = 3
_SEA_LEVEL_M = 100.0
"""Products that count from the ellipsoid put the sea up to this high."""
_GLINT_DEG = 25.0
_ICE_M2_KG = 4.0
_CLOUD_M2_KG = {False: 65.0, True: 120.0}
"""A finer top is taken for cloud: without, and with, a band beyond 1500 nm."""
_CLOUD_OXYGEN, _HIGH_AIR = 1.2, 0.004
"""In the bands of oxygen, a clear pixel outshines the model by no more than the first as a factor,
plus the second over the cosines of sun and view, for the air that scatters above the oxygen."""

_Rows = Mapping[str, np.ndarray]
Fit = Callable[[str, _Rows], _Rows]
"""From a surface and some pixels to what `ReadyPixelModel.fit` gives."""


def _status_before(rows: _Rows) -> Int[np.ndarray, "pixel"]:
    sun, view, elevation_m = rows["sun_deg"], rows["view_deg"], rows["elevation_m"]
    beyond = [(rows[name] < 0) | (rows[name] > high) for name, (_, high) in AIR_RANGES.items()]
    return first_failure(
        Status.NIGHT * ((sun >= 90) & (sun <= 180)),
        Status.CLOUD * (rows["is_cloudy"] > 0.5),
        Status.MISSING_INPUT * np.isnan(sun + view + rows["azimuth_deg"] + elevation_m),
        Status.BAD_ILLUMINATION * ((sun < 0) | (sun > 180)),
        Status.BAD_DIRECTION * ((view < 0) | (view >= 90)),
        Status.OUTSIDE_TABLE * ((sun > MOST_SUN_DEG) | (view > MOST_VIEW_DEG)),
        Status.BAD_ATMOSPHERE * (~ELEVATION.contains(elevation_m) | np.any(beyond, axis=0)),
        Status.BAD_OBSERVATION * (np.isfinite(rows["reflectance"]).sum(axis=-1) < _FEWEST_BANDS),
    )


def _is_in_glint(rows: _Rows) -> Bool[np.ndarray, "pixel"]:
    sun, view, azimuth = (np.radians(rows[x]) for x in ("sun_deg", "view_deg", "azimuth_deg"))
    from_mirror = np.cos(sun) * np.cos(view) + np.sin(sun) * np.sin(view) * np.cos(azimuth)
    return from_mirror > np.cos(np.radians(_GLINT_DEG))


def _is_above_oxygen(
    rows: _Rows, oxygen: Float[np.ndarray, "pixel band"], fitted: Float[np.ndarray, "pixel band"]
) -> Bool[np.ndarray, "pixel"]:
    cosines = np.cos(np.radians(rows["sun_deg"])) * np.cos(np.radians(rows["view_deg"]))
    return np.nansum(oxygen - _CLOUD_OXYGEN * fitted - _HIGH_AIR / cosines[:, None], axis=-1) > 0


def _fit_some(fit: Fit, surface: str, rows: _Rows, is_chosen: Bool[np.ndarray, "pixel"]) -> _Rows:
    """With NaN in the pixels that are not chosen. For none, nothing is run."""
    found = fit(surface, {n: x[is_chosen] for n, x in rows.items()}) if is_chosen.any() else {}
    whole = {name: np.full((len(is_chosen), *x.shape[1:]), np.nan) for name, x in found.items()}
    for name, values in found.items():
        whole[name][is_chosen] = values
    return whole


def best_fits(
    fit: Fit,
    surfaces: Collection[str],
    rows: _Rows,
    oxygen: Float[np.ndarray, "pixel band"],
    longest_nm: float,
) -> dict[str, np.ndarray]:
    """What `fit` gives for the best of `surfaces`, with a "surface" and a final "status".

    `oxygen` holds the reflectances in the bands of oxygen, and NaN in the others.
    """
    before, none = _status_before(rows), np.full(len(oxygen), np.nan)
    is_sea = (before == 0) & ("sea_ice" in surfaces)
    is_sea &= (rows["elevation_m"] < _SEA_LEVEL_M) | ("snow" not in surfaces)
    snow = _fit_some(fit, "snow", rows, (before == 0) & ("snow" in surfaces))
    sea = _fit_some(fit, "sea_ice", rows, is_sea)
    area = snow.get("specific_surface_area_m2_kg", none)
    # At sea level, what looks like glacier ice is taken for sea ice.
    is_sea &= ~((area >= _ICE_M2_KG) & (snow.get("score", none) <= sea.get("score", none)))

    def chosen(name: str) -> np.ndarray:
        blank = np.full_like({**snow, **sea}[name], np.nan)
        return np.where(is_sea, sea.get(name, blank).T, snow.get(name, blank).T).T

    best = {"fitted": np.nan * oxygen, "status": none} | {n: chosen(n) for n in {**snow, **sea}}
    is_fine = snow.get("top_specific_surface_area_m2_kg", none) > _CLOUD_M2_KG[longest_nm > 1500]
    is_cloud = (is_fine & ~is_sea) | _is_above_oxygen(rows, oxygen, best["fitted"])
    doubts = Status.CLOUD * is_cloud, Status.OUTSIDE_TABLE * (is_sea & _is_in_glint(rows))
    status = first_failure(before, np.nan_to_num(best["status"]), *doubts)
    surface = np.select(
        [status != 0, is_sea, area < _ICE_M2_KG], [_NONE, _SEA_ICE, _BARE_ICE], _SNOW
    )
    return best | {"status": status, "surface": surface}
