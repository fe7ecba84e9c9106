"""Where the sun stands over each cell, or the suns that stand for a mean over time.

Dates are NumPy's, so this runs before the cell is traced.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from ...media import sun_position
from ...optics import Status, first_failure

SUNS_OF_A_MEAN = 4
# A prime, so that the moments of any number of days fall evenly on the hours.
_MOMENTS = 997
_COLUMNS_AT_ONCE = 1024
_Places = Mapping[str, np.ndarray]


class Suns(NamedTuple):
    zenith_deg: Float[np.ndarray, "column sun"]
    weight: Float[np.ndarray, "column sun"]
    """The share of the time that each stands for, over the square of its distance in AU."""
    typical_deg: Float[np.ndarray, "column"]
    """The one sun, or the mean of the cosines, weighted by the light."""
    status: Int[np.ndarray, "column"]


def suns_at(zenith_deg: Float[np.ndarray, "column"]) -> Suns:
    return _checked(zenith_deg, np.ones_like(zenith_deg), zenith_deg)


def local_suns(state: _Places, has_means: bool) -> Suns:
    """Those of each "latitude", "longitude" and "time". A mean lasts until its "time_end"."""
    return _checked(*(_over_time(state) if has_means else _at_instants(state)))


def _checked(degrees: np.ndarray, weight: np.ndarray, typical: np.ndarray) -> Suns:
    status = first_failure(
        Status.MISSING_INPUT * np.isnan(typical),
        Status.BAD_ILLUMINATION * ((typical < 0) | (typical > 180)),
        Status.NIGHT * (typical >= 90),
    )
    degrees, weight = (x if x.ndim > 1 else x[:, None] for x in (degrees, weight))
    return Suns(degrees, weight, typical, status)


def _at_instants(state: _Places) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with jax.enable_x64(True):
        sun = sun_position(state["time"], state["latitude"], state["longitude"], throw=False)
    degrees = np.asarray(sun.zenith_deg)
    return degrees, np.asarray(sun.distance_au) ** -2.0, degrees


def _direction(zenith_deg: np.ndarray, azimuth_deg: np.ndarray) -> Float[np.ndarray, "... 3"]:
    """Upward, eastward and northward."""
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    return np.stack([np.cos(zenith), *(np.sin(zenith) * f(azimuth) for f in (np.sin, np.cos))], -1)


def _over_time(state: _Places) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sun's path through each interval is found once, as seen from 0 N 0 E."""
    ends = np.stack([state["time"], state["time_end"]], axis=-1).astype("M8[s]")
    latitude, longitude = np.radians(state["latitude"]), np.radians(state["longitude"])
    is_sound = (abs(state["latitude"]) <= 90) & (abs(state["longitude"]) <= 360)
    across = np.where(is_sound, np.cos(latitude), np.nan)
    vertical = np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])
    parts = [(np.empty((0, SUNS_OF_A_MEAN)), np.empty((0, SUNS_OF_A_MEAN)), np.empty(0))]
    for first in range(0, len(ends), _COLUMNS_AT_ONCE):
        chosen = slice(first, first + _COLUMNS_AT_ONCE)
        spans, which = np.unique(ends[chosen].view(np.int64), axis=0, return_inverse=True)
        start, end = spans.view("M8[s]").T[..., None]
        moments = start + (end - start) * ((np.arange(_MOMENTS) + 0.5) / _MOMENTS)
        with jax.enable_x64(True):
            *angles, distance_au = map(np.asarray, sun_position(moments, 0.0, 0.0))
        cosine = np.einsum("cmx,xc->cm", _direction(*angles)[which.ravel()], vertical[:, chosen])
        parts.append(_gauss_suns(cosine, distance_au[which.ravel()] ** -2.0 / _MOMENTS))
    degrees, weight, typical = map(np.concatenate, zip(*parts, strict=True))
    return degrees, weight, typical


def _gauss_suns(
    cosine: Float[np.ndarray, "column moment"], weight: Float[np.ndarray, "column moment"]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss's rule for how the light of an interval is spread over the sun's height.

    Its nodes are the eigenvalues of the recurrence of that measure's orthogonal polynomials (Golub
    and Welsch 1969). The variable is the root of the cosine, in which the low sun is smoother.
    """
    highest = cosine.max(axis=1)
    is_lit = (highest > 0)[:, None]
    cosine = np.where(is_lit, cosine.clip(0, 1), 1)
    light = np.where(is_lit, cosine * weight, 1)
    x, total = np.sqrt(cosine), light.sum(axis=1, keepdims=True)
    matrix = np.zeros((len(x), SUNS_OF_A_MEAN, SUNS_OF_A_MEAN))
    before, now, norm = 0, np.sqrt(light / total), np.ones((len(x), 1))
    for k in range(SUNS_OF_A_MEAN):
        # An instant has fewer suns than the rule has nodes. The spare ones get no weight.
        mean = np.where(norm > 0, (x * now**2).sum(axis=1, keepdims=True), 1)
        matrix[:, k, k], matrix[:, k, k - 1] = mean[:, 0], norm[:, 0] * (k > 0)
        before, now = now, (x - mean) * now - norm * before
        norm = np.linalg.norm(now, axis=1, keepdims=True)
        norm = np.where(norm > 1e-7, norm, 0)
        now = now / np.where(norm > 0, norm, np.inf)
    nodes, vectors = np.linalg.eigh(matrix)
    cosines, shares = (nodes**2).clip(max=1), vectors[:, 0] ** 2
    typical = np.where(is_lit[:, 0], (shares * cosines).sum(axis=1), highest).clip(-1, 1)
    return np.degrees(np.arccos(cosines)), total * shares / cosines, np.degrees(np.arccos(typical))
