"""From a spectrometer's channels to bands that are fit to be fitted."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..optics import as_array

PLAUSIBLE_ALBEDO = (-0.1, 1.2)
"""Noise carries an albedo past 0 and 1, and dropping all of those would bias it."""
CORRELATION_NM = 100.0
_INDEPENDENT_SHARE = 0.5
_NODES_IN_A_WIDE_BAND = 5


class ChannelBands(NamedTuple):
    wavelength_nm: Float[np.ndarray, "band"]
    """The median wavelength of its channels."""
    of_channel: Int[np.ndarray, "channel"]
    """The band that each channel is in, or -1."""
    channel_nm: Float[np.ndarray, "channel"]
    width_nm: Float[np.ndarray, "band"] | None = None
    """That of its channels, where they are themselves means over a range of wavelengths."""

    @property
    def node_count(self) -> int:
        """At how many wavelengths a model of all the bands is solved."""
        return len(self.wavelength_nm) * (1 if self.width_nm is None else _NODES_IN_A_WIDE_BAND)


def bands_of(
    channel_nm: Float[np.ndarray, "channel"],
    centre_nm: Float[np.ndarray, "centre"],
    channel_width_nm: Float[np.ndarray, "channel"] | None = None,
) -> ChannelBands:
    """Each channel joins the nearest centre within half the least step. Empty bands are dropped."""
    centre_nm = np.unique(centre_nm)
    if len(centre_nm) < 2:
        raise ValueError("A fit needs two or more wavelengths, such as 400:1000:10.")
    nearest = np.searchsorted((centre_nm[1:] + centre_nm[:-1]) / 2, channel_nm)
    inside = abs(channel_nm - centre_nm[nearest]) <= np.diff(centre_nm).min() / 2
    inside &= (centre_nm[0] <= channel_nm) & (channel_nm <= centre_nm[-1])
    used = np.unique(nearest[inside])
    if not used.size:
        raise ValueError(
            f"The spectra cover {channel_nm.min():g} to {channel_nm.max():g} nm, with no channel "
            f"at the wavelengths to fit, {centre_nm[0]:g} to {centre_nm[-1]:g} nm. Choose others."
        )
    of_channel = np.where(inside, np.searchsorted(used, nearest), -1)

    def medians(values: np.ndarray) -> np.ndarray:
        return np.round([np.median(values[of_channel == band]) for band in range(len(used))], 3)

    width_nm = None if channel_width_nm is None else medians(np.nan_to_num(channel_width_nm))
    return ChannelBands(medians(channel_nm), of_channel, channel_nm, width_nm)


def band_nodes(
    wavelength_nm: Float[ArrayLike, "band"], width_nm: Float[ArrayLike, "band"] | Sequence | None
) -> dict[str, Float[Array, "band node"]]:
    """The wavelengths at which a model is solved for each band, and their shares of its mean."""
    centre_nm = as_array(wavelength_nm)[:, None]
    if width_nm is None:
        return {"nm": centre_nm, "share": jnp.ones_like(centre_nm)}
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_IN_A_WIDE_BAND)
    half_nm = jnp.broadcast_to(as_array(width_nm), len(centre_nm))[:, None] / 2
    nm = centre_nm + half_nm * nodes.astype(half_nm.dtype)[None, :]
    return {"nm": nm, "share": jnp.broadcast_to(weights.astype(nm.dtype) / 2, nm.shape)}


def plausible(
    albedo: Float[np.ndarray, "..."], limits: tuple[float, float]
) -> Float[np.ndarray, "..."]:
    low, high = limits
    return np.where((low <= albedo) & (albedo <= high), albedo, np.nan)


def in_bands(
    albedo: Float[np.ndarray, "spectrum channel"], bands: ChannelBands, noise: float
) -> tuple[Float[np.ndarray, "spectrum band"], Float[np.ndarray, "spectrum band band"]]:
    """The median albedo of each band, which ignores a spike, and the covariance of those.

    `noise` stands for the errors of instrument and model. Most of those are smooth, and more bands
    do not average them away, so half of its variance is correlated. The scatter of a band's own
    channels comes on top, which takes the weight from a noisy end.
    """
    present = np.ma.masked_invalid(albedo)
    groups = [present[:, bands.of_channel == band] for band in range(len(bands.wavelength_nm))]
    median = np.ma.stack([np.ma.median(x, axis=1) for x in groups], axis=1).filled(np.nan)
    scatter = np.ma.stack([x.var(axis=1, ddof=1) / x.count(axis=1) for x in groups], axis=1)
    distance_nm = abs(bands.wavelength_nm[:, None] - bands.wavelength_nm)
    smooth = (1 - _INDEPENDENT_SHARE) * noise**2 * np.exp(-distance_nm / CORRELATION_NM)
    independent = _INDEPENDENT_SHARE * noise**2 + scatter.filled(0)
    return median, smooth + independent[:, None, :] * np.eye(len(groups))
