"""From satellite pixels to snow and ice, by interpolation in a table of exact solutions."""

from ._air import AIR_RANGES, air_parameters, usual_bands
from ._covers import PIXEL_SURFACES, pixel_parameters
from ._fit import ReadyPixelModel
from ._model import PixelModel
from ._verdict import SURFACE_LABELS, best_fits

__all__ = [
    "AIR_RANGES",
    "PIXEL_SURFACES",
    "SURFACE_LABELS",
    "PixelModel",
    "ReadyPixelModel",
    "air_parameters",
    "best_fits",
    "pixel_parameters",
    "usual_bands",
]
