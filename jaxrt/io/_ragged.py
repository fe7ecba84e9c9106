"""From rows of a table to rectangular arrays of columns and layers."""

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float, Int, Shaped

from ._quantities import MOST_LAYERS
from ._table import Table

_Labels = Shaped[np.ndarray, "column"]


def column_labels(table: Table) -> tuple[Int[np.ndarray, "row"], _Labels]:
    """The column of each row, and the labels in order. An empty label repeats the one above."""
    text = pd.Series(table.text("column"), dtype=object)
    owner, labels = pd.factorize(text.mask(text == "").ffill().fillna("1"))
    return owner, np.asarray(labels, object)


def per_column(
    table: Table, owner: Int[np.ndarray, "row"], labels: _Labels, *names: str
) -> xr.Dataset:
    """Each column's first value of `names`, its place and its time, where the table has them."""
    columns = xr.Dataset(coords={"column": labels})
    for name in filter(table.__contains__, (*names, "latitude", "longitude", "time")):
        values = table.times() if name == "time" else table.numbers(name)
        columns[name] = "column", pd.Series(values).groupby(owner).first().to_numpy()
    return columns


def ragged(
    owner: Int[np.ndarray, "row"],
    labels: _Labels,
    values: Float[np.ndarray, "row"],
    padding: float = 0,
) -> Float[np.ndarray, "column layer"]:
    """The `values` of each column in their order, then `padding`."""
    layer = pd.Series(owner).groupby(owner).cumcount().to_numpy()
    if layer.max() >= MOST_LAYERS:
        raise ValueError(
            f"Column {labels[owner[layer.argmax()]]} has {layer.max() + 1} layers of one medium, "
            f"and the limit is {MOST_LAYERS}. Merge layers, or label separate columns separately."
        )
    result = np.full((len(labels), layer.max() + 1), float(padding))
    result[owner, layer] = values
    return result


def fill_gaps(
    values: Float[np.ndarray, "column layer"],
    thickness_m: Float[np.ndarray, "column layer"],
    default: float,
) -> Float[np.ndarray, "column layer"]:
    """Interpolate in depth within each column, or take `default` where it has no value at all."""
    values, thickness_m = values.copy(), np.where(np.isfinite(thickness_m), thickness_m, 0)
    depth_m = thickness_m.cumsum(axis=1) - thickness_m / 2
    for column in np.flatnonzero(np.isnan(values).any(axis=1)):
        own, depth = values[column], depth_m[column]
        gaps = np.isnan(own)
        known = ~gaps & (thickness_m[column] > 0)
        own[gaps] = np.interp(depth[gaps], depth[known], own[known]) if known.any() else default
    return values
