"""The job of `jaxrt budget`."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, ArrayLike, Float

from ..io import Columns, State, in_scene_depths
from ..media import Atmosphere
from ..optics import validate
from ..scene import Bands, Scene, air_table, budget, budget_under
from ..solvers import AirTable
from ._column_task import ColumnTask
from ._devices import Rows, in_working_precision
from ._job import AbstractJob, Output
from ._memo import Memo
from ._own_sky import choose_cloud, has_cloud, under_each_cloud
from ._sun import USUAL_DEG, Zenith
from ._task import solver_setting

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
_air_tables = Memo[AirTable](2)


class BudgetJob(AbstractJob):
    atmosphere: Atmosphere | None
    bands: Bands
    depth_m: Float[np.ndarray, "depth"]
    zenith_deg: float | None = None
    """That of all columns, if they have the same. They then share the atmosphere's solution."""
    chooses_cloud: bool = eqx.field(static=True, default=False)
    """Whether each cell gets the cloud that gives its own `surface_down_w_m2`."""
    air: AirTable | None = None
    """In the part of a large job that is compiled, the solved air stands for the atmosphere."""

    def __check_init__(self) -> None:
        if len(self.depth_m) > MOST_DEPTHS or (self.depth_m < 0).any():
            raise ValueError(f"Give up to {MOST_DEPTHS} depths, counted downward from the top.")
        validate(self.atmosphere)

    @property
    def outputs(self) -> dict[str, Output]:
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
        return {
            "atmosphere": {jax.tree_util.keystr(path)[1:]: x.tolist() for path, x in air},
            "spherical": self.atmosphere is not None and self.atmosphere.spherical,
            "chooses_cloud": self.chooses_cloud,
            "edges_nm": self.bands.edges_nm.tolist(),
            "depth_m": self.depth_m.tolist(),
            "solver": solver_setting(self.solver),
        }

    @property
    def solves_per_column(self) -> int:
        return len(self.bands.nodes.band) * (3 if self.chooses_cloud else 1)

    def quick_seconds(self, above: int, below: int) -> float:
        if self.chooses_cloud:
            return math.inf
        air = 0 if self.atmosphere is None else self.atmosphere.shape[-1]
        # The suns of a batch share most of the work on the air.
        seconds = len(self.bands.terms.node) * self.solver.quick_seconds(air, 0) / 2
        return seconds + len(self.bands.nodes.band) * self.solver.quick_seconds(
            above + 1, below + 1
        )

    @property
    def has_skies(self) -> bool:
        return self.chooses_cloud

    def parts(self, is_quick: bool) -> list[AbstractJob]:
        """A large job solves its air once, for all suns."""
        if is_quick or (atmosphere := self.atmosphere) is None:
            return [self]
        atmosphere = under_each_cloud(atmosphere) if self.chooses_cloud else atmosphere
        air = _air_tables.get(
            (atmosphere, self.bands, self.solver),
            lambda: jax.device_get(
                air_table(*in_working_precision((atmosphere, self.bands, self.solver)))
            ),
        )
        return [dataclasses.replace(self, atmosphere=None, air=air)]

    def on(self, state: dict[str, Array]) -> "BudgetJob":
        return eqx.tree_at(lambda job: job.depth_m, self, in_scene_depths(state, self.depth_m))

    def solve(self, scene: Scene, zenith_deg: Float[Array, "column *sun"]) -> dict[str, Array]:
        count = len(scene.layer_names)
        sun: ArrayLike = zenith_deg if self.zenith_deg is None else self.zenith_deg
        if self.air is None:
            scene = dataclasses.replace(scene, atmosphere=self.atmosphere)
            options = {"bands": self.bands, "depth_m": self.depth_m}
            found = budget(scene, sun, self.solver, **options, throw=False)
        else:
            found = budget_under(self.air, scene, sun, self.solver, self.bands, self.depth_m)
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


@dataclass(frozen=True)
class BudgetTask(ColumnTask):
    @classmethod
    def of(cls, columns: Columns, job: BudgetJob, zenith: Zenith, float64: bool) -> "BudgetTask":
        """With the sun in the job if all columns have the same.

        The input's flux at the surface chooses the cloud, unless the atmosphere has one already.
        """
        if SURFACE_DOWN in columns.given and job.atmosphere is not None:
            job = dataclasses.replace(job, chooses_cloud=not has_cloud(job.atmosphere))
        if zenith is None and "zenith_deg" not in columns.found:
            job = dataclasses.replace(job, zenith_deg=columns.assumed.get("zenith_deg", USUAL_DEG))
        elif zenith is not None and not isinstance(zenith, str):
            job = dataclasses.replace(job, zenith_deg=float(zenith))
        return cls(columns, job, zenith, float64)

    @property
    def outputs(self) -> dict[str, Output]:
        return self.job.outputs | ({"cloud_water_path": _CLOUD} if self.job.has_skies else {})

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if self.job.has_skies:
            notes.append(f"Each cloud is the one that gives {SURFACE_DOWN}.")
        elif SURFACE_DOWN in self.columns.given:
            notes.append(f"The sky is the one that was asked for, and {SURFACE_DOWN} is not used.")
        return notes

    def _of_cells(self, means: Rows, status: np.ndarray, cells: State) -> tuple[Rows, np.ndarray]:
        if not self.job.has_skies:
            return means, status
        chosen = choose_cloud(means["surface_down"], cells[SURFACE_DOWN], status)
        found = {**means, "sky_scaled": chosen.is_scaled}
        for name, output in self.job.outputs.items():
            weights = chosen.weights * (chosen.scale[:, None] if output.at_night == 0 else 1)
            found[name] = np.einsum("ck,ck...->c...", weights, means[name]).astype(
                means[name].dtype
            )
        found["cloud_water_path"] = chosen.water_g_m2.astype(means["albedo"].dtype)
        return found, chosen.status
