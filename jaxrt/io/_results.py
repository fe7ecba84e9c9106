"""Results as NetCDF, Zarr or CSV, written a block at a time."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ..optics import Status
from ._files import as_text, replacing
from ._intervals import bounds_of
from ._netcdf import is_dated, is_grid, open_groups
from ._units import place_by_unit

RESULT_FORMAT_VERSION = 1
RESULT_SUFFIXES = (".nc", ".zarr", ".csv")

Region = dict[Hashable, slice]
_Parts = Iterable[tuple[Region, xr.Dataset]]
_Sizes = Mapping[Hashable, int]
_LAYOUT = {"units", "calendar"}
_LINKS = "bounds", "climatology"
_MANY_LAYERS = 32
_REAL_CALENDARS = "standard", "gregorian", "proleptic_gregorian", "julian"


def compression_of(variable: xr.DataArray) -> dict[str, Any]:
    """Many layers are mostly the padding of a ragged table, which then takes no room."""
    return {"zlib": True, "complevel": 1} if variable.sizes.get("layer", 0) > _MANY_LAYERS else {}


def with_bounds(source: xr.Dataset, names: Iterable[str]) -> dict[str, xr.Variable]:
    """These coordinates and their bounds, with no link to a variable that is not among them."""
    coords = {}
    for name in names:
        own, bounds = source.variables[name].copy(deep=False), bounds_of(source, name)
        link = "climatology" if "climatology" in own.attrs else "bounds"
        own.attrs = {key: x for key, x in own.attrs.items() if key not in (*_LINKS, "coordinates")}
        # The input's chunks and codecs need not suit the store that the result goes to.
        own.encoding = {key: x for key, x in own.encoding.items() if key in _LAYOUT}
        if standard := "time" if is_dated(own) else place_by_unit(str(own.attrs.get("units"))):
            own.attrs.setdefault("standard_name", standard)
        elif "standard_name" not in own.attrs:
            own.attrs.setdefault("long_name", name)
        coords[name] = own
        if bounds is not None:
            own.attrs[link] = bounds
            coords[bounds] = source.variables[bounds].copy(deep=False)
            coords[bounds].attrs, coords[bounds].encoding = {}, dict(own.encoding)
    return coords


def _encoded(frame: xr.Dataset) -> xr.Dataset:
    """As CF asks: no fill value in an axis or in bounds, and a time's bounds in its own unit."""
    frame = frame.copy()
    bounds = {
        x.attrs[link]: x for x in frame.variables.values() for link in _LINKS if link in x.attrs
    }
    for name, x in frame.variables.items():
        x.encoding = {key: value for key, value in x.encoding.items() if key in _LAYOUT}
        if is_dated(x):
            x.encoding = {"units": "seconds since 1970-01-01"} | x.encoding | {"dtype": "float64"}
            if name not in bounds and x.encoding.get("calendar", "standard") in _REAL_CALENDARS:
                x.attrs = {"units_metadata": "leap_seconds: none"} | x.attrs
        if name in frame.dims or name in bounds:
            x.encoding["_FillValue"] = None
    for name, parent in bounds.items():
        frame.variables[name].encoding |= {k: v for k, v in parent.encoding.items() if k in _LAYOUT}
    # As coordinates, xarray would list the bounds in a global attribute that CF does not have.
    return frame.reset_coords(list(bounds))


def write_result(path: Path, frame: xr.Dataset, sizes: _Sizes, parts: _Parts) -> None:
    """Write the blocks `parts` of dimensions `sizes`, with the labels that `frame` holds."""
    parts = iter(parts)
    first = next(parts)
    frame = _encoded(frame.assign_coords(first[1].coords.variables).compute())
    write = {".nc": _netcdf, ".zarr": _zarr, ".csv": _csv}[path.suffix.lower()]
    with replacing(path) as temporary:
        write(temporary, frame, sizes, itertools.chain([first], parts))


def _attrs(variable: xr.DataArray, frame: xr.Dataset) -> dict:
    """Its own, and the links to its coordinates that CF asks for."""
    attrs = dict(variable.attrs)
    others = {n: x for n, x in frame.coords.items() if n not in x.dims}
    for name in (n for n, x in others.items() if "grid_mapping_name" in x.attrs):
        attrs["grid_mapping"] = name
    names = [n for n, x in others.items() if set(x.dims) <= set(variable.dims)]
    if names := [str(name) for name in names if name != attrs.get("grid_mapping")]:
        attrs["coordinates"] = " ".join(names)
    return attrs


def _index(variable: xr.DataArray, region: Region) -> tuple[slice, ...]:
    return tuple(region.get(dim, slice(None)) for dim in variable.dims)


def _fill_value(variable: xr.DataArray) -> float | None:
    return np.nan if variable.dtype.kind == "f" else None


def _netcdf(path: Path, frame: xr.Dataset, sizes: _Sizes, parts: _Parts) -> None:
    frame.to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        file.set_fill_off()
        for region, part in parts:
            for dim, size in {**part.sizes, **sizes}.items():
                if dim not in file.dimensions:
                    file.createDimension(str(dim), size)
            for name, x in part.items():
                if name not in file.variables:
                    dims, fill = [str(dim) for dim in x.dims], _fill_value(x)
                    options = compression_of(x)
                    options |= {"chunksizes": x.shape} if options else {}
                    created = file.createVariable(
                        str(name), x.dtype, dims, fill_value=fill, **options
                    )
                    created.setncatts(_attrs(x, frame))
                file[str(name)][_index(x, region)] = x.to_numpy()


def _zarr(path: Path, frame: xr.Dataset, sizes: _Sizes, parts: _Parts) -> None:
    import zarr

    # Zarr has a standard for strings of any length, and none for NumPy's.
    frame = frame.assign_coords(
        {n: x.astype(object) for n, x in frame.coords.items() if x.dtype.kind == "U"}
    )
    frame.to_zarr(path, consolidated=False, zarr_format=3)
    group, arrays = zarr.open_group(path, mode="a"), {}
    for region, part in parts:
        for name, x in part.items():
            if name not in arrays:
                arrays[name] = group.create_array(
                    str(name),
                    shape=tuple(sizes.get(dim, size) for dim, size in x.sizes.items()),
                    chunks=x.shape,
                    dtype=str if x.dtype.kind == "U" else x.dtype,
                    fill_value=_fill_value(x),
                    dimension_names=[str(dim) for dim in x.dims],
                    attributes={k: np.asarray(v).tolist() for k, v in _attrs(x, frame).items()},
                )
            arrays[name][_index(x, region)] = x.to_numpy()


def _flat(part: xr.Dataset) -> pd.DataFrame:
    """One row for each element of the first variable. Other dimensions spread across."""
    rows = next(iter(part.values())).dims
    flat = xr.Dataset(coords={n: x for n, x in part.coords.items() if set(x.dims) <= set(rows)})
    for name, x in part.items():
        across = [dim for dim in x.dims if dim not in rows]
        for at in np.ndindex(*(x.sizes[dim] for dim in across)):
            labels = (
                part[f"{dim}_name" if f"{dim}_name" in part.coords else dim].values[i]
                for dim, i in zip(across, at, strict=True)
            )
            one = x.variable.isel(dict(zip(across, at, strict=True)))
            flat["_".join(map(str, (name, *labels)))] = one
    table = flat.to_dataframe(dim_order=rows).reset_index()
    order = [*rows, *(name for name in flat.coords if name not in rows), *flat.data_vars]
    status = table["status"].map({int(status): status.name.lower() for status in Status})
    if "surface" in part and (flags := part["surface"].attrs.get("flag_meanings")):
        names = ["" if name == "none" else name for name in flags.split()]
        table["surface"] = table["surface"].map(dict(enumerate(names)))
    table = table.loc[:, order].assign(status=status, format_version=RESULT_FORMAT_VERSION)
    return as_text(table.rename(columns={"wavelength": "wavelength_nm"}))


def _csv(path: Path, frame: xr.Dataset, sizes: _Sizes, parts: _Parts) -> None:
    frame = frame.drop_vars([*frame, *(name for name, x in frame.coords.items() if x.ndim == 0)])
    frame = frame.assign_coords(
        {d: np.arange(n) for d, n in sizes.items() if d not in frame.coords}
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, (region, part) in enumerate(parts):
            labelled = part.assign_coords(frame.isel(region).coords.variables)
            _flat(labelled).to_csv(file, header=number == 0, index=False)


def read_result(path: Path) -> xr.Dataset:
    """A result in any of the formats. From CSV come only the spectra of a list of columns."""
    result = open_groups(path)["/"] if is_grid(path) else _read_csv(path)
    found = result.attrs.get("format_version")
    if found is None:
        raise ValueError(f"{path} is no result of jaxrt. Make one with: jaxrt run {path} -o OUT.nc")
    if found > RESULT_FORMAT_VERSION:
        raise ValueError(f"{path} has format version {found}. Upgrade jaxrt to read it.")
    return result


def _read_csv(path: Path) -> xr.Dataset:
    try:
        table = pd.read_csv(path, converters={"column": str})
    except ValueError:
        return xr.Dataset()
    if "format_version" not in table:
        return xr.Dataset()
    if not {"column", "wavelength_nm", "albedo"} <= set(table):
        raise ValueError(f"{path} holds no spectra of a list of columns. Write NetCDF to plot it.")
    table = table.rename(columns={"wavelength_nm": "wavelength"})
    spectra = table.groupby(["column", "wavelength"], sort=False)[["albedo", "transmittance"]]
    return spectra.first().to_xarray().assign_attrs(format_version=table["format_version"].max())
