from .scene._band_fluxes import BandFluxes, band_fluxes, snicar_ad
from .scene._band_schemes import DeltaEddingtonBands, SnicarBands
from .scene._briegleb_light import briegleb_light_scene
from .scene._low_sun import low_sun_factor
from .solvers.approximate import DeltaEddington, FourStream, Toon, TwoStreamOrdinates

__all__ = [
    "BandFluxes",
    "DeltaEddington",
    "DeltaEddingtonBands",
    "FourStream",
    "SnicarBands",
    "Toon",
    "TwoStreamOrdinates",
    "band_fluxes",
    "briegleb_light_scene",
    "low_sun_factor",
    "snicar_ad",
]
