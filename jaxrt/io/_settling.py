"""What follows from the quantities that a source has and lacks, be it a table or a grid."""

import dataclasses
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..scene.cells import POND_DEPTH_PER_FRACTION_M
from ._areas import AMOUNTS
from ._columns import WIND_PARTS, Columns
from ._found import Account, Found
from ._quantities import (
    LAYERED_MEDIA,
    MEDIA,
    QUANTITIES,
    thickness_of,
)
from ._reading import Reading

START, END = "interval_start", "interval_end"
"""The variables that hold the stretch of time of each column."""


def settle(found: dict[str, Found], how: Reading, account: Account) -> dict[str, float]:
    """The values of `how` that count. `found` loses what cannot be used, and gains its areas."""
    if not any(thickness_of(medium) in found for medium in MEDIA):
        reasons = [f"{name} is not read: {why}." for name, why in account.unread.items() if why]
        raise ValueError(
            " ".join(["No thickness of ice or snow was found.", *reasons, *account.doubts])
            + " Add the file that has it, or name it as in --map ice_thickness_m=NAME. "
            f"The input has: {', '.join([*(x.label for x in found.values()), *account.unread])}."
        )
    values = dict(how.values)
    for name in values.keys() & found.keys():
        account.doubts.append(
            f"--set {name} is not used where the input has {found[name].label!r}. To use it "
            f"everywhere, add --map {name}="
        )
        del values[name]
    for medium in (m for m in LAYERED_MEDIA if thickness_of(m) not in found.keys() | values.keys()):
        lack = f"there is no {thickness_of(medium)}"
        for name in (name for name in QUANTITIES if name.startswith(f"{medium}_")):
            if name in found and name != "ice_fraction":
                account.doubts.append(f"{found[name].label!r} is not used, since {lack}.")
                account.leave(found.pop(name), lack)
            elif name != "ice_fraction" and values.pop(name, None) is not None:
                account.doubts.append(f"--set {name} is not used, since {lack}.")
    parts = [name for name in WIND_PARTS if name in found]
    for name in parts if len(parts) < 2 or "wind_m_s" in found else ():
        account.leave(found.pop(name), "it is one part of the wind")
    for name in (name for name in AMOUNTS if name in found):
        found[name] = _with_area(found[name], how, "ice_fraction" in found)
    if "snow_thickness_m" in found and "ice_thickness_m" not in found:
        meaning = found["snow_thickness_m"].meaning._replace(possible=(0, math.inf))
        found["snow_thickness_m"] = replace(found["snow_thickness_m"], meaning=meaning)
    account.assumed.extend(_lacks(found, values))
    return values


def _with_area(found: Found, how: Reading, has_cover: bool) -> Found:
    if how.thickness is not None:
        return replace(found, over="cell" if how.thickness == "cell-mean" else "ice")
    if found.over is None and has_cover:
        raise ValueError(
            f"Nothing says whether {found.label} is the mean over the whole cell or over its "
            "ice alone. Add --thickness cell-mean or --thickness per-ice."
        )
    return found


def _lacks(found: dict[str, Found], values: dict[str, float]) -> list[str]:
    """What follows from the quantities that nobody gave."""
    given = found.keys() | values.keys()
    ponds = {
        (False, False): "no pond",
        (True, False): "each pond depth holds on all the ice, under any snow",
        (False, True): f"ponds as deep as {POND_DEPTH_PER_FRACTION_M:g} m times their fraction",
    }.get(("pond_depth_m" in given, "pond_fraction" in given), "")
    lacks = {
        "no snow": "snow_thickness_m" not in given,
        "no ice": "ice_thickness_m" not in given,
        ponds: bool(ponds),
        "full ice cover": "ice_thickness_m" in given and "ice_fraction" not in given,
        "deep sea below": given.isdisjoint(("ground_albedo", "ocean_depth_m")),
    }
    return [phrase for phrase, holds in lacks.items() if holds]


def columns_of(dataset: xr.Dataset, how: Reading, account: Account, **fields: Any) -> Columns:
    """`Columns` with these `fields` and the times of `dataset`. Doubts are raised as warnings."""
    for doubt in dict.fromkeys(account.doubts):
        warnings.warn(doubt, stacklevel=3)
    columns = Columns(**fields, reading=dataclasses.asdict(how), account=account)
    if START not in dataset:
        return columns
    has_means = bool(np.any(dataset[END].to_numpy() > dataset[START].to_numpy()))
    carried = {**columns.carried, "time": START, "time_end": END}
    return replace(columns, carried=carried, has_means=has_means)
