"""From the physical state of each medium to its `Layers`. Nothing here knows of solvers."""

from ._bubbly_ice import BubblyIce
from ._index import WAVELENGTH, Index, ice_index
from ._medium import AbstractMedium
from ._scattering_ice import ScatteringIce
from ._sea_ice import SeaIce
from ._snow import Snow
from ._water import Ocean, Pond

__all__ = [
    "WAVELENGTH",
    "AbstractMedium",
    "BubblyIce",
    "Index",
    "Ocean",
    "Pond",
    "ScatteringIce",
    "SeaIce",
    "Snow",
    "ice_index",
]
