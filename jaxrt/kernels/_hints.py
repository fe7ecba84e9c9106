"""The undocumented hints that jaxrt gives to XLA's CPU backend. They change speed alone.

A version of XLA that misreads one can abort the process, so only tested versions get them.
"""

import functools
import warnings
from importlib.metadata import version
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from . import _compat

_Tree = TypeVar("_Tree")

TESTED_JAXLIB = (0, 10), (0, 11), (0, 12)
"""CI runs the oldest and the newest of these with the hints, compiled as a user's code is."""


@functools.cache
def jaxlib_version() -> tuple[int, ...]:
    return tuple(map(int, version("jaxlib").split(".")[:2]))


@functools.cache
def hints_are_tested() -> bool:
    """Whether this XLA gets the hints. If not, the first call warns."""
    if jaxlib_version() in TESTED_JAXLIB:
        return True
    newest = ".".join(map(str, TESTED_JAXLIB[-1]))
    warnings.warn(
        f"jaxrt's tuning for CPUs has not been tested with JAX {jax.__version__}, so it is left "
        f"out. Results are the same, but slower. For full speed, update jaxrt or install "
        f"'jax=={newest}.*'.",
        RuntimeWarning,
        stacklevel=1,
    )
    return False


def unfused(results: _Tree) -> _Tree:
    """Keep the `jit` call that has just given these `results` as a loop of its own.

    XLA otherwise fuses it into its consumers, and computes it again for each use.
    """
    return jax.tree.map(functools.partial(_hint, is_loop=False), results)


def as_one_loop(results: _Tree) -> _Tree:
    """Compile the loops in that call whole too, which spares the runtime a dispatch for each step.

    The call has to read every operand: XLA aborts the process on one that it does not.
    """
    return jax.tree.map(functools.partial(_hint, is_loop=True), results)


def _hinted(result: Array, is_loop: bool) -> Any:
    if _compat.set_xla_metadata is None or not hints_are_tested():
        return result
    hints = {"xla_cpu_small_call": "true"} if is_loop else {}
    return _compat.set_xla_metadata(result, inlineable="false", **hints)


def unchanged(result: Any, **_: Any) -> Any:
    return result


def _define(hint: Any) -> None:
    hint.def_impl(unchanged)
    hint.def_abstract_eval(unchanged)
    _compat.defvectorized(hint)
    _compat.deflinear2(hint, lambda cotangent, *_, **__: [cotangent])
    _compat.register_lowering(hint, lambda _, result, **__: [result], cacheable=False)
    on_a_cpu = _compat.lower_fun(_hinted, False)
    _compat.register_lowering(hint, on_a_cpu, platform="cpu", cacheable=False)


# A primitive, so that only what is lowered for a CPU gets the hints.
_hint = _compat.primitive("hint", _define, unchanged)


def weakly_typed(values: np.ndarray | Array) -> Array:
    """An array that has no say in the precision, as a Python number has none."""
    typed: Any = _compat.TypedNdArray
    is_known = typed is not None and _compat.HAS_PRIMITIVES and hints_are_tested()
    if not (is_known and isinstance(values, np.ndarray) and _compat.is_outside_traces()):
        return jnp.full(values.shape, 0.0).at[...].set(values)
    # The public way above compiles for every new shape.
    kind = _compat.ShapedArray(values.shape, values.dtype, weak_type=True)
    return jax.device_put(cast(Any, typed)(values, kind))
