"""Reading the files of other packages, and writing the tables."""

from importlib import metadata
from pathlib import Path

import numpy as np


def packaged_text(package: str, path: str) -> str:
    """A file of an installed package, which need not be importable."""
    return metadata.distribution(package).locate_file(f"{package}/{path}").read_text("utf-8")


def write_table(path: Path, notes: list[str], columns: dict[str, np.ndarray]) -> None:
    header = "\n".join([*(f"# {note}" for note in notes), ",".join(columns)])
    np.savetxt(path, np.column_stack([*columns.values()]), "%.6g", ",", header=header, comments="")
