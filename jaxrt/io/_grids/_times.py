"""The interval of each time of a Dataset, and the doubts that means over time raise."""

from collections.abc import Mapping

import xarray as xr

from .._found import Account, Found
from .._intervals import END, START, as_datetimes, intervals_of, is_mean
from .._netcdf import bounds_of, is_dated
from .._products import Product
from .._reading import Reading


def with_intervals(
    dataset: xr.Dataset, time: Found, attrs: dict, how: Reading, account: Account
) -> tuple[xr.Dataset, str]:
    """With `START` and `END`, or else with the reason why not."""
    variable = dataset.variables[time.key]
    if not is_dated(variable):
        account.unread[time.label] = "it holds no dates"
        unit = variable.attrs.get("units", "not stated")
        return dataset, (
            f"The unit of {time.label} is {unit}, or its calendar is unknown, so it gives no "
            "dates. Give it a unit such as 'days since 2020-01-01'."
        )
    start, end, phrase = intervals_of(dataset, str(time.key), attrs, how.period)
    ends = dataset.variables.get(time.entry.end) if time.entry else None
    if time.entry and ends is not None and is_dated(ends) and how.period is None:
        start, end = as_datetimes(variable.to_numpy()), as_datetimes(ends.to_numpy())
        phrase = f"means up to {time.entry.end}"
        account.unread.pop(time.entry.end, None)
    account.read.append(("time", f"{time.label!r}: {phrase}"))
    return dataset.assign({START: (variable.dims, start), END: (variable.dims, end)}), ""


def _doubt_dilution(
    found: Mapping[str, Found], aids: Mapping[str, Found], account: Account
) -> None:
    ponds = (
        aids.get("open_pond_fraction") or aids.get("pond_fraction") or found.get("pond_fraction")
    )
    read = found.get("ice_thickness_m"), found.get("snow_thickness_m"), ponds
    if "ice_time_fraction" not in aids and (
        labels := [repr(x.label) for x in read if x and x.is_diluted]
    ):
        account.doubts.append(
            f"In the means of {' and '.join(labels)}, times without ice count as 0, so they are "
            "too small where the ice came or went. Add the model's means over the whole cell, or "
            "its fraction of the time with ice."
        )


def doubt_means(
    dataset: xr.Dataset,
    time: Found,
    attrs: Mapping,
    maker: Product | None,
    read: tuple[Mapping[str, Found], Mapping[str, Found]],
    account: Account,
) -> None:
    """If the bounds or the thickness's `attrs` say that the values `read` are means over time."""
    stamps, bounds = dataset.variables[time.key], bounds_of(dataset, str(time.key))
    start, end = dataset[START].to_numpy(), dataset[END].to_numpy()
    has_bounds = bool(time.entry and time.entry.end) or (
        bounds is not None and is_dated(dataset.variables[bounds])
    )
    if not ((end > start).any() and (has_bounds or is_mean(attrs))):
        return
    _doubt_dilution(*read, account)
    is_at_start = not has_bounds and (start == as_datetimes(stamps.to_numpy())).all()
    if (
        maker
        and maker.stamps_end
        and is_at_start
        and dataset.attrs.get("time_axis_position") != "begin"
    ):
        account.doubts.append(
            f"{time.label!r} has no bounds, so each mean is taken to begin at its time. "
            f"{maker.name} often dates a mean at its end: for --zenith local, keep the bounds in "
            "the file."
        )
