"""Snow, and the granular layer on melting ice."""

from jaxtyping import Array, Float

from ..optics import Layers, Range, Slip, Status, quantity
from ._index import ice_index
from ._medium import GRAMS, PURE_ICE_KG_M3, RADIUS, THICKNESS, AbstractMedium, spectral
from ._spheres import spheres

_DENSITY = Range(5, PURE_ICE_KG_M3, Status.BAD_DENSITY, 300, "kg/m3", slips=(GRAMS,))
_PER_GRAM = Slip(300, 3000, "It looks like cm2/g: divide by 10.")
_SURFACE_AREA = Range(0.1, 300, Status.BAD_PARTICLE_SIZE, 20, "m2/kg", slips=(_PER_GRAM,))
_ASYMMETRY = 0.89


class Snow(AbstractMedium):
    """Ice grains in air. Give either their optical radius or their specific surface area."""

    thickness_m: Float[Array, "... layer"] = quantity(THICKNESS, axes=1)
    density_kg_m3: Float[Array, "... layer"] = quantity(_DENSITY, axes=1)
    grain_radius_um: Float[Array, "... layer"] | None = quantity(RADIUS, axes=1, default=None)
    specific_surface_area_m2_kg: Float[Array, "... layer"] | None = quantity(
        _SURFACE_AREA, axes=1, default=None
    )

    def __check_init__(self) -> None:
        if (self.grain_radius_um is None) == (self.specific_surface_area_m2_kg is None):
            raise ValueError(
                "Snow needs either grain_radius_um or specific_surface_area_m2_kg, and not both."
            )

    @property
    def _radius_um(self) -> Float[Array, "... layer"]:
        if self.specific_surface_area_m2_kg is not None:
            return 3e6 / (PURE_ICE_KG_M3 * self.specific_surface_area_m2_kg)
        assert self.grain_radius_um is not None
        return self.grain_radius_um

    def _layers(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        ice_m = spectral(self.thickness_m * self.density_kg_m3 / PURE_ICE_KG_M3)
        radius_um = spectral(self._radius_um)
        return spheres(ice_m, radius_um, ice_index(wavelength_nm), _ASYMMETRY, wavelength_nm)
