"""Figures of results."""

from ._brdf import plot_brdf
from ._fits import plot_fits
from ._results import plot_result

__all__ = [
    "plot_brdf",
    "plot_fits",
    "plot_result",
]
