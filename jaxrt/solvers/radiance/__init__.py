"""Radiance in any direction, and the reflectance that follows from it."""

from ._batch import check_solver, solve_radiance
from ._reduced import within_limit
from ._reflectance import Reflectance, Sun, solve_reflectance
from ._view import AbstractView, ForwardLimit, ReflectedView, View

__all__ = [
    "AbstractView",
    "ForwardLimit",
    "Reflectance",
    "ReflectedView",
    "Sun",
    "View",
    "check_solver",
    "solve_radiance",
    "solve_reflectance",
    "within_limit",
]
