"""Media stacked into a column, its spectra and its energy budget."""

from ._bands import Bands
from ._budget import budget
from ._products import Budget, BudgetTotals, area_mean
from ._scene import Scene
from ._spectrum import SpectralIllumination, scene_column, spectrum, spectrum_at

__all__ = [
    "Bands",
    "Budget",
    "BudgetTotals",
    "Scene",
    "SpectralIllumination",
    "area_mean",
    "budget",
    "scene_column",
    "spectrum",
    "spectrum_at",
]
