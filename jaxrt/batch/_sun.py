"""Where the sun stands over each column of a file."""

from typing import Literal

import numpy as np
from jaxtyping import Float, Int

from ..io import State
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
