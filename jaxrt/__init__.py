"""Batched, differentiable radiative transfer of sunlight in air, snow, sea ice and ocean.

The names listed here are the public interface. The subpackages are internal.
"""

from ._version import __version__ as __version__
from .media import BubblyIce, Ocean, Pond, ScatteringIce, SeaIce, Snow
from .optics import (
    Column,
    Fluxes,
    HenyeyGreenstein,
    Illumination,
    Irradiance,
    Lambertian,
    Layers,
    LegendreSeries,
    PhaseMixture,
    Rayleigh,
    Status,
    TabulatedPhase,
    TwoTermHenyeyGreenstein,
)
from .scene import Scene, SpectralIllumination, scene_column, spectrum, spectrum_at
from .solvers import DiscreteOrdinates, asymptotic_extinction, fluxes, fluxes_at

__all__ = [
    "BubblyIce",
    "Column",
    "DiscreteOrdinates",
    "Fluxes",
    "HenyeyGreenstein",
    "Illumination",
    "Irradiance",
    "Lambertian",
    "Layers",
    "LegendreSeries",
    "Ocean",
    "PhaseMixture",
    "Pond",
    "Rayleigh",
    "ScatteringIce",
    "Scene",
    "SeaIce",
    "Snow",
    "SpectralIllumination",
    "Status",
    "TabulatedPhase",
    "TwoTermHenyeyGreenstein",
    "asymptotic_extinction",
    "fluxes",
    "fluxes_at",
    "scene_column",
    "spectrum",
    "spectrum_at",
]

from ._exports_atmosphere import *  # noqa: F403
from ._exports_radiance import *  # noqa: F403
from ._exports_retrieval import *  # noqa: F403
from ._exports_two_stream import *  # noqa: F403
