"""The broad bands of SNICAR and of dEdd, and the sunlight that they average with."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...execution import compiled
from ...media import Optics, Snow, check_spectrum, read_table
from ...optics import IRRADIANCE, as_array, cast, screen, validate, working_dtype
from ...solvers import blank
from ...solvers.approximate import NEAR_INFRARED_NM
from .._bands import require, rising_wavelengths
from ._means import Grey, Shares, matched_to_albedo, weighted_by_albedo

_Sunlight = tuple[ArrayLike | Sequence, ArrayLike | Sequence, ArrayLike | Sequence]
_DIFFUSE_RADIUS = 0.8
_TABLE_KG_M3 = 100.0


class _Published(NamedTuple):
    """A scheme as its model runs it."""

    edges_nm: tuple[float, ...]
    profile: str
    near_infrared: tuple[tuple[float, ...], tuple[float, ...]]
    """The shares of the near-infrared bands in direct and in diffuse light."""


_SNICAR = _Published(
    (300, 700, 1000, 1200, 1500, 4000),
    "midlatitude_winter",
    ((0.49352, 0.18100, 0.12095, 0.20453), (0.58581, 0.20157, 0.10918, 0.10344)),
)
# The shares are the two ends of eq. 16.
_DEDD = _Published((300, 700, 1190, 4000), "subarctic_summer", ((0.67, 0.33), (0.78, 0.22)))


class SnowTable(NamedTuple):
    """Band optics of pure snow. Along `sky`, 0 is for direct light and 1 for diffuse light."""

    extinction_m2_kg: Float[Array, "... sky band"]
    single_scattering_albedo: Float[Array, "... sky band"]
    asymmetry: Float[Array, "... sky band"]


def _cells(
    edges_nm: np.ndarray, profile: str, sunlight: _Sunlight | None
) -> tuple[Float[np.ndarray, "node"], Float[np.ndarray, "sky node"]]:
    """The middles of narrow cells that fill the bands, and the light in each under both skies."""
    table = read_table("band_sunlight")
    known_nm = np.append(table["lower_nm"], table["upper_nm"][-1])
    spectra = [table[f"{profile}_{sky}"] for sky in ("clear", "cloudy")]
    cuts = np.unique(np.clip([*known_nm, *edges_nm], edges_nm[0], edges_nm[-1]))
    if sunlight is not None:
        known_nm, spectra = _integrated(*sunlight)
    # Each cell gets its part of every known cell that it overlaps.
    overlap = np.minimum(cuts[1:, None], known_nm[1:]) - np.maximum(cuts[:-1, None], known_nm[:-1])
    return (cuts[1:] + cuts[:-1]) / 2, np.stack(spectra) @ (overlap.clip(0) / np.diff(known_nm)).T


def _integrated(*sunlight: ArrayLike | Sequence) -> tuple[np.ndarray, list[np.ndarray]]:
    if len(sunlight) != 3:
        raise ValueError("sunlight must be (wavelength_nm, direct, diffuse), with both per nm.")
    known_nm, spectra = rising_wavelengths("sunlight's wavelengths", sunlight[0]), []
    for given in sunlight[1:]:
        per_nm = np.asarray(given, float)
        check_spectrum("Each spectrum of sunlight", known_nm, per_nm)
        require("A value of sunlight", per_nm, IRRADIANCE)
        spectra.append((per_nm[1:] + per_nm[:-1]) / 2 * np.diff(known_nm))
    return known_nm, spectra


class AbstractBandScheme(eqx.Module):
    """A way to solve once in each of a few broad bands. Build it outside `jit`."""

    edges_nm: Float[np.ndarray, "edge"]
    wavelength_nm: Float[np.ndarray, "band"]
    """The mean wavelength of the direct light in each band."""
    sunlight_w_m2: Float[np.ndarray, "sky band"]
    """The light that it averages with: 0 is the clear sky, and 1 the cloudy one."""
    weights: Float[np.ndarray, "2 sky band"]
    """Each band's share of the visible (0) and of the near-infrared (1) light, under each sky."""
    node_nm: Float[np.ndarray, "node"]
    """@private The wavelengths that it averages over."""
    shares: Float[np.ndarray, "sky band node"]
    """@private Each node's share of the light in each band."""

    def __init__(
        self, edges_nm: ArrayLike | Sequence, published: _Published, sunlight: _Sunlight | None
    ) -> None:
        edges = self.edges_nm = rising_wavelengths("edges_nm", edges_nm)
        self.node_nm, light = _cells(edges, published.profile, sunlight)
        is_inside = (self.node_nm > edges[:-1, None]) & (self.node_nm < edges[1:, None])
        light = light[:, None] * is_inside
        self.sunlight_w_m2 = light.sum(axis=-1)
        for band in np.flatnonzero((self.sunlight_w_m2 == 0).any(axis=0))[:1]:
            raise ValueError(
                f"The sunlight is zero from {edges[band]:g} to {edges[band + 1]:g} nm, so there is "
                "nothing to average with. Leave that band out, or give spectra that reach it."
            )
        self.shares = light / self.sunlight_w_m2[..., None]
        self.wavelength_nm = self.shares[0] @ self.node_nm
        is_visible = self.node_nm < NEAR_INFRARED_NM
        parts = np.stack([light @ is_visible, light @ ~is_visible])
        totals = parts.sum(axis=-1, keepdims=True)
        self.weights = parts / np.where(totals > 0, totals, 1)
        if sunlight is None and np.array_equal(edges, published.edges_nm):
            self.weights[1, :, 1:] = published.near_infrared

    @property
    def skies(self) -> Shares:
        """@private The `shares` under each sky for which it has a set of optics."""
        return jnp.asarray(self.shares)

    @abc.abstractmethod
    def averaged(self, optics: Grey) -> Grey:
        """@private The optics of snow, `(..., node, layer)`, as `(..., sky, band, layer)`."""

    def adjusted(self, snow: Snow, direct_fraction: Float[Array, "..."]) -> Snow:
        """@private The snow whose optics are used."""
        return snow

    def weights_under(self, direct_fraction: Float[Array, "..."]) -> Float[Array, "... 2 sky band"]:
        """@private The `weights` where this share of the near-infrared light is direct."""
        return jnp.asarray(self.weights)

    def snow_table(
        self, grain_radius_um: ArrayLike | Sequence, optics: Optics = "mie"
    ) -> SnowTable:
        """The table that a climate model keeps, for spheres of these radii."""
        snow = Snow(
            thickness_m=as_array(1),
            density_kg_m3=as_array(_TABLE_KG_M3),
            grain_radius_um=as_array(grain_radius_um)[..., None],
            optics=optics,
        )
        validate(snow)
        return _snow_table(self, snow)


@compiled
def _snow_table(scheme: AbstractBandScheme, snow: Snow) -> SnowTable:
    scheme, snow = cast((scheme, snow), working_dtype(snow))
    snow, status = screen(snow)
    grey = scheme.averaged(Grey.of(snow.optical_layers(jnp.asarray(scheme.node_nm)[:, None])))
    shape = (*snow.shape[:-1], 2, len(scheme.wavelength_nm))
    columns = grey.extinction / _TABLE_KG_M3, 1 - grey.coalbedo, grey.g
    return SnowTable(*(blank(jnp.broadcast_to(x[..., 0], shape), status) for x in columns))


class SnicarBands(AbstractBandScheme):
    """SNICAR's scheme (Dang et al. 2019, eq. 15), with optics for direct and for diffuse light.

    It averages with the clear and the cloudy sky of a mid-latitude winter, unless `sunlight` is
    `(wavelength_nm, direct, diffuse)` with spectra of your own, per nm. With both defaults the
    bands have their published weights; otherwise those follow from the sunlight.
    """

    def __init__(
        self,
        edges_nm: ArrayLike | Sequence = _SNICAR.edges_nm,
        *,
        sunlight: _Sunlight | None = None,
    ) -> None:
        super().__init__(edges_nm, _SNICAR, sunlight)

    def averaged(self, optics: Grey) -> Grey:
        return weighted_by_albedo(self.skies, optics)


class DeltaEddingtonBands(AbstractBandScheme):
    """The scheme of Icepack's dEdd (Dang et al. 2019, eqs. 16-19), with one set of optics.

    It averages with the clear sky of a subarctic summer, and allows for clouds through the share of
    the near-infrared light that is direct. `sunlight` and the weights are as for `SnicarBands`.
    """

    def __init__(
        self, edges_nm: ArrayLike | Sequence = _DEDD.edges_nm, *, sunlight: _Sunlight | None = None
    ) -> None:
        super().__init__(edges_nm, _DEDD, sunlight)

    @property
    def skies(self) -> Shares:
        return jnp.asarray(self.shares[:1])

    def averaged(self, optics: Grey) -> Grey:
        return matched_to_albedo(self.skies, optics)

    def adjusted(self, snow: Snow, direct_fraction: Float[Array, "..."]) -> Snow:
        factor = direct_fraction + _DIFFUSE_RADIUS * (1 - direct_fraction)
        radius_um = snow.optical_radius_um * factor[..., None]
        return dataclasses.replace(
            snow, grain_radius_um=radius_um, specific_surface_area_m2_kg=None
        )

    def weights_under(self, direct_fraction: Float[Array, "..."]) -> Float[Array, "... 2 1 band"]:
        direct, diffuse = jnp.split(jnp.asarray(self.weights), 2, axis=1)
        return diffuse + direct_fraction[..., None, None, None] * (direct - diffuse)
