"""Which sun the user asked for."""

from typing import Literal

import numpy as np

from ..io import Columns, State
from ..scene.cells import Suns, local_suns, suns_at

Zenith = float | Literal["local"] | None
"""An angle in degrees, each column's by its place and time, or else the input's own or 60."""

USUAL_DEG = 60.0


def check_zenith(columns: Columns, zenith: Zenith) -> None:
    if isinstance(zenith, str):
        if columns.time_problem:
            raise ValueError(f"The local sun needs the times. {columns.time_problem}")
        given = {*columns.given, *columns.carried}
        if lacking := [name for name in ("time", "latitude", "longitude") if name not in given]:
            raise ValueError(
                f"The local sun needs the input's {' and '.join(lacking)}. Name that with --map, "
                f"as in --map {lacking[0]}=NAME, or give the zenith angle in degrees."
            )
    elif zenith is not None and not 0 <= zenith <= 180:
        raise ValueError(f"zenith is {zenith}, but must be from 0 to 180 degrees, or 'local'.")


def fixed_zenith_deg(columns: Columns, zenith: Zenith) -> float | None:
    """That of all columns, if they have the same."""
    if zenith is None and "zenith_deg" not in columns.found:
        return columns.assumed.get("zenith_deg", USUAL_DEG)
    return None if isinstance(zenith, str) else zenith


def suns_of(cells: State, columns: Columns, zenith: Zenith) -> Suns:
    if isinstance(zenith, str):
        return local_suns(cells, columns.has_means)
    fixed, count = fixed_zenith_deg(columns, zenith), len(cells["input_status"])
    return suns_at(cells["zenith_deg"] if fixed is None else np.full(count, float(fixed)))
