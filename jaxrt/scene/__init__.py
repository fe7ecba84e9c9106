"""Media stacked into a column, its spectra and its energy budget."""

from ._band_reflectance import band_reflectance
from ._bands import Bands, reference_amounts
from ._budget import BUDGET_ROWS, air_table, budget, budget_under
from ._products import Budget, BudgetTotals, area_mean
from ._radiance import spectral_radiance, spectral_reflectance
from ._random import SURFACES, random_scene
from ._scene import Scene
from ._sensor import SENSORS, Sensor
from ._slope import Tilts, apparent_albedo
from ._spectrum import SpectralIllumination, scene_column, spectrum, spectrum_at
from ._typical import SURFACE_TEMPERATURE, base_shares, completed_scene, typical_scene
from ._work import solves_of
from .climate import (
    BandFluxes,
    DeltaEddingtonBands,
    SnicarBands,
    band_fluxes,
    briegleb_light_scene,
    low_sun_factor,
    snicar_ad,
)

__all__ = [
    "BUDGET_ROWS",
    "SENSORS",
    "SURFACES",
    "SURFACE_TEMPERATURE",
    "BandFluxes",
    "Bands",
    "Budget",
    "BudgetTotals",
    "DeltaEddingtonBands",
    "Scene",
    "Sensor",
    "SnicarBands",
    "SpectralIllumination",
    "Tilts",
    "air_table",
    "apparent_albedo",
    "area_mean",
    "band_fluxes",
    "band_reflectance",
    "base_shares",
    "briegleb_light_scene",
    "budget",
    "budget_under",
    "completed_scene",
    "low_sun_factor",
    "random_scene",
    "reference_amounts",
    "scene_column",
    "snicar_ad",
    "solves_of",
    "spectral_radiance",
    "spectral_reflectance",
    "spectrum",
    "spectrum_at",
    "typical_scene",
]
