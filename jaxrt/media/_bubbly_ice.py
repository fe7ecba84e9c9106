"""Ice with spherical bubbles and brine pockets (Stamnes et al., eqs. 13-15)."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..optics import Layers, Range, Rule, Slip, Status, quantity
from ._brine import brine_salinity_ppt
from ._index import Index, ice_index, water_index
from ._medium import RADIUS, TEMPERATURE, THICKNESS, AbstractMedium, spectral
from ._spheres import spheres

_PERCENT = Slip(1, 1000, "Give fractions of 1, not percentages or parts per thousand.")
FRACTION = Range(0, 1, Status.BAD_VOLUME_FRACTION, 0, slips=(_PERCENT,))
_BUBBLE_ASYMMETRY = 0.85


def brine_asymmetry(relative_index: Float[Array, "..."]) -> Float[Array, "..."]:
    """The asymmetry of a large clear sphere whose index is close to that of its surroundings.

    A fit to Mie theory at a size parameter of 2500. The 0.997 of Stamnes et al. is its value for
    melting ice.
    """
    contrast = (relative_index - 1) ** 2
    return 0.999 - contrast * jnp.log1p(0.15 / (contrast + 1e-6))


class BubblyIce(AbstractMedium):
    """Lake, glacier or sea ice, from the volume fractions and effective radii of its inclusions.

    `temperature_c` sets the salinity of the brine, and so how sharply it scatters forward.
    """

    thickness_m: Float[Array, "... layer"] = quantity(THICKNESS, axes=1)
    bubble_fraction: Float[Array, "... layer"] = quantity(FRACTION, axes=1)
    bubble_radius_um: Float[Array, "... layer"] = quantity(RADIUS, axes=1)
    brine_fraction: Float[Array, "... layer"] = quantity(FRACTION, axes=1, default=0.0)
    brine_radius_um: Float[Array, "... layer"] = quantity(RADIUS, axes=1, default=200.0)
    temperature_c: Float[Array, "... layer"] = quantity(TEMPERATURE, axes=1, default=-1.0)

    def _joint_rules(self) -> list[Rule]:
        both = self.bubble_fraction + self.brine_fraction
        return [Rule("BubblyIce.bubble_fraction + brine_fraction", both, FRACTION, 1)]

    def _layers(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        ice, temperature_c = ice_index(wavelength_nm), spectral(self.temperature_c)
        brine = water_index(wavelength_nm, brine_salinity_ppt(temperature_c), temperature_c)
        in_ice = Index(brine.n / ice.n, brine.k)
        pockets = spheres(
            spectral(self.thickness_m * self.brine_fraction),
            spectral(self.brine_radius_um),
            in_ice,
            brine_asymmetry(in_ice.n),
            wavelength_nm,
        )
        bubbles = spheres(
            spectral(self.thickness_m * self.bubble_fraction),
            spectral(self.bubble_radius_um),
            None,
            _BUBBLE_ASYMMETRY,
            wavelength_nm,
        )
        both = pockets + bubbles
        ice_m = spectral(self.thickness_m * (1 - self.bubble_fraction - self.brine_fraction))
        absorption = both.absorption + ice_m * ice.absorption_per_m(wavelength_nm)
        return Layers(absorption, both.scattering, both.phase)
