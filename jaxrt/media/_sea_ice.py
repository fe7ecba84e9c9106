"""Sea ice from what is measured on a core (Jin 1995, section 3.1.2)."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..optics import Layers, Range, Status, cast, quantity, working_dtype
from ._brine import Phases, phases
from ._bubbly_ice import BubblyIce
from ._medium import GRAMS, RADIUS, TEMPERATURE, THICKNESS, AbstractMedium

_DENSITY = Range(200, 1050, Status.BAD_DENSITY, 900, "kg/m3", slips=(GRAMS,))
_SALINITY = Range(0, 100, Status.BAD_SALINITY, 5, "ppt")
_POCKETS_PER_UM3_PPT = 0.6e-9
# <r^3> / <r^2> of the bubbles of eq. 3.5, whose number falls as r^-1.24 from 0.1 to 2 mm.
_BUBBLE_RADIUS_UM = (2000**2.76 - 100**2.76) / 2.76 / ((2000**1.76 - 100**1.76) / 1.76)


class SeaIce(AbstractMedium):
    """Sea ice from its temperature, bulk salinity and density.

    Ice denser than it could be without gas has no bubbles. Ice so warm that more than half of its
    mass would be brine is held at half. Unless `brine_radius_um` is given, the brine is divided
    among 0.6 pockets per mm3 for each ppt of salt.
    """

    thickness_m: Float[Array, "... layer"] = quantity(THICKNESS, axes=1)
    temperature_c: Float[Array, "... layer"] = quantity(TEMPERATURE, axes=1)
    salinity_ppt: Float[Array, "... layer"] = quantity(_SALINITY, axes=1)
    density_kg_m3: Float[Array, "... layer"] = quantity(_DENSITY, axes=1)
    bubble_radius_um: Float[Array, "... layer"] = quantity(
        RADIUS, axes=1, default=_BUBBLE_RADIUS_UM
    )
    brine_radius_um: Float[Array, "... layer"] | None = quantity(RADIUS, axes=1, default=None)

    @property
    def _phases(self) -> Phases:
        state = cast(
            (self.temperature_c, self.salinity_ppt, self.density_kg_m3), working_dtype(self)
        )
        return phases(*jnp.broadcast_arrays(*state))

    def inclusions(self) -> BubblyIce:
        """The same ice, described by its bubbles and brine pockets."""
        found, radius_um = self._phases, self.brine_radius_um
        if radius_um is None:
            radius_um = jnp.cbrt(found.brine_per_ppt / (4 / 3 * math.pi * _POCKETS_PER_UM3_PPT))
        return BubblyIce(
            self.thickness_m,
            bubble_fraction=found.air,
            bubble_radius_um=self.bubble_radius_um,
            brine_fraction=found.brine,
            brine_radius_um=radius_um,
            temperature_c=self.temperature_c,
        )

    def _layers(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        return self.inclusions()._layers(wavelength_nm)
