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
from .scene import Bands, Budget, BudgetTotals, area_mean, budget

__all__ = [
    "Aerosol",
    "Atmosphere",
    "Bands",
    "Budget",
    "BudgetTotals",
    "GrainShape",
    "IceCloud",
    "PowerLawAbsorber",
    "TabulatedAbsorber",
    "WaterCloud",
    "area_mean",
    "budget",
    "solar_spectrum",
    "sun_position",
]
