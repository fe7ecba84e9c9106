"""The job of `jaxrt budget`."""

import dataclasses
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from ..execution import Solves, on_host, plan_run, remembered
from ..io import Cells, Columns, State
from ..media import Atmosphere
from ..optics import Status, first_failure, validate
from ..scene import Bands, air_table, solves_of, solves_of_air, with_broadband
from ..scene.cells import (
    CellBudget,
    Suns,
    has_cloud,
    sky_status,
    under_each_cloud,
    with_sensitivities,
)
from ..solvers import AirTable
from . import _budget_outputs as variables
from ._column_job import AbstractColumnJob, Output
from ._job import Rows
from ._part_areas import areas_of, names_of

MOST_BANDS, MOST_DEPTHS = 4000, 100
SURFACE_DOWN = "surface_down_w_m2"


class BudgetJob(AbstractColumnJob):
    atmosphere: Atmosphere | None
    bands: Bands
    depth_m: Float[np.ndarray, "depth"]
    under_ice_m: Float[np.ndarray, "depth_under_ice"]
    parts: bool = eqx.field(static=True, default=False)
    sensitivities: tuple[str, ...] = eqx.field(static=True, default=())
    chooses_cloud: bool = eqx.field(static=True, default=False)
    """Whether each cell gets the cloud that gives its own `surface_down_w_m2`."""
    budget: CellBudget | None = None
    """In the job that is compiled, this stands for the sky, the bands and the depths."""

    def on(self, columns: Columns) -> Self:
        """The input's flux at the surface chooses the cloud, unless the atmosphere has one."""
        for depth_m, top in ((self.depth_m, "top"), (self.under_ice_m, "base of the ice")):
            if len(depth_m) > MOST_DEPTHS or not (depth_m >= 0).all():
                raise ValueError(
                    f"Give up to {MOST_DEPTHS} depths, counted downward from the {top}."
                )
        given = columns.given
        if len(self.under_ice_m) and ("ice_thickness_m" not in given or "ground_albedo" in given):
            raise ValueError(
                "The input has no ice that floats. Take --depths, and not --under-ice."
            )
        validate(self.atmosphere)
        is_clear = self.atmosphere is not None and not has_cloud(self.atmosphere)
        return dataclasses.replace(
            super().on(columns), chooses_cloud=is_clear and SURFACE_DOWN in given
        )

    def planned_for(self, source: xr.Dataset) -> Self:
        """A small job solves its air in each block, whose suns share most of that work."""
        self._check_sensitivities(source)
        work, layers = (
            self.work(source),
            0 if self.atmosphere is None else self.atmosphere.shape[-1],
        )
        air = solves_of_air(layers, self.solver, len(self.bands.terms.node) // 4)
        plan = plan_run(work._replace(solves=[*work.solves, air]), self.chooses_cloud)
        # With its air in a table, a block has little to share, and so may be small.
        cached = work.in_cache(8 if self.float64 else 4)
        return dataclasses.replace(self, plan=plan_run(cached, True) if plan.is_large else plan)

    def _check_sensitivities(self, source: xr.Dataset) -> None:
        acting = self._layout(source).keys() & self.columns.given
        acting |= {"zenith_deg"} if self.zenith != "local" else set()
        acting |= {SURFACE_DOWN} if self.chooses_cloud else set()
        for name in (name for name in self.sensitivities if name not in acting):
            raise ValueError(
                f"There is no sensitivity to {name!r}, which is not among the quantities of this "
                f"run: {', '.join(sorted(acting))}. For another, give its value with --set."
            )

    @property
    def tabulates_water(self) -> bool:
        return super().tabulates_water and not (
            self.chooses_cloud or self.parts or self.sensitivities
        )

    @property
    def differentiated(self) -> set[str]:
        return set(self.sensitivities)

    @property
    def solved(self) -> dict[str, Output]:
        at_depths = variables.AT_DEPTHS if len(self.depth_m) else {}
        under_ice = variables.UNDER_ICE if len(self.under_ice_m) else {}
        outputs = variables.TOTALS | variables.BY_LAYER | at_depths | under_ice
        outputs |= variables.CLOUD if self.chooses_cloud else {}
        for quantity in self.sensitivities:
            outputs |= variables.derivatives(variables.TOTALS | at_depths | under_ice, quantity)
        own = variables.TOTALS | variables.BY_LAYER | at_depths
        return outputs | (variables.by_part(own) if self.parts else {})

    @property
    def outputs(self) -> dict[str, Output]:
        return self.solved | (variables.AREAS if self.parts else {})

    @property
    def coords(self) -> dict[str, xr.Variable]:
        down = {"units": "m", "positive": "down"}
        top = {"standard_name": "depth", "long_name": "depth under the top"}
        base = {"long_name": "depth under the base of the ice"}
        depths = ("depth", self.depth_m, top), ("depth_under_ice", self.under_ice_m, base)
        return {dim: xr.Variable(dim, x, attrs | down) for dim, x, attrs in depths if len(x)}

    @property
    def settings(self) -> dict[str, Any]:
        air = jax.tree.leaves_with_path(self.atmosphere)
        return super().settings | {
            "atmosphere": {jax.tree_util.keystr(path)[1:]: x.tolist() for path, x in air},
            "spherical": self.atmosphere is not None and self.atmosphere.spherical,
            "edges_nm": self.bands.edges_nm.tolist(),
        }

    @property
    def notes(self) -> list[str]:
        notes, given = super().notes, self.columns.given
        if self.chooses_cloud:
            notes.append(f"Each cloud is the one that gives {SURFACE_DOWN}.")
        elif SURFACE_DOWN in given:
            notes.append(f"The sky is the one that was asked for, and {SURFACE_DOWN} is not used.")
        if (
            self.dims != ("column",)
            and "snow_thickness_m" in given
            and "snow_thickness_cv" not in given
        ):
            notes.append(
                "Snow is uniform in each cell. Real snow of a mean 0.25 m lets twice the light "
                "through: --set snow_thickness_cv=0.5."
            )
        return notes

    def solves(self, layer_names: list[str]) -> Solves:
        # The clouds cost about as much as the parts under them, and a derivative twice that.
        times = (1 + self.chooses_cloud) * (1 + 2 * len(self.sensitivities))
        return solves_of(layer_names, self.solver, len(self.bands.nodes.band) * times)

    def for_compiling(self) -> Self:
        """A large job solves its air once, for all suns."""
        assert self.plan is not None
        air, bands, share = self.atmosphere, self.bands, None
        if self.chooses_cloud and air is not None:
            air, (bands, share) = under_each_cloud(air), with_broadband(bands)
        if self.plan.is_large and air is not None:
            with jax.enable_x64(self.float64):
                air = remembered(_air_table, *on_host((air, bands, self.solver), float))
        budget = CellBudget(
            self.solver, air, bands, self.depth_m, self.under_ice_m, share, self.parts
        )
        return dataclasses.replace(super().for_compiling(), atmosphere=None, budget=budget)

    def solve(self, cell: dict[str, Array]) -> dict[str, Array]:
        assert self.budget is not None
        return with_sensitivities(self.budget, cell, self.sensitivities)

    def _rows(
        self, state: State, cells: Cells, suns: Suns, status: np.ndarray
    ) -> tuple[Rows, np.ndarray]:
        own = {}
        if self.chooses_cloud:
            categories = next(iter(cells.values())).shape[1]
            known = own[SURFACE_DOWN] = state[SURFACE_DOWN][::categories]
            status = first_failure((status == Status.NIGHT) * sky_status(known, 0), status)
        return super()._rows(state, cells | own, suns, status)

    def results(self, state: State, cells: Cells, suns: Suns, status: np.ndarray) -> dict[str, Any]:
        found = super().results(state, cells, suns, status)
        if "ice_fraction" in cells:
            for name in (name for name, x in self.solved.items() if "depth_under_ice" in x.dims):
                found[name][cells["ice_fraction"][:, 0] == 0] = np.nan
        if self.parts:
            fraction, thickness_m = areas_of(state, cells)
            fraction[~np.isin(found["status"], (Status.OK, Status.NIGHT))] = np.nan
            for name in (name for name in self.solved if name.startswith("part_")):
                found[name][fraction == 0] = np.nan
            found |= {"part_fraction": fraction, "part_layer_thickness": thickness_m}
        return found

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        result = super().__call__(block)
        if self.parts:
            names = np.array(names_of(self._layout(block), self._categories(block)), object)
            result.coords["part_name"] = "part", names, {"long_name": "part of the cell"}
        return result


def _air_table(*arguments: Any) -> AirTable:
    return on_host(air_table(*arguments))
