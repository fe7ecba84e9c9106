"""Every import from an unstable part of JAX, each with a way to do without it.

What is missing is None, and costs only time.
"""

import importlib
import operator
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

IMPORTS: list[tuple[str, str]] = []
"""The module and the name of each."""


def _optional(module: str, name: str) -> Any:
    IMPORTS.append((module, name))
    try:
        return operator.attrgetter(name)(importlib.import_module(module))
    except (ImportError, AttributeError):
        warnings.warn(
            f"JAX {jax.__version__} has no {module}.{name}. Results are the same, but may be "
            "slower. For full speed, update jaxrt or install an earlier JAX.",
            RuntimeWarning,
            stacklevel=1,
        )
        return None


_FOR_PRIMITIVES = (
    Primitive := _optional("jax.extend.core", "Primitive"),
    Var := _optional("jax.extend.core", "Var"),
    jaxpr_as_fun := _optional("jax.extend.core", "jaxpr_as_fun"),
    ShapedArray := _optional("jax.core", "ShapedArray"),
    Zero := _optional("jax.interpreters.ad", "Zero"),
    defbilinear := _optional("jax.interpreters.ad", "defbilinear"),
    deflinear2 := _optional("jax.interpreters.ad", "deflinear2"),
    is_undefined_primal := _optional("jax.interpreters.ad", "is_undefined_primal"),
    primitive_jvps := _optional("jax.interpreters.ad", "primitive_jvps"),
    primitive_transposes := _optional("jax.interpreters.ad", "primitive_transposes"),
    defvectorized := _optional("jax.interpreters.batching", "defvectorized"),
    primitive_batchers := _optional("jax.interpreters.batching", "fancy_primitive_batchers"),
    lower_fun := _optional("jax.interpreters.mlir", "lower_fun"),
    register_lowering := _optional("jax.interpreters.mlir", "register_lowering"),
)
HAS_PRIMITIVES = all(x is not None for x in _FOR_PRIMITIVES)
"""Without them, each kernel is a plain function of `jax.numpy` over all lanes at once."""

set_xla_metadata = _optional("jax.experimental.xla_metadata", "set_xla_metadata")
"""Without it, XLA gets no hints."""
serialize = _optional("jax.experimental.serialize_executable", "serialize")
deserialize_and_load = _optional("jax.experimental.serialize_executable", "deserialize_and_load")
least_cached_seconds = _optional("jax._src.config", "persistent_cache_min_compile_time_secs")
"""Without any of these three, no executable is kept on disk."""
TypedNdArray = _optional("jax._src.literals", "TypedNdArray")
"""Without it, each new shape of an input takes a small compilation."""
_Tracer = _optional("jax.core", "Tracer")
_take_current_trace = _optional("jax.extend.core", "take_current_trace")
_eval_context = _optional("jax.core", "eval_context")


def primitive(name: str, define: Callable[[Any], None], otherwise: Callable) -> Callable[..., Any]:
    """The `bind` of a new primitive, whose rules `define` registers, or else a plain function."""
    if not HAS_PRIMITIVES:
        return otherwise
    define(created := Primitive(name))
    return created.bind


def is_traced(tree: Any) -> bool:
    """Whether any of its leaves belongs to a `jit`, `vmap`, `grad` or the like."""
    if _Tracer is None:
        return any(type(x).__name__.endswith("Tracer") for x in jax.tree.leaves(tree))
    return any(isinstance(x, _Tracer) for x in jax.tree.leaves(tree))


def is_outside_traces() -> bool:
    """Whether no transformation is under way. The fallback sees only those that stage, as `jit`."""
    if _take_current_trace is None or _eval_context is None:
        return not is_traced(jnp.zeros(()) + 1)
    with _take_current_trace() as now, _eval_context(), _take_current_trace() as plain:
        return now is plain
