"""Finding the variables of a Dataset that describe its columns."""

from collections.abc import Mapping

import xarray as xr

from ._quantities import QUANTITIES
from ._units import parse_heading, words

AMOUNTS = "ice_thickness_m", "snow_thickness_m"
"""What a model may store as a mean over the whole cell, open water included."""
_PER_ICE = {"sithick", "sisnthick", *AMOUNTS}
_CELL_MEANS = {"sivol", "hi", "hs"}


def find_variables(dataset: xr.Dataset, names: Mapping[str, str]) -> dict[str, str]:
    """For each quantity that `dataset` has, its variable: from `names`, or by its usual names."""
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    found = {}
    for quantity, (_, usual, _) in QUANTITIES.items():
        if quantity in names:
            if names[quantity] not in variables:
                raise ValueError(
                    f"There is no variable {names[quantity]!r} for {quantity}. "
                    f"There are: {', '.join(variables)}."
                )
            found[quantity] = names[quantity]
            continue
        wanted = [quantity, parse_heading(quantity).name, *usual.split()]
        by_name = [name for usual in wanted for name in variables if words(name) == usual]
        standard = [name for name, v in variables.items() if v.attrs.get("standard_name") in wanted]
        if not by_name and len(standard) > 1:
            raise ValueError(
                f"Both {standard[0]} and {standard[1]} could be {quantity}. "
                f"Choose one, as in --map {quantity}={standard[0]}."
            )
        if by_name or standard:
            found[quantity] = (by_name + standard)[0]
    return found


def choose_group(groups: Mapping[str, xr.Dataset], names: Mapping[str, str]) -> xr.Dataset:
    """The one group with a thickness, or else the root."""
    usual = {name for amount in AMOUNTS for name in (amount, *QUANTITIES[amount].names.split())}
    wanted = {names[amount] for amount in AMOUNTS if amount in names} or usual
    found = [
        path
        for path, group in groups.items()
        if any({name, x.attrs.get("standard_name")} & wanted for name, x in group.items())
    ]
    if len(found) > 1:
        raise ValueError(f"Name one group with --group. These have ice: {', '.join(found)}.")
    return groups[found[0] if found else "/"]


def is_cell_mean(variable: xr.DataArray) -> bool | None:
    """Whether a thickness is averaged over open water too, or None if nothing says."""
    name, description = words(str(variable.name)), words(variable.attrs.get("long_name", ""))
    if "where sea_ice" in variable.attrs.get("cell_methods", "") or name in _PER_ICE:
        return False
    if name in _CELL_MEANS or "cell" in description.split("_"):
        return True
    return None
