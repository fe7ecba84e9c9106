"""From a `Column` to its light field. Nothing here knows of ice or wavelengths."""

from ._depth import Probe, fluxes_at, irradiance_within
from ._discrete_ordinates import DiscreteOrdinates, asymptotic_extinction
from ._fluxes import DEFAULT_SOLVER, blank, check_call, fluxes, prepare, solve_fluxes, with_failures
from ._levels import solve_with_depths
from ._overlying import Overlain
from ._problem import AbstractSolver, Response

__all__ = [
    "DEFAULT_SOLVER",
    "AbstractSolver",
    "DiscreteOrdinates",
    "Overlain",
    "Probe",
    "Response",
    "asymptotic_extinction",
    "blank",
    "check_call",
    "fluxes",
    "fluxes_at",
    "irradiance_within",
    "prepare",
    "solve_fluxes",
    "solve_with_depths",
    "with_failures",
]
