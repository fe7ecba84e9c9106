"""The undocumented hints that jaxrt gives to XLA's CPU backend. They change speed alone.

A version of XLA that misreads one can abort the process, so only tested versions get them.
"""

import functools
import warnings
from typing import Any, TypeVar

import jax
import jax.core
import jax.numpy as jnp
import jaxlib.version
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive, take_current_trace
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

_Tree = TypeVar("_Tree")

TESTED_JAXLIB = (0, 10), (0, 11), (0, 12)
"""CI runs the oldest and the newest of these with the hints, compiled as a user's code is."""
_SKIPPED_PASSES = (
    # This one would remove the barriers of `barrier` before XLA fuses.
    "cse_barrier_expander",
    # These take a sixth of the time to compile, and gain a small job nothing.
    "cpu-parallel-task-assigner",
    "reshape-mover",
    "simplify-conditional",
    "simplify-while-loops",
    "while-loop-constant-sinking",
    "while-loop-invariant-code-motion",
)
_QUICK: dict[str, Any] = {
    "xla_disable_hlo_passes": ",".join(_SKIPPED_PASSES),
    # Loading a program searches all of its instructions for each call to YNNPACK.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # Vectorising takes LLVM longer than it saves a small fit.
    "xla_cpu_prefer_vector_width": 32,
}


@functools.cache
def hints_are_tested() -> bool:
    """Whether this XLA gets the hints. If not, the first call warns."""
    if tuple(map(int, jaxlib.version.__version__.split(".")[:2])) in TESTED_JAXLIB:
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
    return jax.tree.map(functools.partial(_hint_p.bind, is_loop=False), results)


def as_one_loop(results: _Tree) -> _Tree:
    """Compile the loops in that call whole too, which spares the runtime a dispatch for each step.

    The call has to read every operand: XLA aborts the process on one that it does not.
    """
    return jax.tree.map(functools.partial(_hint_p.bind, is_loop=True), results)


def _hinted(result: Array, is_loop: bool) -> Any:
    if not hints_are_tested():
        return result
    hints = {"xla_cpu_small_call": "true"} if is_loop else {}
    return set_xla_metadata(result, inlineable="false", **hints)


# A primitive, so that only a program that is lowered for a CPU gets the hints.
_hint_p = Primitive("hint")
_hint_p.def_impl(lambda result, **_: result)
_hint_p.def_abstract_eval(lambda result, **_: result)
batching.defvectorized(_hint_p)
ad.deflinear2(_hint_p, lambda cotangent, *_, **__: [cotangent])
mlir.register_lowering(_hint_p, lambda _, result, **__: [result], cacheable=False)
mlir.register_lowering(_hint_p, mlir.lower_fun(_hinted, False), platform="cpu", cacheable=False)


def compiler_options(is_quick: bool, is_iterative: bool = False) -> dict[str, Any]:
    """Options for a CPU program that is either compiled quickly, or runs at full speed.

    LLVM's first level of optimisation gives these loops all their speed. Without it, they compile
    in under half the time. That suits a small job, unless it `is_iterative`.
    """
    if not hints_are_tested():
        return {}
    is_optimised = is_iterative or not is_quick
    is_optimised &= not jax.config.values["jax_disable_most_optimizations"]
    options = {"xla_backend_optimization_level": int(is_optimised)} | (_QUICK if is_quick else {})
    options["xla_llvm_disable_expensive_passes"] = True
    # The emitters of jaxlib 0.10 take twice as long as the older ones, for the same speed.
    is_oldest = jaxlib.version.__version__.startswith("0.10.")
    return options | ({"xla_cpu_use_fusion_emitters": False} if is_oldest else {})


def weakly_typed(values: np.ndarray | Array) -> Array:
    """An array that has no say in the precision, as a Python number has none."""
    if not (isinstance(values, np.ndarray) and is_outside_traces() and hints_are_tested()):
        return jnp.full(values.shape, 0.0).at[...].set(values)
    # The public way above compiles a small program for every new shape.
    from jax._src.literals import TypedNdArray

    kind = jax.core.ShapedArray(values.shape, values.dtype, weak_type=True)
    return jax.device_put(TypedNdArray(values, kind))


def is_outside_traces() -> bool:
    """Whether no `jit`, `vmap`, `grad` or the like is under way."""
    with take_current_trace() as now, jax.core.eval_context(), take_current_trace() as plain:
        return now is plain
