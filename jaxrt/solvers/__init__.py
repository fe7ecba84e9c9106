"""From a `Column` to its light field. Nothing here knows of ice or wavelengths."""

from ._depth import Probe, fluxes_at, irradiance_within
from ._discrete_ordinates import DiscreteOrdinates, asymptotic_extinction
from ._fluxes import DEFAULT_SOLVER, check_call, fluxes, solve_fluxes
from ._problem import AbstractSolver

__all__ = [
    "DEFAULT_SOLVER",
    "AbstractSolver",
    "DiscreteOrdinates",
    "Probe",
    "asymptotic_extinction",
    "check_call",
    "fluxes",
    "fluxes_at",
    "irradiance_within",
    "solve_fluxes",
]
