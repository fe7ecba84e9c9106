"""The plain table, with one row for each layer from the top down."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Int

from ..media import optical_radius_um
from ._quantities import MEDIA, impurities_of, properties_of, thickness_of
from ._ragged import column_labels, fill_gaps, per_column, ragged
from ._table import Table
from ._units import words

_OTHER_SPELLINGS = {"sea_ice": "ice", "melt_pond": "pond", "ssl": "surface_layer"}


def _media(table: Table, owner: Int[np.ndarray, "row"]) -> Int[np.ndarray, "row"]:
    """For each row, its place in `MEDIA`."""
    codes, spellings = pd.factorize(table.text("medium"))
    names = [_OTHER_SPELLINGS.get(words(text), words(text)) for text in spellings]
    media = np.array([MEDIA.index(name) if name in MEDIA else -1 for name in names])[codes]
    for row in np.flatnonzero(media < 0)[:1]:
        raise ValueError(
            f"{table.where(row)}: the medium is {spellings[codes[row]]!r}, "
            f"but must be one of {', '.join(MEDIA)}."
        )
    lowest_so_far = pd.Series(media).groupby(owner).cummax().to_numpy(int)
    for row in np.flatnonzero(media < lowest_so_far)[:1]:
        raise ValueError(
            f"{table.where(row)}: {MEDIA[media[row]]} lies under {MEDIA[int(lowest_so_far[row])]}. "
            f"List each column's layers from the top down, in the order {', '.join(MEDIA)}, and "
            "give each column its own label under the heading 'column'."
        )
    return media


def read_layer_table(table: Table, defaults: Mapping[str, float]) -> xr.Dataset:
    owner, labels = column_labels(table)
    media, thickness_m = _media(table, owner), table.numbers("thickness_m")
    columns = per_column(table, owner, labels, "zenith_deg", "ocean_depth_m", "ground_albedo")
    filled = np.zeros(len(labels), int)
    for code, medium in enumerate(MEDIA):
        rows = media == code
        if not rows.any():
            continue
        dims, layers = ("column", f"{medium}_layer"), ragged(owner[rows], labels, thickness_m[rows])
        if medium == "pond":
            columns["pond_depth_m"] = "column", layers.sum(axis=1)
            continue
        columns[thickness_of(medium)] = dims, layers
        for name in properties_of(medium):
            values = _property(table, name.removeprefix(f"{medium}_"))[rows]
            if np.isnan(values).all():
                continue
            values = ragged(owner[rows], labels, values, padding=defaults[name])
            filled += np.isnan(values).sum(axis=1)
            columns[name] = dims, fill_gaps(values, layers, defaults[name])
        for name in impurities_of(medium):
            values = table.numbers(name.removeprefix(f"{medium}_"))[rows]
            if not np.isnan(values).all():
                values = np.where(np.isnan(values), 0, values)
                columns[name] = dims, ragged(owner[rows], labels, values)
    return columns.assign(gaps_filled=("column", filled))


def _property(table: Table, field: str) -> np.ndarray:
    values = table.numbers(field)
    if field != "grain_radius_um":
        return values
    with np.errstate(divide="ignore"):
        from_area = optical_radius_um(table.numbers("specific_surface_area_m2_kg"))
    return np.where(np.isnan(values), from_area, values)
