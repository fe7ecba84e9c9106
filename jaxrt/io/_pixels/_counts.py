"""From a sensor's counts to reflectances: by the user's scale and offset, or by its product's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from .._found import Account, Found
from .._grids import sample_of
from .._netcdf import valid_values
from .._products import Product, Signs, products
from .._units import Conversion
from ._sensors import bands_of

SCALE, OFFSET = "reflectance_scale", "reflectance_offset"
# Snow, ice and water all reflect less than this in some band, unless there is an offset.
_DARKEST = 0.095


def _options(product: Product) -> str:
    scale, offset = (np.format_float_positional(product.counts[x]) for x in ("scale", "offset"))
    options = f"--set {SCALE}={scale} --set {OFFSET}={offset}"
    return f"For the counts of {product.name}, add {options} ({product.counts['remark']})."


def _converted(found: Found, scale: float | None, offset: float) -> Found:
    factor = found.conversion.factor if scale is None else scale
    unit = f"units of {factor:g}" + f" from {offset:g}" * bool(offset)
    return replace(found, conversion=Conversion(factor, offset), unit=unit, is_count=True)


def _check_whole(samples: Mapping[str, np.ndarray], found: Mapping[str, Found]) -> None:
    """Counts are whole numbers, or large ones if they were resampled."""
    small = [q for q, x in samples.items() if (x % 1 > 0).any() and np.nanmax(x) < 100]
    if 2 * len(small) > len(samples):
        raise ValueError(
            f"{found[small[0]].label!r} reaches only {np.nanmax(samples[small[0]]):g}, so it holds "
            f"no counts. If a point parts the thousands, remove it. Otherwise leave out {SCALE}."
        )


def as_reflectances(
    dataset: xr.Dataset,
    found: Mapping[str, Found],
    bands: Sequence[str],
    values: Mapping[str, float],
    account: Account,
) -> dict[str, Found]:
    """The bands `found`, with their conversions. Counts that nothing converts are refused."""
    scale, offset = values.get(SCALE), values.get(OFFSET, 0.0)
    if scale is not None and not 0 < scale < math.inf:
        raise ValueError(f"{SCALE} is {scale:g}, but must be positive.")
    if not -1 <= offset <= 1:
        raise ValueError(f"{OFFSET} is {offset:g}, but is added after the scale, as -0.1 is.")
    samples = {q: valid_values(sample_of(dataset.variables[x.key])) for q, x in found.items()}

    def known(read: Mapping[str, Found]) -> dict[str, np.ndarray]:
        # A count of 0 marks the pixels outside the swath.
        own = {q: x.read(samples[q][samples[q] != 0]) for q, x in read.items()}
        return {q: x[np.isfinite(x)] for q, x in own.items() if np.isfinite(x).any()}

    def too_large(read: Mapping[str, Found]) -> dict[str, float]:
        sizes = {q: float(np.median(abs(x))) for q, x in known(read).items()}
        return {q: size for q, size in sizes.items() if size > read[q].meaning.possible[1]}

    product = next(
        (x for x in products() if x.counts and bands_of(x.counts["sensor"]) == tuple(bands)), None
    )
    labelled = xr.Dataset(dict.fromkeys((x.label for x in found.values()), 0), attrs=dataset.attrs)
    is_known = product is not None and product.shows(Signs(**product.counts["known_by"]), labelled)
    if product and is_known and scale is None and too_large(found):
        scale, offset = product.counts["scale"], values.get(OFFSET, product.counts["offset"])
        account.products.append(product.name)
    if scale is not None and scale < 1e-3:
        _check_whole(samples, found)
    read = dict(found)
    if scale is not None or offset:
        read = {q: _converted(x, scale, offset) for q, x in found.items()}
    for quantity, size in list(too_large(read).items())[:1]:
        advice = _options(product) if product else f"For counts, add --set {SCALE}=0.0001."
        raise ValueError(
            f"{read[quantity].label!r} is around {size:.4g}, which is no reflectance from 0 to 1. "
            f"{advice} For per cent, add --set {SCALE}=0.01. Radiance has to be converted first."
        )
    if product and scale == product.counts["scale"] and not offset and OFFSET not in values:
        darkest = min((x.min() for x in known(read).values()), default=0)
        if is_known or darkest > _DARKEST:
            fact = f"No reflectance is under {darkest:.2f}, as in counts that have an offset."
            account.doubts.append(f"{fact} {_options(product)}")
    return read
