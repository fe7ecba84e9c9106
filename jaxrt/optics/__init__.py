"""The types that media, solvers and scenes share, and the checks on their values."""

from ._arrays import as_array, broadcast_named, cast, jit_broadcasting, working_dtype
from ._checks import Checked, Range, Rule, Slip, Status, first_failure, quantity, screen, validate
from ._column import BATCH_ADVICE, Column, Illumination, Lambertian
from ._fluxes import Fluxes, Irradiance
from ._layers import Layers
from ._phase import (
    AbstractPhase,
    HenyeyGreenstein,
    LegendreSeries,
    PhaseMixture,
    Rayleigh,
    TwoTermHenyeyGreenstein,
    legendre,
)
from ._tabulated import TabulatedPhase

__all__ = [
    "BATCH_ADVICE",
    "AbstractPhase",
    "Checked",
    "Column",
    "Fluxes",
    "HenyeyGreenstein",
    "Illumination",
    "Irradiance",
    "Lambertian",
    "Layers",
    "LegendreSeries",
    "PhaseMixture",
    "Range",
    "Rayleigh",
    "Rule",
    "Slip",
    "Status",
    "TabulatedPhase",
    "TwoTermHenyeyGreenstein",
    "as_array",
    "broadcast_named",
    "cast",
    "first_failure",
    "jit_broadcasting",
    "legendre",
    "quantity",
    "screen",
    "validate",
    "working_dtype",
]
