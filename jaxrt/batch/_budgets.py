"""The job of `jaxrt budget`."""

import dataclasses
import functools
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, ArrayLike, Float

from ..execution import Solves, on_host, plan_run, remembered
from ..io import Columns, State, in_scene_depths
from ..media import Atmosphere
from ..optics import validate
from ..scene import Bands, Scene, air_table, budget, budget_under, solves_of
from ..solvers import AirTable
from ._column_job import AbstractColumnJob, Output
from ._job import Rows
from ._own_sky import choose_cloud, has_cloud, under_each_cloud
from ._sun import USUAL_DEG

MOST_BANDS, MOST_DEPTHS = 4000, 100
SURFACE_DOWN = "surface_down_w_m2"
_PARTS = "atmosphere", "snow", "pond", "ice", "ocean", "ground"
_PHOTONS = "umol m-2 s-1"
_flux = functools.partial(Output, (), "W m-2", at_night=0.0)
_ratio = functools.partial(Output, (), "1")
_TOTALS = {
    "incoming": _flux("sunlight at the top", "toa_incoming_shortwave_flux"),
    "reflected": _flux("sunlight that leaves the top", "toa_outgoing_shortwave_flux"),
    "surface_down": _flux("downward at the surface", "surface_downwelling_shortwave_flux_in_air"),
    "surface_up": _flux("upward at the surface", "surface_upwelling_shortwave_flux_in_air"),
    "transmitted": _flux("downward at the base of the ice"),
    "transmitted_par_w_m2": _flux("downward PAR at the base of the ice"),
    "transmitted_par_umol_m2_s": Output((), _PHOTONS, "the same as photons", at_night=0.0),
    "albedo": _ratio("broadband albedo", "surface_albedo"),
    "albedo_visible": _ratio("albedo under 700 nm"),
    "albedo_near_infrared": _ratio("albedo over 700 nm"),
    "penetrating_fraction": _ratio("share of the net light at the surface that passes 10 cm"),
}
_AT_DEPTHS = {
    "par_w_m2": Output(("depth",), "W m-2", "downward PAR", at_night=0.0),
    "par_umol_m2_s": Output(("depth",), _PHOTONS, "downward PAR", at_night=0.0),
    "scalar_par_umol_m2_s": Output(("depth",), _PHOTONS, "PAR from all sides", at_night=0.0),
}
_CLOUD = Output((), "g m-2", "water path of the cloud that gives the flux at the surface")


class BudgetJob(AbstractColumnJob):
    atmosphere: Atmosphere | None
    bands: Bands
    depth_m: Float[np.ndarray, "depth"]
    zenith_deg: float | None = None
    """That of all columns, if they have the same. They then share the atmosphere's solution."""
    chooses_cloud: bool = eqx.field(static=True, default=False)
    """Whether each cell gets the cloud that gives its own `surface_down_w_m2`."""
    air: AirTable | None = None
    """In the part of a large job that is compiled, the solved air stands for the atmosphere."""

    def on(self, columns: Columns) -> Self:
        """With the sun in the job if all columns have the same.

        The input's flux at the surface chooses the cloud, unless the atmosphere has one already.
        """
        if len(self.depth_m) > MOST_DEPTHS or (self.depth_m < 0).any():
            raise ValueError(f"Give up to {MOST_DEPTHS} depths, counted downward from the top.")
        validate(self.atmosphere)
        job = super().on(columns)
        if SURFACE_DOWN in columns.given and job.atmosphere is not None:
            job = dataclasses.replace(job, chooses_cloud=not has_cloud(job.atmosphere))
        if self.zenith is None and "zenith_deg" not in columns.found:
            return dataclasses.replace(job, zenith_deg=columns.assumed.get("zenith_deg", USUAL_DEG))
        is_fixed = self.zenith is not None and not isinstance(self.zenith, str)
        return dataclasses.replace(job, zenith_deg=self.zenith) if is_fixed else job

    @property
    def outputs(self) -> dict[str, Output]:
        return self.solved | ({"cloud_water_path": _CLOUD} if self.has_skies else {})

    @property
    def solved(self) -> dict[str, Output]:
        parts = {f"absorbed_{part}": _flux(f"absorbed by the {part}") for part in _PARTS}
        layers = Output(("layer",), "W m-2", "absorbed by a layer", at_night=0.0)
        return _TOTALS | parts | {"absorbed": layers} | (_AT_DEPTHS if len(self.depth_m) else {})

    @property
    def coords(self) -> dict[str, xr.Variable]:
        attrs = {"standard_name": "depth", "long_name": "depth under the top"}
        attrs |= {"units": "m", "positive": "down"}
        return {"depth": xr.Variable("depth", self.depth_m, attrs)} if len(self.depth_m) else {}

    @property
    def settings(self) -> dict[str, Any]:
        air = jax.tree.leaves_with_path(self.atmosphere)
        return super().settings | {
            "atmosphere": {jax.tree_util.keystr(path)[1:]: x.tolist() for path, x in air},
            "spherical": self.atmosphere is not None and self.atmosphere.spherical,
            "edges_nm": self.bands.edges_nm.tolist(),
        }

    def solves(self, layer_names: list[str]) -> list[Solves]:
        nodes = len(self.bands.nodes.band) * (3 if self.chooses_cloud else 1)
        return solves_of(layer_names, self.solver, nodes, 0)

    def planned_for(self, source: xr.Dataset) -> Self:
        """A small job solves its air in each block, whose suns share most of that work."""
        work, air = self.work(source), 0 if self.atmosphere is None else self.atmosphere.shape[-1]
        terms = solves_of(["atmosphere"] * air, self.solver, 0, len(self.bands.terms.node) // 4)
        plan = plan_run(work._replace(solves=[*work.solves, *terms]), self.chooses_cloud)
        return dataclasses.replace(self, plan=plan_run(work, True) if plan.is_large else plan)

    @property
    def has_skies(self) -> bool:
        return self.chooses_cloud

    def for_compiling(self) -> Self:
        """A large job solves its air once, for all suns."""
        job = super().for_compiling()
        if self.plan is None or not self.plan.is_large or (atmosphere := self.atmosphere) is None:
            return job
        atmosphere = under_each_cloud(atmosphere) if self.chooses_cloud else atmosphere
        with jax.enable_x64(self.float64):
            air = remembered(_air_table, *on_host((atmosphere, self.bands, self.solver), float))
        return dataclasses.replace(job, atmosphere=None, air=air)

    def solve(self, state: dict[str, Array], scene: Scene, zenith_deg: Array) -> dict[str, Array]:
        depth_m = in_scene_depths(state, self.depth_m)
        count = len(scene.layer_names)
        sun: ArrayLike = zenith_deg if self.zenith_deg is None else self.zenith_deg
        if self.air is None:
            scene = dataclasses.replace(scene, atmosphere=self.atmosphere)
            options = {"bands": self.bands, "depth_m": depth_m}
            found = budget(scene, sun, self.solver, **options, throw=False)
        else:
            found = budget_under(self.air, scene, sun, self.solver, self.bands, depth_m)
        return {
            **{name: getattr(found, name) for name in (*_TOTALS, "status", "surface_down_visible")},
            **{f"absorbed_{x}": found.absorbed.get(x, 0 * found.incoming) for x in _PARTS},
            **{name: getattr(found.depths, name) for name in _AT_DEPTHS},
            "absorbed": found.layer_absorbed[..., found.layer_absorbed.shape[-1] - count :],
        }

    def light_of(self, name: str, results: Rows, mu0: np.ndarray) -> np.ndarray:
        down, visible = results["surface_down"], results["surface_down_visible"]
        return {
            "albedo": down,
            "albedo_visible": visible,
            "albedo_near_infrared": down - visible,
            "penetrating_fraction": down - results["surface_up"],
        }[name]

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if self.has_skies:
            notes.append(f"Each cloud is the one that gives {SURFACE_DOWN}.")
        elif SURFACE_DOWN in self.columns.given:
            notes.append(f"The sky is the one that was asked for, and {SURFACE_DOWN} is not used.")
        return notes

    def _of_cells(self, means: Rows, status: np.ndarray, cells: State) -> tuple[Rows, np.ndarray]:
        if not self.has_skies:
            return means, status
        chosen = choose_cloud(means["surface_down"], cells[SURFACE_DOWN], status)
        found = {**means, "sky_scaled": chosen.is_scaled}
        for name, output in self.solved.items():
            weights = chosen.weights * (chosen.scale[:, None] if output.at_night == 0 else 1)
            found[name] = np.einsum("ck,ck...->c...", weights, means[name]).astype(
                means[name].dtype
            )
        found["cloud_water_path"] = chosen.water_g_m2.astype(means["albedo"].dtype)
        return found, chosen.status


def _air_table(*arguments: Any) -> AirTable:
    return on_host(air_table(*arguments))
