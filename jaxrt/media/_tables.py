"""The tables that ship with the package. `tools/build_tables.py` writes them."""

import functools
from importlib import resources

import numpy as np


@functools.cache
def read_table(name: str) -> dict[str, np.ndarray]:
    """The columns of `data/<name>.csv`, by their headings."""
    text = (resources.files(__package__) / "data" / f"{name}.csv").read_text(encoding="utf-8")
    headings, *rows = (line for line in text.splitlines() if not line.startswith("#"))
    return dict(zip(headings.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))
