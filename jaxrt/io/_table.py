"""A table's header, wherever it stands, and its columns by meaning."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from jaxtyping import Float, Shaped

from ._cells import Cells
from ._quantities import IMPURITIES, QUANTITIES, Quantity
from ._units import convert, is_unit, parse_heading, words

FIELDS = {
    "column": Quantity(None, "event core core_id"),
    "station": Quantity(None, "site"),
    "medium": Quantity(None, "material"),
    "thickness_m": Quantity("m", "layer_thickness"),
    "top_m": Quantity("m", "depth_top depth_ice_snow_top top_depth depth_1"),
    "bottom_m": Quantity("m", "depth_bottom depth_ice_snow_bot depth_ice_snow_bottom depth_2"),
    "temperature_c": Quantity("degC", "temp t"),
    "salinity_ppt": Quantity("1e-3", "sal sea_ice_sal bulk_salinity"),
    "density_kg_m3": Quantity("kg m-3", "density_ice"),
    "grain_radius_um": Quantity("um", "radius"),
    "specific_surface_area_m2_kg": Quantity("m2 kg-1", "ssa"),
    **IMPURITIES,
}
"""What a row can say about one layer or sample. It can also hold any of `QUANTITIES`."""
_KNOWN = QUANTITIES | FIELDS
_KINDS = {
    "layers": {"medium", "thickness_m"},
    "core": {"top_m", "bottom_m"},
    "records": {"ice_thickness_m"},
    "snow records": {"snow_thickness_m"},
}
_MOST_ROWS_ABOVE = 200


@dataclass(frozen=True)
class Table:
    cells: Cells
    """The rows of values."""
    kind: str
    """A row is a layer ("layers"), a sample of an ice core ("core"), or else a whole column."""
    header: list[str]
    units: list[str]
    places: dict[str, list[int]]
    """Which columns could hold each field."""

    def __contains__(self, field: str) -> bool:
        return field in self.places

    def __len__(self) -> int:
        return len(self.cells.rows)

    def where(self, row: int) -> str:
        return f"{self.cells.source}, line {self.cells.lines[row]}"

    def check_widths(self) -> None:
        for row, values in enumerate(self.cells.rows):
            if any(values[len(self.header) :]):
                raise ValueError(
                    f"{self.where(row)} has more cells than the header. Put text that holds the "
                    "separator in quotation marks; decimal commas need semicolons between cells."
                )

    def _place(self, field: str) -> int:
        first, *others = self.places.get(field, [-1])
        if others:
            raise ValueError(
                f"{self.cells.source} has both {self.header[first]!r} and "
                f"{self.header[others[0]]!r} for {field}. Remove one, or choose with "
                f"--map {field}=HEADING."
            )
        return first

    def text(self, field: str) -> Shaped[np.ndarray, "row"]:
        """Its cells, which are all empty if the table lacks `field`."""
        at, rows = self._place(field), self.cells.rows
        return np.array([row[at] if 0 <= at < len(row) else "" for row in rows], object)

    def numbers(self, field: str) -> Float[np.ndarray, "row"]:
        """Its values in jaxrt's unit, with NaN for those that are missing."""
        values = np.full(len(self), np.nan)
        if field not in self:
            return values
        heading = self.header[self._place(field)]
        for row, text in enumerate(self.text(field)):
            try:
                values[row] = self.cells.number(text)
            except ValueError:
                raise ValueError(
                    f"{self.where(row)}: {heading} is {text!r}, which is not a number. "
                    "Write plain digits, or leave the cell empty if the value is missing."
                ) from None
        unit = _KNOWN[field].unit
        return convert(values, self.units[self._place(field)], unit, heading) if unit else values

    def times(self) -> Shaped[np.ndarray, "row"]:
        """In UTC. Only ISO 8601 is read, because 01/02/2024 means two things."""
        text = self.text("time")
        times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        for row in np.flatnonzero(pd.isna(times) & (text != ""))[:1]:
            warnings.warn(
                f"{self.where(row)}: the time {text[row]!r} is not written like "
                "2020-06-21T12:00, so such times count as missing.",
                stacklevel=1,
            )
        return times.tz_localize(None).to_numpy("datetime64[s]")


def _places(header: list[str], names: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns under the first of its names that the header has."""
    spellings = [
        {name, f"{name}_{remark}", words(text)}
        for text in header
        for name, _, remark in [parse_heading(text)]
    ]
    places = {}
    for field, quantity in _KNOWN.items():
        usual = [parse_heading(field).name, *quantity.names.split()]
        for name in [words(names[field])] if field in names else usual:
            if found := [at for at, spelled in enumerate(spellings) if name in spelled]:
                places[field] = found
                break
    return places


def find_table(cells: Cells, names: Mapping[str, str]) -> Table | None:
    """The table under the first row that names the fields of one of its kinds."""
    for row, header in enumerate(cells.rows[:_MOST_ROWS_ABOVE]):
        places = _places(header, names)
        kind = next((kind for kind, needs in _KINDS.items() if needs <= places.keys()), None)
        if kind is not None and sum(map(bool, header)) >= min(2, len(cells.rows[-1])):
            return _table(cells, kind, row, places)
    return None


def _table(cells: Cells, kind: str, row: int, places: dict[str, list[int]]) -> Table:
    header = cells.rows[row]
    units, start = [parse_heading(text).unit for text in header], row + 1
    measures = [at for field, (at, *_) in places.items() if _KNOWN[field].unit]
    # Field workbooks put the units one or two rows under the names.
    for under in range(row + 1, min(row + 3, len(cells.rows))):
        texts = dict(enumerate(cells.rows[under]))
        if any(texts.get(at, "").lstrip("+-.,")[:1].isdigit() for at in measures):
            break
        if any(is_unit(texts.get(at, "")) for at in measures):
            units, start = [unit or texts.get(at, "") for at, unit in enumerate(units)], under + 1
    # A row with nothing under any known heading is a note beside the table.
    known = [at for at, *_ in places.values()]
    kept = [
        at
        for at, values in enumerate(cells.rows[start:], start)
        if any(values[i] for i in known if i < len(values)) and not values[0].startswith("# ")
    ]
    body = replace(cells, rows=[cells.rows[i] for i in kept], lines=[cells.lines[i] for i in kept])
    return Table(body, kind, header, units, places)


def expected_headings() -> str:
    return (
        "A layer table has the headings medium and thickness_m, an ice core has top_m and "
        "bottom_m, and a list of columns has ice_thickness_m or snow_thickness_m. Name other "
        "headings with --map, as in --map thickness_m=dz."
    )
