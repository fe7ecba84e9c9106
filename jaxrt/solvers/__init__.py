"""From a `Column` to its light field. Nothing here knows of ice or wavelengths.

The files here are the front end that all methods share, and the folders hold the methods.
Equation numbers with no author refer to `docs/method.md`.
"""

from ._calls import DEFAULT_SOLVER, asymptotic_extinction, check_call, fluxes, fluxes_at
from ._depth import Pieces, Probe, cut_at, irradiance_within
from ._fluxes import Posed, blank, by_day, pose_fluxes, prepare, solve_posed, with_failures
from ._levels import without_cuts
from ._padding import solve_in_steps
from ._problem import AbstractSolver, Response
from ._radiance_calls import (
    brdf,
    fourier_brdf,
    radiance,
    radiance_at,
    reduce_forward_scattering,
    reflectance,
)
from .beam import paths_through_shells, shells_between
from .ordinates import (
    Air,
    AirTable,
    ColumnOperators,
    DiscreteOrdinates,
    Overlain,
    Sky,
    as_one_layer,
    sky_over,
    solver_for_air,
    tabulate_air,
    trimmed,
)

__all__ = [
    "DEFAULT_SOLVER",
    "AbstractSolver",
    "Air",
    "AirTable",
    "ColumnOperators",
    "DiscreteOrdinates",
    "Overlain",
    "Pieces",
    "Posed",
    "Probe",
    "Response",
    "Sky",
    "as_one_layer",
    "asymptotic_extinction",
    "blank",
    "brdf",
    "by_day",
    "check_call",
    "cut_at",
    "fluxes",
    "fluxes_at",
    "fourier_brdf",
    "irradiance_within",
    "paths_through_shells",
    "pose_fluxes",
    "prepare",
    "radiance",
    "radiance_at",
    "reduce_forward_scattering",
    "reflectance",
    "shells_between",
    "sky_over",
    "solve_in_steps",
    "solve_posed",
    "solver_for_air",
    "tabulate_air",
    "trimmed",
    "with_failures",
    "without_cuts",
]
