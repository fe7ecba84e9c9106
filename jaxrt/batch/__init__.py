"""Large runs: blocks, batches, devices, threads, Dask, and going on after a stop."""

from ._column_task import ADJUSTMENTS, ColumnTask
from ._devices import in_batches
from ._job import AbstractJob, Output
from ._run import Tally, run_to_dataset, run_to_file
from ._spectra import SpectrumJob
from ._sun import Zenith
from ._task import AbstractTask, status_variable

__all__ = [
    "ADJUSTMENTS",
    "AbstractJob",
    "AbstractTask",
    "ColumnTask",
    "Output",
    "SpectrumJob",
    "Tally",
    "Zenith",
    "in_batches",
    "run_to_dataset",
    "run_to_file",
    "status_variable",
]
