from .media import (
    Aerosol,
    Atmosphere,
    GrainShape,
    IceCloud,
    PowerLawAbsorber,
    TabulatedAbsorber,
    WaterCloud,
    solar_spectrum,
    sun_position,
)

__all__ = [
    "Aerosol",
    "Atmosphere",
    "GrainShape",
    "IceCloud",
    "PowerLawAbsorber",
    "TabulatedAbsorber",
    "WaterCloud",
    "solar_spectrum",
    "sun_position",
]
