"""Any input file as a Dataset. Grids stay on disk until a part of them is asked for."""

import importlib.util
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ._cells import read_cells, sheet_names
from ._core_table import read_core_table
from ._layer_table import read_layer_table
from ._quantities import QUANTITIES
from ._table import Table, expected_headings, find_table

_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def require_extra(*modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise ValueError(f"This needs {module}. Install it with: pip install 'jaxrt[cluster]'")


def is_grid(path: Path) -> bool:
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.is_dir():
        return True
    with path.open("rb") as file:
        return file.read(4) in _NETCDF_MARKS


def open_groups(path: Path) -> dict[str, xr.Dataset]:
    """Each group of a NetCDF file or Zarr store, with the coordinates that it inherits."""
    options: dict[str, Any] = {"engine": "netcdf4"}
    if path.is_dir():
        require_extra("zarr")
        options = {"engine": "zarr", "consolidated": False}
    try:
        tree = xr.open_datatree(path, chunks=None, cache=False, decode_timedelta=False, **options)
    except (OSError, ValueError, KeyError) as error:
        raise ValueError(
            f"{path} cannot be read as NetCDF or Zarr. Check that it is whole. ({error})"
        ) from None
    return {node.path: node.to_dataset() for node in tree.subtree}


def _table_in(path: Path, sheet: str | None, names: Mapping[str, str]) -> Table:
    sheets = sheet_names(path) if sheet is None else []
    found = {name: find_table(read_cells(path, name), names) for name in sheets or [sheet]}
    tables = {name: table for name, table in found.items() if table and len(table)}
    if len(tables) > 1:
        listed = "; ".join(
            f"{name} ({', '.join(table.header[at] for at, *_ in sorted(table.places.values()))})"
            for name, table in tables.items()
        )
        raise ValueError(
            f"Name one sheet of {path} with --sheet. These have columns that jaxrt reads: "
            f"{listed}. Name other columns with --map, as in --map top_m=from."
        )
    if not tables and any(table is not None for table in found.values()):
        raise ValueError(f"{path} has a header, but no rows under it.")
    if not tables:
        raise ValueError(f"{path} has no header that jaxrt knows. {expected_headings()}")
    return next(iter(tables.values()))


def read_table(
    path: Path, sheet: str | None, names: Mapping[str, str], defaults: Mapping[str, float]
) -> xr.Dataset:
    """A table of any kind along the dimension `column`, under the names of `QUANTITIES`."""
    table = _table_in(path, sheet, names)
    table.check_widths()
    for field in names.keys() - table.places.keys():
        raise ValueError(
            f"{table.cells.source} has no heading {names[field]!r} for {field}. "
            f"It has: {', '.join(filter(None, table.header))}."
        )
    if table.kind == "layers":
        return read_layer_table(table, defaults)
    if table.kind == "core":
        return read_core_table(table, defaults)
    labels = table.text("column") if "column" in table else np.arange(1, len(table) + 1)
    if len(set(labels)) < len(labels) and ("salinity_ppt" in table or "density_kg_m3" in table):
        raise ValueError(
            f"{table.cells.source} looks like samples of ice cores, but has no depths that jaxrt "
            "knows. Name them, as in --map top_m=from --map bottom_m=to."
        )
    variables = {
        name: ("column", table.times() if name == "time" else table.numbers(name))
        for name in QUANTITIES
        if name in table
    }
    return xr.Dataset(variables, coords={"column": labels})
