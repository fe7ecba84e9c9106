from ._table_files import read_brdf_table, write_brdf_table
from .optics import FourierBRDF
from .scene._radiance import spectral_radiance, spectral_reflectance
from .solvers.radiance import (
    BRDFTable,
    Reflectance,
    brdf,
    fourier_brdf,
    radiance,
    radiance_at,
    reduce_forward_scattering,
    reflectance,
)

__all__ = [
    "BRDFTable",
    "FourierBRDF",
    "Reflectance",
    "brdf",
    "fourier_brdf",
    "radiance",
    "radiance_at",
    "read_brdf_table",
    "reduce_forward_scattering",
    "reflectance",
    "spectral_radiance",
    "spectral_reflectance",
    "write_brdf_table",
]
