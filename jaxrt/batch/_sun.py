"""Where the sun stands over each column of a file."""

from typing import Literal

import jax
import numpy as np
from jaxtyping import Float, Int, Shaped

from ..io import State
from ..media import sun_position
from ..optics import Status

Zenith = float | Literal["local"] | None
"""An angle in degrees, each column's by its place and time, or else the input's own or 60."""

_USUAL_DEG = 60.0


def zenith_of(state: State, zenith: Zenith) -> tuple[Float[np.ndarray, "n"], Int[np.ndarray, "n"]]:
    """The solar zenith angle of each column in degrees, and its status so far."""
    count = len(next(iter(state.values())))
    if zenith is None:
        degrees = state.get("zenith_deg", np.full(count, _USUAL_DEG))
    elif isinstance(zenith, str):
        degrees = _local_zenith_deg(state)
    elif 0 <= zenith <= 180:
        degrees = np.full(count, float(zenith))
    else:
        raise ValueError(f"zenith is {zenith}, but must be from 0 to 180 degrees, or 'local'.")
    reasons = {
        Status.MISSING_INPUT: np.isnan(degrees),
        Status.BAD_ILLUMINATION: (degrees < 0) | (degrees > 180),
        Status.NIGHT: degrees >= 90,
    }
    return degrees, np.select(list(reasons.values()), list(reasons), Status.OK)


def _local_zenith_deg(state: State) -> Float[np.ndarray, "n"]:
    if lacking := [name for name in ("time", "latitude", "longitude") if name not in state]:
        raise ValueError(
            f"The local sun needs the input's {' and '.join(lacking)}. Name that with --map, "
            "as in --map latitude=NAME, or give the zenith angle in degrees."
        )
    time, latitude, longitude = state["time"], state["latitude"], state["longitude"]
    if time.dtype.kind != "M":
        time = as_datetimes(time)
    with jax.enable_x64(True):
        return np.asarray(sun_position(time, latitude, longitude, throw=False).zenith_deg)


def as_datetimes(times: Shaped[np.ndarray, "n"]) -> Shaped[np.ndarray, "n"]:
    """The same season and hour, for the calendars of climate models."""
    distinct, which = np.unique(times, return_inverse=True)
    if not all(hasattr(time, "dayofyr") for time in distinct):
        raise ValueError("The times have no units such as 'days since 2020-01-01'. Add them.")
    seconds = [
        86400 * round((t.dayofyr - 1) * (365 / 360 if t.calendar == "360_day" else 1))
        + 3600 * t.hour
        + 60 * t.minute
        for t in distinct
    ]
    return (np.datetime64("2001-01-01") + np.array(seconds, "timedelta64[s]"))[which]
