"""Media stacked into a column, and its spectra."""

from ._scene import Scene
from ._spectrum import SpectralIllumination, scene_column, spectrum, spectrum_at

__all__ = ["Scene", "SpectralIllumination", "scene_column", "spectrum", "spectrum_at"]
