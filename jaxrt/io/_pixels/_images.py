"""The variables of an image, as satpy, SNAP or xarray writes them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import xarray as xr

from .._found import Account, Found
from .._grids import sources_of
from .._matching import Vocabulary, best_of, match_all
from .._netcdf import packing_step
from .._products import Product, any_fits


def with_map_coordinates(image: xr.Dataset) -> xr.Dataset:
    """With its places and its projection among the coordinates, which a result keeps."""
    projections = [x.attrs.get("grid_mapping") for x in image.data_vars.values()]
    names = "lat", "lon", "latitude", "longitude", *projections
    return image.set_coords([name for name in names if name in image.data_vars])


def _rules(recognised: Sequence[Product], name: str) -> dict[str, str]:
    return {
        key: x for product in recognised for key, x in product.reflectance.get(name, {}).items()
    }


def find_variables(
    image: xr.Dataset,
    vocabulary: Vocabulary,
    bands: Collection[str],
    names: Mapping[str, str],
    recognised: Sequence[Product],
    account: Account,
) -> dict[str, Found]:
    # All bands have the same standard name, so only their own names tell them apart.
    sources = [
        source._replace(standard_name="") if "reflectance" in source.standard_name else source
        for source in sources_of(image, recognised)
        if image[source.key].dtype.kind in "iuf" and source.key not in image.dims
    ]
    found = {}
    for quantity, each in match_all(sources, vocabulary, names, account).items():
        with account.gathering():
            found[quantity] = best_of(each, "The image", account)
    for one in (found[band] for band in bands if band in found):
        attrs = image[one.key].attrs
        for key, pattern in _rules(recognised, "only").items():
            if key in attrs and not any_fits({key: pattern}, attrs):
                raise ValueError(
                    f"{one.label} holds {attrs[key]}. Load it with {key}='reflectance'."
                )
    account.refuse()
    used = {one.key for one in found.values()}
    for name in image.data_vars:
        if name not in used:
            account.unread.setdefault(str(name), "")
    return {q: replace(x, step=packing_step(image.variables[x.key])) for q, x in found.items()}


def lacks_cosine(band: xr.DataArray, recognised: Sequence[Product]) -> bool:
    """Whether its product has left it undivided by the cosine of the sun's zenith angle."""
    makers = [x for x in recognised if any_fits(x.recognised.variable_attributes, band.attrs)]
    divided = _rules(makers, "divided")
    is_undivided = bool(divided) and not any_fits(divided, band.attrs)
    return is_undivided and _stated_level(band, recognised) is not False


def _stated_level(band: xr.DataArray, recognised: Sequence[Product]) -> bool | None:
    """Whether it says that it is at the top of the atmosphere, if it says either."""
    standard = str(band.attrs.get("standard_name", ""))
    if any_fits(_rules(recognised, "corrected"), band.attrs) or standard.startswith("surface_"):
        return False
    return True if standard.startswith("toa_") else None


def check_level(band: xr.DataArray, is_at_top: bool, recognised: Sequence[Product]) -> None:
    stated = _stated_level(band, recognised)
    if stated and not is_at_top:
        raise ValueError(f"{band.name} is at the top of the atmosphere. Add --top-of-atmosphere.")
    if stated is False and is_at_top:
        raise ValueError(
            f"{band.name} has been corrected for the air. Leave out --top-of-atmosphere, or load "
            "it without that correction."
        )
