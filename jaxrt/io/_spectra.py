"""Tables of measured albedo spectra, as they are published."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float

from ._cells import Cells, read_cells
from ._units import parse_heading
from ._wavelengths import (
    ALBEDO,
    Axis,
    cell,
    find_across,
    find_down,
    is_text,
    names_wavelength,
    number_or_nan,
)

_PERCENT = re.compile(r"[\[(_ ]*(%|per ?cent)[\])]*", re.IGNORECASE)
_NO_UNIT = re.compile(r"[\[(]?(-|1|)[\])]?")
_LIKE_A_NUMBER = re.compile(r"\d+([\s.,']\d+)+")
# Noise does not carry the median of a table of albedos past this.
_MOST_FRACTION = 2.0


class _Table(NamedTuple):
    wavelength_nm: Float[np.ndarray, "channel"]
    values: Float[np.ndarray, "spectrum channel"]
    labels: list[str]
    header_rows: int


def read_spectra(path: Path, sheet: str | None = None) -> xr.Dataset:
    """`albedo` on `(spectrum, channel)`, with a `label` for each and their `channel_nm`.

    Wavelengths run down a column or across the header, or each row holds one wavelength of one
    spectrum. Gaps are NaN, and values outside 0 to 1 are kept.
    """
    cells = read_cells(path, sheet)
    down, across = find_down(cells), find_across(cells)
    if across and (not down or across.rank > down.rank):
        table = _read_across(cells, across)
    elif down:
        table = _read_down(cells, down)
    else:
        raise ValueError(
            f"Found no wavelengths from 200 to 5000 nm in {cells.source}. Head their column "
            "'wavelength (nm)' or 'wavelength (um)', or put them in the header: 400, 410, ..."
        )
    order = np.argsort(table.wavelength_nm, kind="stable")
    labels = [label or f"spectrum {i}" for i, label in enumerate(table.labels)]
    return xr.Dataset(
        {
            "albedo": (("spectrum", "channel"), _as_fractions(cells, table)[:, order]),
            "label": ("spectrum", np.array(labels, object)),
        },
        coords={"channel_nm": ("channel", table.wavelength_nm[order])},
    )


def _as_fractions(cells: Cells, table: _Table) -> Float[np.ndarray, "spectrum channel"]:
    if not np.isfinite(table.values).any():
        raise ValueError(f"{cells.source} has wavelengths, but no albedo at any of them.")
    typical = np.nanmedian(table.values)
    if typical <= _MOST_FRACTION:
        return table.values
    notes = itertools.chain.from_iterable(cells.rows[: table.header_rows])
    if typical <= 100 and any(map(_PERCENT.search, notes)):
        return table.values / 100
    raise ValueError(
        f"The values in {cells.source} are about {typical:.3g}, but albedo runs from 0 to 1. If "
        "they are percentages, put % in the header. Divide a raw signal by its white reference."
    )


def _value(cells: Cells, row: int, column: int, is_percent: bool) -> float:
    text = cell(cells.rows[row], column)
    try:
        return cells.number(text.removesuffix("%")) / (100 if is_percent or "%" in text else 1)
    except ValueError:
        raise ValueError(
            f"{cells.source}, line {cells.lines[row]}, column {column + 1}: {text!r} is not a "
            "number. Leave a missing albedo empty, and use one kind of decimal mark."
        ) from None


def _no_wavelength(cells: Cells, row: int, text: str) -> ValueError:
    return ValueError(
        f"{cells.source}, line {cells.lines[row]}: {text!r} is not a wavelength. Write it as a "
        "plain number, with no mark between thousands, or remove it and its values."
    )


def _joined(parts: list[str]) -> str:
    return " ".join(" ".join(parts).split())


def _read_across(cells: Cells, axis: Axis) -> _Table:
    header, first = cells.rows[axis.line], axis.places[0]
    for column, text in enumerate(header):
        if column not in axis.places and _LIKE_A_NUMBER.fullmatch(text):
            raise _no_wavelength(cells, axis.line, text)
    rows = [i for i in range(axis.line + 1, len(cells.rows)) if len(cells.rows[i]) > first]
    # Notes have nothing under the wavelengths, and a row of units has nothing but units.
    units = [i for i in rows[:1] if all(_PERCENT.fullmatch(x) for x in cells.rows[i][first:] if x)]
    units = [i for i in units if any(cells.rows[i][first:])]
    rows = [i for i in rows if i not in units and not cells.rows[i][0].startswith("#")]
    percent = {j: bool(units or _PERCENT.search(header[j])) for j in axis.places}
    values = [[_value(cells, i, j, percent[j]) for j in axis.places] for i in rows]
    labels = [_joined(cells.rows[i][:first]) for i in rows]
    return _Table(axis.wavelength_nm, np.array(values), labels, axis.line + 1)


def _headings(cells: Cells, axis: Axis, width: int) -> list[str]:
    """Of each column, from the rows just above the data. A note above them starts with text."""
    rows: list[list[str]] = []
    for row in reversed(cells.rows[: axis.places[0]]):
        corner = cell(row, axis.line)
        has_labels = any(text for column, text in enumerate(row) if column != axis.line)
        if not has_labels or (rows and corner and not names_wavelength(corner)):
            break
        is_units = bool(corner) and parse_heading(corner).name in ("", "nm", "um")
        rows.insert(0, ["" if is_units and _NO_UNIT.fullmatch(text) else text for text in row])
    return [_joined([cell(row, column) for row in rows]) for column in range(width)]


def _check_rows(cells: Cells, axis: Axis) -> None:
    """Refuse a row among the data that has values and no wavelength."""
    for row in sorted(set(range(axis.places[0], len(cells.rows))).difference(axis.places)):
        if sum(map(bool, cells.rows[row])) > 1 and not cells.rows[row][0].startswith("#"):
            raise _no_wavelength(cells, row, cell(cells.rows[row], axis.line))
    if axis.places[0] > 0:
        # The first row of data would otherwise pass for labels.
        above = cells.rows[axis.places[0] - 1]
        corner, rest = cell(above, axis.line), list(filter(None, above[axis.line + 1 :]))
        is_heading = is_text(cells, corner) and not re.search(r"[#\d]", corner)
        if rest and not is_heading and all(0 < number_or_nan(cells, x) < 1 for x in rest):
            raise _no_wavelength(cells, axis.places[0] - 1, corner)


def _holds_a_spectrum(cells: Cells, axis: Axis, column: int) -> bool:
    """Notes do not, nor do the numbers of the rows to the left of the wavelengths."""
    texts = list(filter(None, (cell(cells.rows[row], column) for row in axis.places)))
    is_notes = bool(texts) and all(is_text(cells, x) and not x[0].isdigit() for x in texts)
    return not is_notes and (column > axis.line or not all(map(str.isdigit, texts)))


def _read_down(cells: Cells, axis: Axis) -> _Table:
    _check_rows(cells, axis)
    width = max(len(cells.rows[row]) for row in axis.places)
    headings = _headings(cells, axis, width)
    others = [
        column
        for column in range(width)
        if column != axis.line
        and (headings[column] or any(cell(cells.rows[row], column) for row in axis.places))
    ]
    # Columns that are called just albedo stand among other quantities, not among other spectra.
    named = [column for column in others if ALBEDO.fullmatch(parse_heading(headings[column]).name)]
    columns = named or [column for column in others if _holds_a_spectrum(cells, axis, column)]
    percent = {j: bool(_PERCENT.search(headings[j])) for j in columns}
    values = np.array([[_value(cells, i, j, percent[j]) for i in axis.places] for j in columns])
    labels = [_joined([_PERCENT.sub("", headings[column])]) for column in columns]
    table = _Table(axis.wavelength_nm, values, labels, axis.places[0])
    if len(np.unique(axis.wavelength_nm)) > 0.75 * len(axis.wavelength_nm):
        return table
    if len(columns) != 1:
        raise ValueError(
            f"The wavelengths of {cells.source} repeat, so its spectra follow one another. Head "
            "the one column of their values 'albedo'."
        )
    return _unstack(cells, axis, table, [column for column in others if column < axis.line])


def _unstack(cells: Cells, axis: Axis, stacked: _Table, label_columns: list[int]) -> _Table:
    """One row for each wavelength of each spectrum, which the columns to their left identify."""
    known_nm, channels = np.unique(axis.wavelength_nm, return_inverse=True)
    spectra: dict[tuple[str, ...], dict[int, float]] = {}
    for row, channel, value in zip(axis.places, channels, stacked.values[0], strict=True):
        spectrum = spectra.setdefault(tuple(cell(cells.rows[row], j) for j in label_columns), {})
        if channel in spectrum:
            raise ValueError(
                f"{cells.source}, line {cells.lines[row]}: {known_nm[channel]:g} nm comes twice. "
                "Tell the spectra apart by a column of labels to the left of the wavelengths."
            )
        spectrum[channel] = value
    values = np.full((len(spectra), len(known_nm)), np.nan)
    for line, spectrum in zip(values, spectra.values(), strict=True):
        line[list(spectrum)] = list(spectrum.values())
    return _Table(known_nm, values, [_joined(list(key)) for key in spectra], stacked.header_rows)
