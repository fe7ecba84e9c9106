"""Writing small inputs, and reading their state without solving."""

import openpyxl
import xarray as xr
from numpy.testing import assert_allclose

from jaxrt.io import Reading, describe, open_columns, report
from jaxrt.scene.cells import with_pond_depths


class Read:
    """Of a Dataset or of files."""

    def __init__(self, source, **how):
        opening = describe if isinstance(source, xr.Dataset) else open_columns
        self.dataset, self.columns = opening(source, Reading(**how))
        self.state = self.columns.state(self.dataset)
        self.said = "\n".join(report(self.dataset, self.columns))

    @property
    def labels(self):
        return self.dataset["column"].values.tolist()

    @property
    def intervals(self):
        ends = (self.state[name].astype("M8[m]").astype(str) for name in ("time", "time_end"))
        return [f"{start}/{end}" for start, end in zip(*ends, strict=True)]

    def has(self, rtol=1e-9, **expected):
        for name, values in expected.items():
            assert_allclose(with_pond_depths(self.state)[name], values, rtol=rtol, err_msg=name)
        return self


def save_workbook(path, **sheets):
    """A cell is a value, or a pair of a value and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for i, row in enumerate(rows, start=1):
            for j, content in enumerate(row, start=1):
                value, shown = content if isinstance(content, tuple) else (content, None)
                cell = sheet.cell(i, j, value)
                cell.number_format = shown or cell.number_format
    book.save(path)
    return path
