"""The one call that a public function makes, inside a caller's `jit` or outside it."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np

from ..kernels import is_outside_traces, is_traced
from ..optics import working_dtype
from ._executables import executable, jitted
from ._plan import Plan, Work, plan_for
from ._rows import in_blocks, on_host, per_column

_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable)
_DEBUGGING = "jax_disable_jit", "jax_debug_nans", "jax_debug_infs"


def _is_plain_call(arguments: Any) -> bool:
    """Whether this is a call on the CPU, outside any transformation, mesh or debugging mode."""
    leaves = [x for x in jax.tree.leaves(arguments) if isinstance(x, jax.Array)]
    return (
        is_outside_traces()
        and jax.default_backend() == "cpu"
        and jax.default_device.value is None
        and jax.sharding.get_abstract_mesh().empty
        and not any(getattr(jax.config, name) for name in _DEBUGGING)
        and not is_traced(leaves)
        and not any(x.committed for x in leaves)
    )


def plan_call(arguments: Any, work: Work | None) -> Plan | None:
    """None for a call that is not plain, which is compiled with the caller's own function."""
    return plan_for(work) if _is_plain_call(arguments) else None


def execute(
    function: Callable[..., _Result],
    inputs: tuple,
    *settings: Any,
    work: Work | None = None,
    rows: Callable[[tuple], tuple] = per_column,
    dtype: np.dtype | None = None,
    in_steps: Callable[..., _Result] | None = None,
) -> _Result:
    """`function(*inputs, *settings)`, compiled and cut as suits its `work`.

    `rows` marks what the rows of a block take from the `inputs`, which are then in `dtype`.
    `in_steps` is as for `in_blocks`.
    """
    arguments = *inputs, *settings
    if (plan := plan_call(arguments, work)) is None:
        return jitted(function)(*arguments)
    if work is None or plan.rows is None:
        return executable(function, arguments, plan.effort)(*arguments)
    marked = *rows(on_host(inputs, dtype or working_dtype(inputs))), *settings
    return jax.device_put(in_blocks(function, marked, work.batch, plan, in_steps))


def compiled(function: _Function) -> _Function:
    """`function` of positional arguments, as one call that is never cut."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return execute(function, arguments)

    return cast(_Function, call)


def uncompiled(function: Callable[[Any, Any], _Result], tree: Any) -> _Result:
    """`function(numpy, tree)` in a plain call, which compiles nothing, or else with `jax.numpy`."""
    if not _is_plain_call(tree):
        return function(jnp, tree)
    return jax.device_put(function(np, on_host(tree, working_dtype(tree))))
