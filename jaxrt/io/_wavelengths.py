"""Finding where a table of spectra has its wavelengths: down a column, or across a row."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._cells import Cells
from ._units import parse_heading, words

_MOST_HEADER_ROWS = 500
_NAME = re.compile(r"wave_?lengths?(_.*)?|wl|wvl|wavel|lambda|λ|nm|um")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_WITH_UNIT = re.compile(rf"({_NUMBER.pattern})[ _\[(]*(?:nm|[uµμ]m)(?![a-z])", re.IGNORECASE)
_MICROMETRES = re.compile(r"(?<![a-z])(um|microns?|micromet(er|re)s?)(?![a-z])")
_NANOMETRES = re.compile(r"(?<![a-z])(nm|nanomet(er|re)s?)(?![a-z])")
ALBEDO = re.compile(r"(spectral_)?(alb|albedo|albedos|reflectance|refl)")
_PLAUSIBLE_NM = (200, 5000)


class Axis(NamedTuple):
    """Wavelengths that were found, and the cells that they stand in."""

    wavelength_nm: Float[np.ndarray, "channel"]
    line: int
    """The column that they run down, or the row that they run across."""
    places: list[int]
    """The row of each in that column, or its column in that row."""
    evidence: int
    """2 if a name or unit says what they are, 1 if they look like nm, and 0 if like um."""

    @property
    def rank(self) -> tuple[int, float]:
        return self.evidence, float(np.ptp(self.wavelength_nm))


def cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def names_wavelength(text: str) -> bool:
    return bool(_NAME.fullmatch(parse_heading(text).name or words(text)))


def number_or_nan(cells: Cells, text: str) -> float:
    try:
        return cells.number(text)
    except ValueError:
        return np.nan


def is_text(cells: Cells, text: str) -> bool:
    """Whether it is neither a number nor the mark of a missing one."""
    try:
        cells.number(text.removesuffix("%"))
    except ValueError:
        return bool(words(text))
    return False


def _axis(numbers: dict[int, float], line: int, heading: str, is_named: bool) -> Axis | None:
    """`numbers` as wavelengths, if they can be that, in the unit of `heading` or of their size."""
    values, heading = np.array(list(numbers.values())), words(heading)
    if len(values) < 2:
        return None
    is_um, is_nm = (bool(unit.search(heading)) for unit in (_MICROMETRES, _NANOMETRES))
    is_named |= is_um or is_nm
    is_um |= not is_nm and values.min() < (_PLAUSIBLE_NM[1] / 1000 if is_named else 1)
    nm = np.round(values * (1000 if is_um else 1), 6)
    is_ordered = (np.diff(nm) > 0).all() or (np.diff(nm) < 0).all()
    if nm.min() < _PLAUSIBLE_NM[0] or nm.max() > _PLAUSIBLE_NM[1] or not (is_named or is_ordered):
        return None
    return Axis(nm, line, list(numbers), 2 if is_named else int(not is_um))


def find_down(cells: Cells) -> Axis | None:
    """In a column whose heading names them, or else in the first."""
    rows = cells.rows
    named = [
        (top, column)
        for top, row in enumerate(rows[:-1][:_MOST_HEADER_ROWS])
        for column, text in enumerate(row)
        if not text[:1].isdigit() and names_wavelength(text)
    ]
    # A name with other text under it is a note, as in "Unit: nm".
    named = [(top, j) for top, j in named if not is_text(cells, cell(rows[top + 1], j))]
    for top, column in named[::-1] or [(-1, 0)]:
        numbers = {
            i: number_or_nan(cells, cell(rows[i], column)) for i in range(top + 1, len(rows))
        }
        # A number on its own is a note, such as a year.
        numbers = {i: x for i, x in numbers.items() if np.isfinite(x) and len(rows[i]) > 1}
        heading = cell(rows[top], column) if top >= 0 else ""
        if axis := _axis(numbers, column, heading, is_named=top >= 0):
            return axis
    return None


def _families(cells: Cells, row: list[str]) -> dict[str, dict[int, float]]:
    """The number in each heading that has one, by what else the heading says and by column."""
    families: dict[str, dict[int, float]] = defaultdict(dict)
    for column, text in enumerate(row):
        numbers = _WITH_UNIT.findall(text) or _NUMBER.findall(text)
        if np.isfinite(bare := number_or_nan(cells, text)):
            families[""][column] = bare
        elif len(numbers) == 1:
            family = text.replace(numbers[0], " ").casefold().strip()
            families[family][column] = float(numbers[0].replace(",", "."))
    return families


def find_across(cells: Cells) -> Axis | None:
    """In the first row whose headings are wavelengths, bare or as in "albedo_400" or "400 nm"."""
    found, least_evidence = [], 0
    for line, row in enumerate(cells.rows[:-1][:_MOST_HEADER_ROWS]):
        families = _families(cells, row)
        axes = {name: _axis(numbers, line, name, False) for name, numbers in families.items()}
        # Beside the albedo there may be its error, or the transmittance.
        choices = [
            (bool(ALBEDO.fullmatch(parse_heading(name).name)), len(axis.places), -order, axis)
            for order, (name, axis) in enumerate(axes.items())
            if axis and axis.evidence >= least_evidence
        ]
        found += [max(choices)[-1]] if choices else []
        # Albedos can pass for micrometres, so only the first row of numbers is taken for those.
        if len(families.get("", ())) > 1:
            least_evidence = 1
    return max(found, key=lambda axis: axis.evidence, default=None)
