"""Ice cores as they are published: one row for each sample, between two depths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float

from ._quantities import properties_of
from ._ragged import column_labels, fill_gaps, per_column, ragged
from ._table import Table

_PER_COLUMN = "snow_thickness_m", "pond_depth_m", "zenith_deg", "ocean_depth_m"


def _samples(table: Table) -> pd.DataFrame:
    """All rows with depths, positive downward and in order within each core."""
    top_m, bottom_m = table.numbers("top_m"), table.numbers("bottom_m")
    if (top_m + bottom_m < 0).sum() > (top_m + bottom_m > 0).sum():
        top_m, bottom_m = -top_m, -bottom_m
    samples = pd.DataFrame(
        {name: table.numbers(name.removeprefix("ice_")) for name in properties_of("ice")}
    ).assign(
        core=column_labels(table)[0],
        station=table.text("station"),
        top_m=np.fmin(top_m, bottom_m),
        bottom_m=np.fmax(top_m, bottom_m),
        base_m=table.numbers("ice_thickness_m"),
    )
    samples["depth_m"] = (samples.top_m + samples.bottom_m) / 2
    return samples.dropna(subset="depth_m").sort_values(["core", "depth_m"], kind="stable")


def _thickness_m(samples: pd.DataFrame) -> Float[np.ndarray, "row"]:
    """Each sample stands for the ice that is nearer to it than to any other."""
    cores = samples.groupby("core")
    bottom_m = ((samples.bottom_m + cores.top_m.shift(-1)) / 2).fillna(samples.base_m)
    bottom_m = bottom_m.clip(upper=samples.base_m).groupby(samples.core).cummax()
    return (bottom_m - bottom_m.groupby(samples.core).shift(1, fill_value=0)).to_numpy()


def _with_borrowed(layers: pd.DataFrame, samples: pd.DataFrame, name: str) -> pd.Series:
    """For a core that lacks `name` altogether, the profile of the others at its station."""
    values = layers[name].copy()
    lacking = layers[layers.groupby("core")[name].transform("count").eq(0) & layers.station.ne("")]
    for station, needy in lacking.groupby("station"):
        profile = samples[samples.station == station].groupby("depth_m")[name].mean().dropna()
        if len(profile):
            values.loc[needy.index] = np.interp(needy.depth_m, profile.index, profile.to_numpy())
    return values


def read_core_table(table: Table, defaults: Mapping[str, float]) -> xr.Dataset:
    owner, labels = column_labels(table)
    samples = _samples(table)
    cores = samples.groupby("core")
    samples["base_m"] = cores.base_m.transform("first").fillna(cores.bottom_m.transform("max"))
    # A core that was taken for its temperature alone only lends that to the others.
    has_ice = samples[["ice_salinity_ppt", "ice_density_kg_m3"]].notna().any(axis=1)
    lends = ~has_ice.groupby(samples.core).transform("any")
    lends &= has_ice.groupby(samples.station).transform("any") & samples.station.ne("")
    is_inside = (samples.top_m < samples.base_m) & (samples.depth_m >= 0)
    layers = samples[~lends & is_inside]
    if layers.empty or layers[properties_of("ice")].isna().to_numpy().all():
        raise ValueError(
            f"{table.cells.source} has no sample inside the ice with a temperature, salinity or "
            "density. Name their headings with --map, as in --map salinity_ppt=S."
        )

    core, dims = layers.core.to_numpy(), ("column", "ice_layer")
    thickness_m = ragged(core, labels, _thickness_m(layers))
    columns = per_column(table, owner, labels, *_PER_COLUMN)
    # A core with no sample in the ice is missing, not open water.
    columns["ice_thickness_m"] = (
        dims,
        np.where(thickness_m.any(axis=1, keepdims=True), thickness_m, np.nan),
    )
    filled = np.zeros(len(labels), int)
    for name in properties_of("ice"):
        if samples[name].notna().any():
            filled += np.bincount(core[layers[name].isna()], minlength=len(labels))
            values = _with_borrowed(layers, samples, name).to_numpy()
            values = ragged(core, labels, values, padding=defaults[name])
            columns[name] = dims, fill_gaps(values, thickness_m, defaults[name])
    dropped = np.bincount(owner) - np.bincount(core, minlength=len(labels))
    columns = columns.assign(gaps_filled=("column", filled), samples_dropped=("column", dropped))
    return columns.isel(column=np.unique(samples.core[~lends]))
