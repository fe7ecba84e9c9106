"""The commands as functions of xarray Datasets. Import this module by its own name.

A `source` is a Dataset or the path of any input that the commands read. A Dataset that is backed
by Dask gives a lazy result; any other is solved at once, on all cores and devices.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from jaxtyping import ArrayLike

from .batch import AbstractJob, ColumnTask, SpectrumJob, Zenith, run_to_dataset
from .io import Columns, Reading, describe, layered, open_columns, scene_of
from .scene import Scene
from .solvers import DEFAULT_SOLVER, AbstractSolver

__all__ = ["Reading", "scene", "spectrum"]

_Source = xr.Dataset | str | os.PathLike
_AS_FOUND = Reading()


def _open(source: _Source, reading: Reading) -> tuple[xr.Dataset, Columns]:
    if isinstance(source, xr.Dataset):
        return describe(source, reading)
    return open_columns(Path(source), reading)


def _run(job: AbstractJob, source: _Source, zenith: Zenith, reading: Reading) -> xr.Dataset:
    dataset, columns = _open(source, reading)
    task = ColumnTask(columns, job, zenith)
    if not dataset.chunks:
        task.check(dataset)
    return run_to_dataset(task, dataset)


def spectrum(
    source: _Source,
    wavelength_nm: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    zenith_deg: Zenith = None,
    diffuse: float = 0.0,
    reading: Reading = _AS_FOUND,
) -> xr.Dataset:
    """What `jaxrt run` writes: albedo, transmittance and absorption by layer.

    `zenith_deg` is an angle, "local" for each column's place and time, or None for the source's
    own or else 60. `diffuse` is the share of the light that comes from the sky.
    """
    return _run(SpectrumJob(wavelength_nm, diffuse, solver), source, zenith_deg, reading)


def scene(source: _Source, reading: Reading = _AS_FOUND) -> tuple[Scene, xr.Coordinates]:
    """The columns of `source` as one batched `Scene`, and their labels.

    Where the source has a concentration, the scene is that of the ice alone.
    """
    dataset, columns = _open(source, reading)
    shape = tuple(dataset.sizes[dim] for dim in columns.dims)
    media = layered(columns.state(dataset))
    return scene_of({n: x.reshape(shape + x.shape[1:]) for n, x in media.items()}), dataset.coords
