"""Batched, differentiable radiative transfer of sunlight in air, snow, sea ice and ocean.

The names listed here are the public interface. The subpackages are internal.
"""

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
from .solvers import DiscreteOrdinates, asymptotic_extinction, fluxes, fluxes_at

__version__ = "0.1.0"

__all__ = [
    "Column",
    "DiscreteOrdinates",
    "Fluxes",
    "HenyeyGreenstein",
    "Illumination",
    "Irradiance",
    "Lambertian",
    "Layers",
    "LegendreSeries",
    "PhaseMixture",
    "Rayleigh",
    "Status",
    "TabulatedPhase",
    "TwoTermHenyeyGreenstein",
    "asymptotic_extinction",
    "fluxes",
    "fluxes_at",
]
