"""A job on the columns of a file: their sun, their surfaces, and what had to be adjusted."""

import abc
import dataclasses
import math
import warnings
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from ..execution import Solves, Work, check_fits, compile_mode, plan_run
from ..io import (
    Columns,
    Reading,
    State,
    Surfaces,
    in_given_layers,
    layer_labels,
    layered,
    mean_of_ice,
    scene_of,
    surfaces_of_cells,
    without_wind,
)
from ..media import SeaIce
from ..optics import Status, first_failure, screen, validate
from ..scene import BUDGET_ROWS, Scene
from ..solvers import AbstractSolver
from ..solvers.approximate import FourStream
from ._job import AbstractJob, Rows, status_variable
from ._open_water import with_water_from_a_table
from ._padding import with_layers, without_padding
from ._sun import SUNS_OF_A_MEAN, Suns, Zenith, check_zenith, suns_of

ADJUSTMENTS = {
    "gaps_filled": "missing values that were filled",
    "samples_dropped": "samples outside the ice that were left out",
    "melting_layers": "layers at or above their melting point, held at it",
    "overdense_layers": "layers denser than ice without gas, taken to have no bubbles",
    "sky_scaled": "skies brighter than a clear one or darker than any cloud, scaled to fit",
}
_FEWEST_PER_BLOCK = 16
_SAMPLED_COLUMNS, _SAMPLED_LAYERS = 4096, 200_000
# The least that XLA was seen to take for one layer at one wavelength, for each stream.
_BYTES_PER_STREAM = 16


class Output(NamedTuple):
    """A variable of the result. It is averaged by area over the surfaces of a column."""

    dims: tuple[str, ...]
    """Those after the column's. "layer" counts the layers of the scene."""
    units: str
    long_name: str
    standard_name: str | None = None
    at_night: float = math.nan

    @property
    def attrs(self) -> dict[str, str]:
        names = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"long_name": self.long_name, **names, "units": self.units}


class AbstractColumnJob(AbstractJob):
    """A pure function of a batch of scenes, and the labels of its results."""

    solver: AbstractSolver
    zenith: Zenith = eqx.field(static=True, kw_only=True)
    columns: Columns = eqx.field(kw_only=True, compare=False, static=True, default=None)
    is_smooth_in_sun: ClassVar[bool] = True
    """Whether its results can be interpolated between suns."""

    def reading(self, asked: Reading) -> Reading:
        """How its input is read: without the wind, if it cannot solve a rough surface."""
        return asked if self.takes_waves else without_wind(asked)

    def on(self, columns: Columns) -> Self:
        """The job for an input that was read so."""
        check_zenith(columns, self.zenith)
        return dataclasses.replace(self, columns=columns)

    @property
    @abc.abstractmethod
    def outputs(self) -> dict[str, Output]:
        """The first one's dimensions give the rows of a CSV file."""

    @property
    @abc.abstractmethod
    def coords(self) -> dict[str, xr.Variable]: ...

    @abc.abstractmethod
    def solves(self, layer_names: list[str]) -> list[Solves]:
        """Those of one surface under one sun."""

    @abc.abstractmethod
    def solve(self, state: dict[str, Array], scene: Scene, zenith_deg: Array) -> dict[str, Array]:
        """The `outputs`, and a "status" for each column. The sun is above the horizon."""

    @property
    def takes_waves(self) -> bool:
        return not isinstance(self.solver, FourStream)

    @property
    def has_skies(self) -> bool:
        """Whether it solves each column under several skies, on an axis after that of the suns."""
        return False

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.columns.dims

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | self.columns.settings

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the job takes its input."""
        flat = "These settings take no waves, so open water is flat and any wind is set aside."
        return [] if self.takes_waves else [flat]

    def work(self, source: xr.Dataset) -> Work:
        state = self._empty_state(source)
        rows = math.prod(source.sizes.get(dim, 1) for dim in (*self.dims, self.columns.category))
        rows *= 1 + ("pond_fraction" in state) + ("ice_fraction" in state)
        names = [name.rstrip("_0123456789") for name in layer_labels(layered(state))[0]]
        solves = [x._replace(number=x.number * self._suns) for x in self.solves(names)]
        return Work((rows,), solves, BUDGET_ROWS)

    def block_size(self, source: xr.Dataset) -> int:
        cells = self.work(source).rows_in_seconds // source.sizes.get(self.columns.category, 1)
        return max(cells, _FEWEST_PER_BLOCK)

    def _empty_state(self, source: xr.Dataset) -> State:
        """The state of a block without columns, which shows the quantities and their layers."""
        return self.columns.state(source.isel(dict.fromkeys(self.dims, slice(0))))

    @property
    def _suns(self) -> int:
        return SUNS_OF_A_MEAN if self.zenith == "local" and self.columns.has_means else 1

    def _surfaces(self, state: State, categories: int) -> tuple[Surfaces, Suns]:
        cells = {name: x[::categories] for name, x in state.items()}
        suns = suns_of(cells, self.zenith, self.columns.has_means)
        return surfaces_of_cells(state, np.repeat(suns.status, categories), categories), suns

    def for_compiling(self) -> Self:
        """Without what the executable does not depend on, so that other inputs can share it."""
        return dataclasses.replace(self, columns=None, zenith=None, plan=None)

    def solve_rows(self, rows: Rows) -> Rows:
        """The results for each surface and each of its suns."""
        return self.map_rows(solve_surfaces, self.for_compiling(), rows)

    def _solve(self, surfaces: Surfaces, suns: Suns) -> Rows:
        """The result of each surface, as a mean over its suns."""
        zenith_deg, weight = (x.reshape(-1, self._suns)[surfaces.column] for x in suns[:2])
        rows = surfaces.state | {"zenith_deg": zenith_deg}
        assert self.plan is not None
        is_tabulated = self.plan.is_large and self.is_smooth_in_sun
        found = with_water_from_a_table(self, rows) if is_tabulated else self.solve_rows(rows)
        return self.mean_over_suns(found, zenith_deg, weight)

    def light_of(self, name: str, results: Rows, mu0: np.ndarray) -> np.ndarray:
        """What the output `name` is a share of, if it is no flux."""
        return mu0

    def mean_over_suns(
        self,
        results: Rows,
        zenith_deg: Float[np.ndarray, "column sun"],
        weight: Float[np.ndarray, "column sun"],
    ) -> Rows:
        """Fluxes are means over time, and ratios are those of the mean fluxes."""
        counts = {name: x for name, x in results.items() if x.dtype.kind == "i"}
        means = {
            name: first_failure(x.reshape(len(x), math.prod(x.shape[1:])), axis=1)
            for name, x in counts.items()
        }
        mu0 = np.cos(np.radians(zenith_deg))
        mu0, weight = (x[..., None] if self.has_skies else x for x in (mu0, weight))
        for name, output in self.solved.items():
            share, values = weight, results[name]
            if output.at_night != 0:
                light = weight * self.light_of(name, results, mu0)
                light = np.where(light.sum(axis=1, keepdims=True) > 0, light, weight)
                share = light / light.sum(axis=1, keepdims=True)
            share = np.expand_dims(share, tuple(range(share.ndim, values.ndim)))
            means[name] = (share.astype(values.dtype) * values).sum(axis=1)
        return means

    @property
    def solved(self) -> dict[str, Output]:
        """Those of the `outputs` that `solve` gives."""
        return self.outputs

    def _of_cells(self, means: Rows, status: np.ndarray, cells: State) -> tuple[Rows, np.ndarray]:
        """The outputs and the status of each cell, from the means over its surfaces."""
        return means, status

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        whole, categories = self.columns.state(block), block.sizes.get(self.columns.category, 1)
        state = without_padding(whole)
        surfaces, suns = self._surfaces(state, categories)
        found = self._solve(surfaces, suns)
        shape = tuple(block.sizes[dim] for dim in self.dims)

        def variable(values: np.ndarray, dims: tuple[str, ...], **attrs: str) -> xr.Variable:
            return xr.Variable(self.dims + dims, values.reshape(shape + values.shape[1:]), attrs)

        status = first_failure(surfaces.status, _largest(found["status"], surfaces))
        means = {name: _area_mean(found[name], surfaces) for name in self.solved}
        means |= {name: _largest(found[name], surfaces) for name in ADJUSTMENTS if name in found}
        cells = {name: x[::categories] for name, x in state.items()}
        means, status = self._of_cells(means, status, cells)
        result = xr.Dataset(coords=self.coords)
        for name, output in self.outputs.items():
            values = means[name]
            values[status != Status.OK] = np.nan
            values[status == Status.NIGHT] = output.at_night
            result[name] = variable(values, output.dims, **output.attrs)
        result["status"] = status_variable(self.dims, status.reshape(shape))
        sun = {"standard_name": "solar_zenith_angle", "units": "degree"}
        result["solar_zenith_angle"] = variable(suns.typical_deg, (), **sun)
        if "layer" in result.dims:
            names, thickness_m = layer_labels(layered(state))
            result.coords["layer_name"] = "layer", np.array(names, object), {"long_name": "layer"}
            result["layer_thickness"] = variable(
                mean_of_ice(thickness_m, state, categories),
                ("layer",),
                long_name="thickness of the layer",
                units="m",
            )
            result = with_layers(result, layer_labels(layered(self._empty_state(block)))[0])
        for name, meaning in ADJUSTMENTS.items():
            if name in means or name in state:
                counts = means[name] if name in means else state[name]
                counts = np.where(status == Status.OK, counts, 0).astype(np.int16)
                result[name] = variable(counts, (), long_name=meaning, units="1")
        return result

    def check(self, source: xr.Dataset) -> None:
        """Refuse what cannot fit in memory, and explain the first bad value in a sample.

        If half of the sample is bad, the fault is the input's.
        """
        work = self.work(source)
        check_fits(
            work.layer_solves * 2 * self.solver.per_hemisphere[0] * _BYTES_PER_STREAM,
            "One column",
            "Take fewer wavelengths, streams or layers.",
        )
        count = math.prod(source.sizes[dim] for dim in self.dims)
        most = min(_SAMPLED_COLUMNS, _SAMPLED_LAYERS / sum(work.solves[0].layers))
        long = max(sum(source.sizes[dim] > 1 for dim in self.dims), 1)
        step = math.ceil((count / most) ** (1 / long)) or 1
        sample = source.isel(dict.fromkeys(self.dims, slice(None, None, step)))
        state = without_padding(self.columns.state(sample))
        surfaces, _ = self._surfaces(state, sample.sizes.get(self.columns.category, 1))
        size = min(max(_SAMPLED_LAYERS // len(layer_labels(layered(state))[0]), 1), BUDGET_ROWS[1])
        with compile_mode("quick"):
            plan = plan_run(Work((), rows=(size, size)))
        status = dataclasses.replace(self, plan=plan).map_rows(_status, None, surfaces.state)[
            "status"
        ]
        if not status.any():
            return
        row = int(np.flatnonzero(status)[0])
        at = np.unravel_index(surfaces.column[row], [sample.sizes[dim] for dim in self.dims])
        place = ", ".join(
            f"{dim} {sample[dim].values[i] if dim in sample.coords else i * step}"
            for dim, i in zip(self.dims, at, strict=True)
        )
        try:
            validate(scene_of({name: x[row] for name, x in surfaces.state.items()}))
        except ValueError as error:
            if len(set(surfaces.column[status != 0])) >= len(set(surfaces.column)) / 2:
                raise ValueError(f"In {place}: {error}") from None
            warnings.warn(f"In {place}: {error} Such columns are left as NaN.", stacklevel=1)


def solve_surfaces(job: AbstractColumnJob, state: dict[str, Array]) -> dict[str, Array]:
    """The results for each row and sun. The suns of a row share its scene and most of its work."""
    skies = (None,) * job.has_skies
    zenith_deg = state["zenith_deg"][(..., *skies)]
    media = {name: x[(slice(None), None, *skies)] for name, x in state.items()}
    scene = scene_of(media)
    results = job.solve(media, scene, zenith_deg)
    if "absorbed" in results:
        results["absorbed"] = in_given_layers(media, results["absorbed"])
    if isinstance(ice := scene.ice, SeaIce):
        phases, is_there = ice.phases, ice.thickness_m > 0
        is_melting = phases.is_melted | (ice.temperature_c == 0)
        results["melting_layers"] = jnp.sum(is_there & is_melting, axis=-1)
        results["overdense_layers"] = jnp.sum(is_there & phases.is_overdense, axis=-1)
    return results


def _status(_: None, state: dict[str, Array]) -> dict[str, Array]:
    rows = len(next(iter(state.values())))
    return {"status": jnp.broadcast_to(screen(scene_of(state))[1], rows)}


def _largest(values: np.ndarray, surfaces: Surfaces) -> np.ndarray:
    result = np.zeros(len(surfaces.status), values.dtype)
    np.maximum.at(result, surfaces.column, values)
    return result


def _area_mean(values: np.ndarray, surfaces: Surfaces) -> np.ndarray:
    result = np.zeros((len(surfaces.status), *values.shape[1:]), values.dtype)
    np.add.at(result, surfaces.column, (surfaces.share.astype(values.dtype) * values.T).T)
    return result
