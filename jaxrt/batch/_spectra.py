"""The job of `jaxrt run`."""

import dataclasses
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from ..execution import PerRow, Solves, Work, in_blocks, on_host, per_row, plan_run
from ..io import Columns
from ..media import Spectrum
from ..optics import Illumination, first_failure, validate
from ..scene import Scene, solves_of, spectrum
from ..scene.cells import cell_mean
from ._column_job import AbstractColumnJob, Output, solve_cells
from ._job import Rows

MOST_WAVELENGTHS = 10_000
ALBEDO = Output(("wavelength",), "1", "spectral albedo", "surface_albedo")


def check_wavelengths(wavelength_nm: Float[np.ndarray, "wavelength"]) -> None:
    if not 0 < wavelength_nm.size <= MOST_WAVELENGTHS:
        raise ValueError(
            f"A run takes 1 to {MOST_WAVELENGTHS} wavelengths, not {wavelength_nm.size}."
        )
    validate(Spectrum(wavelength_nm))


def wavelength_coords(wavelength_nm: Float[np.ndarray, "wavelength"]) -> dict[str, xr.Variable]:
    attrs = {"standard_name": "radiation_wavelength", "long_name": "wavelength", "units": "nm"}
    return {"wavelength": xr.Variable("wavelength", wavelength_nm, attrs)}


class SpectrumJob(AbstractColumnJob):
    wavelength_nm: Float[np.ndarray, "wavelength"]
    diffuse: float
    """The share of the light that comes from the sky."""

    def on(self, columns: Columns) -> Self:
        check_wavelengths(self.wavelength_nm)
        if not 0 <= self.diffuse <= 1:
            raise ValueError(
                f"diffuse is {self.diffuse}, but is a share of the light, from 0 to 1."
            )
        return super().on(columns)

    @property
    def outputs(self) -> dict[str, Output]:
        spectral, layers = ("wavelength",), ("wavelength", "layer")
        return {
            "albedo": ALBEDO,
            "transmittance": Output(spectral, "1", "spectral transmittance to the base of the ice"),
            "absorbed": Output(layers, "1", "fraction of the incident light that a layer absorbs"),
        }

    @property
    def coords(self) -> dict[str, xr.Variable]:
        return wavelength_coords(self.wavelength_nm)

    def solves(self, layer_names: list[str]) -> Solves:
        return solves_of(layer_names, self.solver, self.wavelength_nm.size)

    def planned_for(self, source: xr.Dataset) -> Self:
        """A row of a small job is one cell at one wavelength, so others compile nothing."""
        work, count = self.work(source), self.wavelength_nm.size
        if not self.solver.is_separable:
            return super().planned_for(source)
        solves = [x._replace(number=x.number / count) for x in work.solves]
        plan = plan_run(Work((*work.batch, count), solves))
        return dataclasses.replace(
            self, plan=plan_run(work, is_large=True) if plan.is_large else plan
        )

    def solve_rows(self, alike: dict[str, float], rows: Rows) -> Rows:
        assert self.plan is not None
        if self.plan.is_large or not self.solver.is_separable:
            return super().solve_rows(alike, rows)
        batch = len(rows["sun_weight"]), self.wavelength_nm.size
        with jax.enable_x64(self.float64):
            given = self.for_compiling(), alike, {name: x[:, None] for name, x in rows.items()}
            job, alike, rows = on_host(given, float)
            own_nm = PerRow(job.wavelength_nm[:, None, None], 2)
            job = eqx.tree_at(lambda x: x.wavelength_nm, job, own_nm)
            found: Any = in_blocks(solve_cells, ((job, alike), per_row(rows, 2)), batch, self.plan)
        return {
            n: x[:, :, 0] if n in self.outputs else first_failure(x, axis=1)
            for n, x in found.items()
        }

    def solve(self, cell: dict[str, Array]) -> dict[str, Array]:
        def of_scene(scene: Scene, mu0: Array) -> dict[str, Array]:
            light = Illumination(mu0, 1 - self.diffuse, self.diffuse)
            found = spectrum(scene, light, self.wavelength_nm, self.solver, throw=False)
            results = {name: getattr(found, name) for name in self.outputs}
            return results | {"status": first_failure(found.status, axis=-1)}

        return cell_mean(of_scene, cell)
