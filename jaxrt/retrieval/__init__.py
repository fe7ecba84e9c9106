"""From measurements back to the state that gave them, with its uncertainty."""

from ._bands import PLAUSIBLE_ALBEDO, ChannelBands, bands_of, in_bands, plausible
from ._channels import PerChannel
from ._choice import FITTING_SOLVER, SurfaceRetrieval, check_surfaces, retrieve_surface
from ._density import log_density
from ._measurements import Covariance
from ._parameters import Parameter, unknown_offset
from ._retrieve import Retrieval, retrieve
from ._small_fits import is_small_fit
from ._surfaces import (
    ABSENT,
    SURFACES,
    TILTS,
    optional_parameters,
    surface_parameters,
    surface_scene,
    unknown_slope,
)
from ._transmittance import check_transmittance, fit_transmittance, transmittance_parameters

__all__ = [
    "ABSENT",
    "FITTING_SOLVER",
    "PLAUSIBLE_ALBEDO",
    "SURFACES",
    "TILTS",
    "ChannelBands",
    "Covariance",
    "Parameter",
    "PerChannel",
    "Retrieval",
    "SurfaceRetrieval",
    "bands_of",
    "check_surfaces",
    "check_transmittance",
    "fit_transmittance",
    "in_bands",
    "is_small_fit",
    "log_density",
    "optional_parameters",
    "plausible",
    "retrieve",
    "retrieve_surface",
    "surface_parameters",
    "surface_scene",
    "transmittance_parameters",
    "unknown_offset",
    "unknown_slope",
]
