"""The sun: its spectrum, and where it stands."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..optics import (
    BATCH_ADVICE,
    Checked,
    Range,
    Slip,
    Status,
    as_array,
    broadcast_named,
    cast,
    quantity,
    validate,
    working_dtype,
)
from ._index import WAVELENGTH
from ._tables import interpolate

SOLAR_CONSTANT_W_M2 = 1361.0
_SWAPPED = Slip(-360, 360, "Are latitude and longitude swapped?")
_LATITUDE = Range(-90, 90, Status.BAD_ILLUMINATION, 0, "degrees", slips=(_SWAPPED,))
_LONGITUDE = Range(-360, 360, Status.BAD_ILLUMINATION, 0, "degrees")
_EPOCH = np.datetime64("2000-01-01T12:00")


class Spectrum(Checked):
    """The wavelengths that are asked for. A bad one spoils no other."""

    wavelength_nm: Float[Array, "... wavelength"] = quantity(WAVELENGTH)


class Place(Checked):
    latitude_deg: Float[Array, "..."] = quantity(_LATITUDE)
    longitude_deg: Float[Array, "..."] = quantity(_LONGITUDE)


class SunPosition(NamedTuple):
    zenith_deg: Float[Array, "..."]
    """Without refraction. It exceeds 90 at night."""
    azimuth_deg: Float[Array, "..."]
    """Clockwise from north."""
    distance_au: Float[Array, "..."]


def solar_spectrum(wavelength_nm: ArrayLike | Sequence) -> Float[Array, "..."]:
    """Sunlight above the atmosphere at 1 AU, normal to the beam, in W/m2/nm.

    It is ASTM E490, scaled to a total of 1361 W/m2.
    """
    validate(asked := Spectrum(wavelength_nm))
    nm = asked.wavelength_nm.astype(working_dtype(asked))
    share = interpolate("solar_spectrum", "share_per_nm", nm)
    return jnp.where(WAVELENGTH.contains(nm), SOLAR_CONSTANT_W_M2 * share, jnp.nan)


def _in_utc(time: Any) -> np.datetime64:
    if isinstance(time, str):
        time = datetime.datetime.fromisoformat(time.strip())
    if not isinstance(time, datetime.date | np.datetime64):
        raise ValueError(f"{time!r} is not a time")
    if isinstance(time, datetime.datetime) and time.tzinfo is not None:
        time = time.astimezone(datetime.UTC).replace(tzinfo=None)
    # Only a missing time differs from itself.
    known: Any = time if time == time else "NaT"
    return np.datetime64(known, "ms")


def _days_since_epoch(time: Any) -> Float[np.ndarray, "..."]:
    times = np.asarray(time)
    if times.dtype.kind != "M":
        try:
            times = np.array([_in_utc(t) for t in times.ravel().tolist()], "M8[ms]")
        except ValueError as error:
            raise ValueError(
                f'Times must be datetimes or ISO 8601 text such as "2020-06-21T12:00": {error}.'
            ) from None
    return (times.reshape(np.shape(time)) - _EPOCH) / np.timedelta64(1, "D")


def sun_position(
    time: Any,
    latitude_deg: ArrayLike | Sequence,
    longitude_deg: ArrayLike | Sequence,
    *,
    throw: bool = True,
) -> SunPosition:
    """Where the sun stands, by the Astronomical Almanac's formulas for 1950 to 2050.

    `time` holds NumPy, pandas or Python datetimes, or ISO 8601 text, in UTC unless it names its
    zone. It cannot be traced. Longitude counts eastward. A missing time gives NaN, and so does a
    bad place with `throw=False`.
    """
    days, place = _days_since_epoch(time), Place(latitude_deg, longitude_deg)
    shapes = {"latitude_deg": place.latitude_deg.shape, "longitude_deg": place.longitude_deg.shape}
    broadcast_named({"time": np.shape(days), **shapes}, BATCH_ADVICE)
    if throw:
        validate(place)
    # The orbit is in float64 whatever JAX's precision: float32 resolves only minutes of the day.
    anomaly = np.radians(357.528 + 0.9856003 * days)
    centre_deg = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    ecliptic = np.radians(280.460 + 0.9856474 * days + centre_deg)
    tilt = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    at_greenwich = (np.radians(280.46062 + 360.98564737 * days) - ascension) % (2 * np.pi)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    orbit = np.arcsin(np.sin(tilt) * np.sin(ecliptic)), at_greenwich, distance

    inputs = (*map(as_array, orbit), place.latitude_deg, place.longitude_deg)
    declination, hour, distance_au, north, east = jnp.broadcast_arrays(
        *cast(inputs, working_dtype(place))
    )
    is_sound = _LATITUDE.contains(north) & _LONGITUDE.contains(east)
    latitude, hour = jnp.radians(jnp.where(is_sound, north, jnp.nan)), hour + jnp.radians(east)
    sine, meridian = jnp.sin(declination), jnp.cos(declination) * jnp.cos(hour)
    upward = jnp.sin(latitude) * sine + jnp.cos(latitude) * meridian
    northward = jnp.cos(latitude) * sine - jnp.sin(latitude) * meridian
    eastward = -jnp.cos(declination) * jnp.sin(hour)
    zenith = jnp.arctan2(jnp.hypot(northward, eastward), upward)
    azimuth = jnp.arctan2(eastward, northward)
    return SunPosition(jnp.degrees(zenith), jnp.degrees(azimuth) % 360, distance_au)
