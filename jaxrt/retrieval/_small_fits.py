"""Fitting a few spectra one by one, in a program that is compiled quickly and for any number."""

import collections
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from ..optics import working_dtype
from ..programs import compile_for
from ..solvers import AbstractSolver

_Result = TypeVar("_Result")
_SOLVES_PER_FIT = 35
# The most seconds of fitting in a small job, and in all calls of one size. Compiling for speed
# takes some ten seconds more, and then halves the time of the fits.
_MOST_S, _MOST_IN_ALL_S = 6.0, 60.0
_calls = collections.Counter[int]()


def is_small_fit(wavelengths: int, solver: AbstractSolver) -> bool:
    """Whether a quick start counts for more than speed, for so many in all spectra and starts."""
    return _seconds(wavelengths, solver) < _MOST_S


def is_small_and_rare(wavelengths: int, solver: AbstractSolver) -> bool:
    """`is_small_fit`, until calls of this size have been repeated often. It counts them."""
    _calls[wavelengths] += 1
    in_all_s = _calls[wavelengths] * _seconds(wavelengths, solver)
    return is_small_fit(wavelengths, solver) and 0 < in_all_s < _MOST_IN_ALL_S


def _seconds(wavelengths: int, solver: AbstractSolver) -> float:
    return wavelengths * _SOLVES_PER_FIT * solver.quick_seconds(above=1, below=2)


def one_by_one(
    fit: Callable[[Any, Any], _Result], shared: Any, own: Any, axes: Any, batch: tuple[int, ...]
) -> _Result:
    """`fit(shared, own)` for each spectrum, outside `jit`.

    `axes` is a prefix of the tree `own`, and says how many last axes belong to one spectrum.
    """
    dtype = working_dtype(own)

    def in_rows(x: Any, count: int) -> np.ndarray:
        x, rest = np.asarray(x, bool if x.dtype == bool else dtype), x.shape[x.ndim - count :]
        return np.broadcast_to(x, batch + rest).reshape(math.prod(batch), *rest)

    def fit_row(row: int) -> _Result:
        arguments = shared, jax.tree.map(lambda x: x[row], rows)
        return compile_for(fit, arguments, is_quick=True, is_iterative=True)(*arguments)

    rows = jax.tree.map(in_rows, own, jax.tree.broadcast(axes, own))
    fits = map(fit_row, range(math.prod(batch)))
    return jax.device_put(jax.tree.map(lambda *x: np.reshape(x, batch + x[0].shape), *fits))
