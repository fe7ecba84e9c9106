"""Writing files so that none is lost, and none looks complete before it is."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_output(path: Path, suffixes: tuple[str, ...], overwrite: bool) -> None:
    """Refuse, before any work is done, an output that could not or should not be written."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or add --overwrite.")
    if path.is_dir() and not any((path / name).exists() for name in ("zarr.json", ".zgroup")):
        raise FileExistsError(f"{path} is a folder, and no Zarr store. Choose another name.")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name for a file or folder, which becomes `path` if all goes well."""
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.unfinished{path.suffix}")
    earlier = temporary.with_name(f"{temporary.name}.earlier")
    try:
        yield temporary
        if temporary.is_file():
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
        if path.is_dir():
            path.rename(earlier)
        temporary.replace(path)
        shutil.rmtree(earlier, ignore_errors=True)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(f"Cannot write {path} ({error}). Check that the disk has room.") from None
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
        temporary.unlink(missing_ok=True)


def _decoded(text: bytes) -> str:
    try:
        return text.decode("utf-8").rstrip()
    except UnicodeDecodeError:
        return text.decode("latin-1").rstrip()


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guard(cell: object) -> object:
        # NetCDF's characters come as bytes.
        cell = _decoded(cell) if isinstance(cell, bytes) else cell
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    return table.assign(**{str(name): table[name].map(guard) for name in text})
