"""How many lanes an accelerator's memory holds at a time."""

import math
from typing import Any

from . import _tuning
from ._compat import Var

# A multiple of this many lanes keeps every row aligned for the widest loads.
_ALIGNMENT = 128


def lanes_that_fit(jaxpr: Any, count: int) -> int:
    """The lanes to a chunk for a `jaxpr` that was traced with all `count` of them."""
    chunks = math.ceil(_most_alive(jaxpr) / _tuning.WORKING_BYTES)
    lanes = math.ceil(count / max(chunks, 1))
    return lanes if lanes < _ALIGNMENT else min(lanes + -lanes % _ALIGNMENT, count)


def _most_alive(jaxpr: Any) -> int:
    """The most bytes that are needed at once, if each equation stores its results."""
    alive = {x for x in jaxpr.jaxpr.outvars if isinstance(x, Var)}
    now = most = sum(map(_bytes, alive))
    for equation in reversed(jaxpr.eqns):
        if results := alive.intersection(equation.outvars):
            operands = {x for x in equation.invars if isinstance(x, Var)} - alive
            alive -= results
            alive |= operands
            now += sum(map(_bytes, operands))
            most = max(most, now)
            now -= sum(map(_bytes, results))
    return most


def _bytes(variable: Any) -> int:
    return variable.aval.size * variable.aval.dtype.itemsize
