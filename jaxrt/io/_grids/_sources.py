"""The variables of a Dataset as sources, and what its dimensions count."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from .._found import Found
from .._headings import parse_heading
from .._matching import Source
from .._netcdf import is_dated, valid_values
from .._products import Product, products
from .._units import words

_LAYER_WORDS = {"layer", "layers", "nilyr", "nslyr", "nlay", "lyr"}
_CATEGORY_WORDS = {"ncat", "category", "categories", "cat", "icecat"}
_MOST_SAMPLED, _MOST_STEPS_SAMPLED = 500_000, 5


def is_layer(dim: Hashable) -> bool:
    known = _LAYER_WORDS | {words(name) for x in products() for name in x.layer_dims}
    return not known.isdisjoint(words(str(dim)).split("_"))


def category_of(variable: xr.Variable) -> Hashable | None:
    known = _CATEGORY_WORDS | {words(name) for x in products() for name in x.category_dims}
    return next((dim for dim in variable.dims if words(str(dim)).split("_")[-1] in known), None)


def sources_of(dataset: xr.Dataset, recognised: Sequence[Product] = ()) -> list[Source]:
    """Each with its entry in the first of the `recognised` products that describes it."""
    spellings = {own: usual for x in recognised for own, usual in x.spellings.items()}

    def source(name: str, attrs: Mapping) -> Source:
        unit, standard, long = (
            str(attrs.get(key, "")).strip() for key in ("units", "standard_name", "long_name")
        )
        unit = unit or str(attrs.get("unit", attrs.get("Units", "")))
        # A conversion from GRIB writes this where CF has no name.
        standard = "" if standard == "unknown" else standard
        for product in recognised:
            if entry := product.entry(name, attrs):
                unit = spellings.get(unit, unit) or entry.unit * product.omits_units
                return Source(name, parse_heading(name, unit), standard, long, entry)
        return Source(name, parse_heading(name, spellings.get(unit, unit)), standard, long)

    return [source(str(name), x.attrs) for name, x in dataset.variables.items()]


def sample_of(variable: xr.Variable) -> xr.Variable:
    """All of a small variable, and an even spread of a large one."""
    if variable.size <= _MOST_SAMPLED:
        return variable
    if variable.ndim > 2:
        variable = variable[:: math.ceil(variable.shape[0] / _MOST_STEPS_SAMPLED)]
    last = variable.dims[-2:]
    step = math.ceil((variable.size / _MOST_SAMPLED) ** (1 / len(last)))
    return variable.isel(dict.fromkeys(last, slice(None, None, step)))


def differ(dataset: xr.Dataset, first: Found, second: Found) -> bool:
    """Whether two variables hold other values. Those that are left lazy are taken to."""
    a, b = (dataset.variables[x.key] for x in (first, second))
    if is_dated(a) or is_dated(b):
        return not a.equals(b)
    if a.chunks or b.chunks or a.sizes != b.sizes or first.over != second.over:
        return True
    pairs = (first, a), (second, b.transpose(*a.dims))
    ours, theirs = (found.read(valid_values(sample_of(x))) for found, x in pairs)
    return not np.allclose(ours, theirs, rtol=1e-4, atol=1e-6, equal_nan=True)
