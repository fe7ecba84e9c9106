"""Any input as a Dataset and its `Columns`. Grids stay on disk until a block is asked for."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from ._columns import Columns
from ._found import Account
from ._grids import choose_group, describe, merge
from ._netcdf import is_grid, open_groups
from ._products import recognise
from ._quantities import check_names
from ._reading import Reading
from ._tables import read_tables

Paths = str | os.PathLike | Sequence[str | os.PathLike]


def input_files(given: Paths) -> list[Path]:
    """The files that `given` names: as they are, by a pattern, or as a folder of NetCDF files."""
    files = []
    for path in map(Path, [given] if isinstance(given, str | os.PathLike) else given):
        if path.is_dir():
            files += sorted(x for x in path.glob("*.nc") if x.is_file()) or [path]
        elif path.exists():
            files.append(path)
        elif matching := sorted(glob.glob(str(path), recursive=True)):
            files += map(Path, matching)
        else:
            raise FileNotFoundError(f"There is no file {path}.")
    if not files:
        raise ValueError("Name at least one input file.")
    return list({file.resolve(): file for file in files}.values())


def _group(path: Path, how: Reading, account: Account) -> xr.Dataset:
    groups = open_groups(path)
    chosen = choose_group(groups, how.names) if how.group is None else "/" + how.group.strip("/")
    check_names([chosen], groups, "--group")
    others = (name for name, group in groups.items() if name != chosen and group.data_vars)
    account.unread.update({f"group {name}": "" for name in others})
    return groups[chosen]


def open_columns(paths: Paths, how: Reading) -> tuple[xr.Dataset, Columns]:
    """`describe` tables, NetCDF files or Zarr stores."""
    files = input_files(paths)
    grids = [file for file in files if is_grid(file)]
    if not grids:
        if how.group is not None:
            raise ValueError(f"{files[0]} is a table, so it has no group. Leave out --group.")
        return read_tables(files, how)
    if len(grids) < len(files):
        raise ValueError("The input mixes tables and grids. Give each kind its own run.")
    if how.sheet is not None:
        raise ValueError(f"{files[0]} is not a workbook, so it has no sheet {how.sheet!r}.")
    account = Account()
    datasets = {str(file): _group(file, how, account) for file in files}
    dataset = merge(datasets, account) if len(files) > 1 else datasets[str(files[0])]
    return describe(dataset, how, account, recognise(datasets.values()))
