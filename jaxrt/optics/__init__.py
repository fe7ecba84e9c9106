"""The types that media, solvers and scenes share, and the checks on their values."""

from ._arrays import as_array, broadcast_named, cast, jit_broadcasting, working_dtype
from ._checks import Checked, Range, Rule, Slip, Status, first_failure, quantity, screen, validate
from ._column import BATCH_ADVICE, COSINE, IRRADIANCE, REFLECTANCE, Column, Illumination, Lambertian
from ._fluxes import Fluxes, Irradiance
from ._layers import Layers
from ._phase import (
    LAYER_AXIS_ADVICE,
    AbstractPhase,
    HenyeyGreenstein,
    LegendreSeries,
    PhaseMixture,
    Rayleigh,
    TwoTermHenyeyGreenstein,
    legendre,
    with_batch_axis,
)
from ._tabulated import TabulatedPhase

__all__ = [
    "BATCH_ADVICE",
    "COSINE",
    "IRRADIANCE",
    "LAYER_AXIS_ADVICE",
    "REFLECTANCE",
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
    "with_batch_axis",
    "working_dtype",
]
