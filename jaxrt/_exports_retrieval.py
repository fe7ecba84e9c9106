from .retrieval import (
    Covariance,
    Parameter,
    PerChannel,
    Retrieval,
    SurfaceRetrieval,
    log_density,
    retrieve,
    retrieve_surface,
    surface_parameters,
    surface_scene,
)
from .scene._random import random_scene

__all__ = [
    "Covariance",
    "Parameter",
    "PerChannel",
    "Retrieval",
    "SurfaceRetrieval",
    "log_density",
    "random_scene",
    "retrieve",
    "retrieve_surface",
    "surface_parameters",
    "surface_scene",
]
