"""The state of the columns of a Dataset, read a block at a time."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Float, Shaped

from ..optics import Status
from ._areas import OWN_AREA
from ._found import Account, Found
from ._netcdf import valid_values

State = dict[str, Shaped[np.ndarray, "column *layer"]]
"""Values of `QUANTITIES` in jaxrt's units. Only those of `LAYERED_MEDIA` have layers.

Beside them stand the column's "input_status", the "time_end" of a mean, the counts of what a
table needed adjusted, and the "category_share" of a column that is a thickness category.
"""
_Values = Float[np.ndarray, "column category *layer"]

WIND_PARTS = "eastward_wind_m_s", "northward_wind_m_s"
# NEMO masks these where a category has no snow.
_ZERO_IF_MISSING = "snthicat", "snwthic_cat"


@dataclass(frozen=True)
class Columns:
    """How to get the `State` of any block of a Dataset. It holds no data."""

    dims: tuple[Hashable, ...]
    """The dimensions that count columns."""
    found: dict[str, Found]
    assumed: dict[str, float]
    """The values that the user set for what the Dataset lacks."""
    carried: Mapping[str, str] = field(default_factory=dict)
    """The variables that enter the state as they are."""
    category: Hashable | None = None
    """The dimension of the thickness categories. In the state, each is a column of its own."""
    totals: Mapping[str, Found] = field(default_factory=dict)
    has_means: bool = False
    """Whether any column stands for a stretch of time."""
    time_problem: str = ""
    """Why the times cannot be read. It matters only under the local sun."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    account: Account = field(default_factory=Account)

    @property
    def given(self) -> set[str]:
        """The quantities that the input or the user gave."""
        given = {*self.found, *self.assumed}
        return given | ({"wind_m_s"} if given.issuperset(WIND_PARTS) else set())

    @property
    def settings(self) -> dict[str, Any]:
        """All that the state depends on besides the input, as JSON holds it."""
        return {
            "variables": {quantity: found.label for quantity, found in self.found.items()},
            "assumed": self.assumed,
            "cell_means": [name for name, found in self.found.items() if found.over == "cell"],
            "reading": self.reading,
        }

    def state(self, block: xr.Dataset) -> State:
        """With the columns of `block` along one axis, each followed by its other categories."""
        sizes = {dim: block.sizes[dim] for dim in self.dims}
        count, categories = math.prod(sizes.values()), block.sizes.get(self.category, 1)

        def spread(variable: xr.Variable) -> _Values:
            own = {self.category: categories} if self.category in variable.dims else {}
            layers = {dim: n for dim, n in variable.sizes.items() if dim not in sizes | own}
            values = variable.to_base_variable().set_dims(sizes | own | layers).to_numpy()
            return values.reshape(count, categories if own else 1, *layers.values())

        def read(found: Found) -> _Values:
            variable = block.variables[found.key]
            values = found.read(valid_values(variable))
            if found.alias in _ZERO_IF_MISSING:
                values = np.where(np.isnan(values), 0, values)
            return spread(xr.Variable(variable.dims, values))

        state = {name: np.full((count, 1), float(value)) for name, value in self.assumed.items()}
        state |= {quantity: read(found) for quantity, found in self.found.items()}
        state |= {name: spread(block.variables[key]) for name, key in self.carried.items()}
        state["input_status"] = self._status(state)
        if set(WIND_PARTS) <= state.keys():
            state.setdefault("wind_m_s", np.hypot(*map(state.pop, WIND_PARTS)))
        totals = {name: read(found) for name, found in self.totals.items()}
        if self.category is not None:
            state["ice_fraction"] = _without_gaps(state["ice_fraction"], totals.get("ice_fraction"))
        self._to_own_areas(state, totals)
        if self.category is not None:
            state |= _shares(state["ice_fraction"], totals.get("ice_fraction"))
        return {
            name: np.broadcast_to(x, (count, categories, *x.shape[2:]))
            .reshape(count * categories, *x.shape[2:])
            .copy()
            for name, x in state.items()
        }

    def _status(self, state: dict[str, _Values]) -> np.ndarray:
        """The solver would take any thickness, but nature does not."""
        status = np.where(state.pop("is_empty", [[False]]), Status.MISSING_INPUT, Status.OK)
        for name in self.found.keys() & OWN_AREA.keys() - {"pond_fraction"}:
            is_over = state[name] > self.found[name].meaning.possible[1]
            is_over = is_over.any(axis=tuple(range(2, is_over.ndim)))
            status = np.where(is_over, Status.BAD_THICKNESS, status)
        return status

    def _to_own_areas(self, state: dict[str, _Values], totals: dict[str, _Values]) -> None:
        """From means over the cell to those over the ice, and on to those over the ponds."""
        ice = state.get("ice_fraction", np.ones((1, 1)))

        def per_ice(found: Found, values: _Values) -> _Values:
            cover = ice if values.shape[1] == ice.shape[1] else ice.sum(axis=1, keepdims=True)
            return _divided(values, cover) if found.over == "cell" else values

        for name in self.found.keys() & OWN_AREA.keys():
            state[name] = per_ice(self.found[name], state[name])
        if "pond_fraction" not in state:
            return
        ponds = state["pond_fraction"]
        mean = _divided(np.nansum(ice * ponds, 1, keepdims=True), ice.sum(axis=1, keepdims=True))
        if "pond_fraction" in totals:
            # CICE's apondn is a share of the level ice alone, and its apond one of all the ice.
            total = per_ice(self.totals["pond_fraction"], totals["pond_fraction"])
            state["pond_fraction"], mean = ponds * _divided(total, mean), total
        if "pond_depth_m" in self.found and self.found["pond_depth_m"].over != "pond":
            depth_m = state["pond_depth_m"]
            is_alike = depth_m.shape[1] >= ponds.shape[1]
            state["pond_depth_m"] = _divided(depth_m, ponds if is_alike else mean)
        is_residue = np.isclose(state["pond_fraction"], 1, rtol=0, atol=1e-4)
        state["pond_fraction"] = np.where(is_residue, 1, state["pond_fraction"])


def _divided(values: _Values, fraction: Float[np.ndarray, "column category"]) -> _Values:
    """Where the fraction is 0, there is nothing for the values to describe."""
    fraction = fraction.reshape(fraction.shape + (1,) * (values.ndim - 2))
    return values / np.where(fraction > 0, fraction, 1)


def _without_gaps(areas: _Values, total: _Values | None) -> _Values:
    """Models mask an empty category, and some mask all of them over open water."""
    is_sea = np.isfinite(areas).any(axis=1, keepdims=True) | (total is not None and total == 0)
    return np.where(np.isnan(areas) & is_sea, 0, areas)


def _shares(areas: _Values, total: _Values | None) -> dict[str, _Values]:
    """The share of the cell that each category stands for. The first takes the open water too."""
    cover = areas.sum(axis=1, keepdims=True)
    if total is None:
        total = np.where(np.isclose(cover, 1, rtol=0, atol=1e-4), 1, cover)
    is_bad = (areas < 0).any(axis=1, keepdims=True) | (total < 0) | (total > 1)
    areas = _divided(areas, cover) * np.where((cover == 0) & (total > 1e-4), np.nan, total)
    share = areas.copy()
    share[:, :1] += 1 - total
    # A fraction of 2 gives each category of a bad cell the status that says so.
    fraction = np.where(is_bad, 2, _divided(areas, share).clip(max=1))
    return {"category_share": np.where(is_bad, 1, share), "ice_fraction": fraction}
