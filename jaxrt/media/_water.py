"""Clear water: melt ponds and the sea."""

import math
from collections.abc import Sequence
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ..optics import REFLECTANCE, Layers, Rayleigh, as_array, quantity
from ._index import Index, water_index
from ._medium import HALF_SPACE_M, THICKNESS, AbstractMedium, spectral

_DEPOLARIZATION = 0.09


class _Water(AbstractMedium):
    """One layer of water at its freezing point. Every axis of `depth_m` is a batch axis."""

    depth_m: eqx.AbstractVar[Float[Array, "..."]]
    _salinity_ppt: eqx.AbstractClassVar[float]
    _scattering_at_500_nm_per_m: eqx.AbstractClassVar[float]

    @property
    def thickness_m(self) -> Float[Array, "... 1"]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.depth_m[..., None]

    @classmethod
    def _index(cls, wavelength_nm: Float[Array, "..."]) -> Index:
        return water_index(wavelength_nm, cls._salinity_ppt, -0.054 * cls._salinity_ppt)

    def _layers(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        depth_m = spectral(self.thickness_m)
        # Morel (1974).
        scattering_per_m = self._scattering_at_500_nm_per_m * (500 / wavelength_nm) ** 4.32
        return Layers(
            depth_m * self._index(wavelength_nm).absorption_per_m(wavelength_nm),
            depth_m * scattering_per_m,
            Rayleigh(jnp.asarray(_DEPOLARIZATION, depth_m.dtype)),
        )


class Pond(_Water):
    """Fresh melt water on the ice. A depth of zero is bare ice."""

    depth_m: Float[Array, "..."] = quantity(THICKNESS)

    _salinity_ppt: ClassVar[float] = 0.0
    _scattering_at_500_nm_per_m: ClassVar[float] = 0.00222


class Ocean(_Water):
    """Sea water, by default infinitely deep, on a Lambertian floor."""

    depth_m: Float[Array, "..."] = quantity(THICKNESS)
    floor_albedo: Float[Array, "..."] = quantity(REFLECTANCE)

    _salinity_ppt: ClassVar[float] = 34.0
    _scattering_at_500_nm_per_m: ClassVar[float] = 0.00288

    def __init__(
        self, depth_m: ArrayLike | Sequence = math.inf, floor_albedo: ArrayLike | Sequence = 0.0
    ) -> None:
        depth_m = as_array(depth_m)
        self.depth_m = jnp.where(depth_m == math.inf, HALF_SPACE_M, depth_m)
        self.floor_albedo = as_array(floor_albedo)
