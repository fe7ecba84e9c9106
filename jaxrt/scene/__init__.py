"""Media stacked into a column, its spectra and its energy budget."""

from ._band_fluxes import BandFluxes, band_fluxes, snicar_ad
from ._band_schemes import DeltaEddingtonBands, SnicarBands
from ._bands import Bands
from ._briegleb_light import briegleb_light_scene
from ._budget import budget
from ._low_sun import low_sun_factor
from ._products import Budget, BudgetTotals, area_mean
from ._radiance import spectral_radiance, spectral_reflectance
from ._random import SURFACES, random_scene
from ._scene import Scene
from ._spectrum import SpectralIllumination, scene_column, spectrum, spectrum_at

__all__ = [
    "SURFACES",
    "BandFluxes",
    "Bands",
    "Budget",
    "BudgetTotals",
    "DeltaEddingtonBands",
    "Scene",
    "SnicarBands",
    "SpectralIllumination",
    "area_mean",
    "band_fluxes",
    "briegleb_light_scene",
    "budget",
    "low_sun_factor",
    "random_scene",
    "scene_column",
    "snicar_ad",
    "spectral_radiance",
    "spectral_reflectance",
    "spectrum",
    "spectrum_at",
]
