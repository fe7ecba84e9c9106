"""Keeping the compiler from fusing what is faster apart."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import jax
from jax import lax
from jaxtyping import Array

from ._compat import ShapedArray, deflinear2, defvectorized, is_traced, primitive
from ._hints import as_one_loop, unchanged, unfused
from ._tuning import current_tuning, lower_by_platform

_In = ParamSpec("_In")
_Out = TypeVar("_Out")


def run_apart(function: Callable[..., Any], *operands: Any, is_loop: bool = False) -> Any:
    """Call `function` unfused, and a loop compiled whole, where the tuning asks for it."""
    if not current_tuning().fences:
        return function(*operands)
    is_loop = is_loop and all(x.size for x in jax.tree.leaves(operands))
    return (as_one_loop if is_loop else unfused)(_twice(function)(*operands))[0]


@functools.lru_cache(256)
def _twice(function: Callable[..., Any]) -> Any:
    """In a whole loop, jaxlib 0.10 fails to link a call that returns one large array alone."""
    return jax.jit(functools.wraps(function)(lambda *operands: (function(*operands),) * 2))


def _lower(*leaves: Array, tree: Any, types: Any, function: Callable, is_loop: bool) -> list[Array]:
    return jax.tree.leaves(run_apart(function, *tree.unflatten(leaves), is_loop=is_loop))


def _define(fence: Any) -> None:
    fence.multiple_results = True
    fence.def_abstract_eval(lambda *_, types, **__: types)
    lower_by_platform(fence, _lower)


_fence = primitive("fence", _define, _lower)


def fence(function: Callable[_In, _Out], is_loop: bool = False) -> Callable[_In, _Out]:
    """Compile `function` on its own. It has no derivative, and closes over no traced value.

    The same function object is traced only once for each type of its operands.
    """

    def fenced(*operands: Any) -> _Out:
        if not current_tuning().fences:
            return cast(Callable[..., _Out], function)(*operands)
        leaves, tree = jax.tree.flatten(operands)
        shapes, result_tree = jax.tree.flatten(_twice(function).eval_shape(*operands)[0])
        types = tuple(ShapedArray(x.shape, x.dtype) for x in shapes)
        results = _fence(*leaves, tree=tree, types=types, function=function, is_loop=is_loop)
        return result_tree.unflatten(results)

    return cast(Callable[_In, _Out], fenced)


def call_unfused(function: Callable[..., _Out], *operands: Any) -> _Out:
    """Call `function` as a loop of its own on a CPU, with its usual derivatives."""
    return unfused(jax.jit(function)(*operands))


def _define_stored(created: Any) -> None:
    created.def_impl(unchanged)
    created.def_abstract_eval(unchanged)
    defvectorized(created)
    deflinear2(created, lambda cotangent, _: [stored(cotangent)])
    lower_by_platform(created, functools.partial(run_apart, unchanged))


stored = primitive("stored", _define_stored, unchanged)
"""The identity, whose operand a CPU computes once instead of in each of its users."""


def barrier(values: _Out) -> _Out:
    """With the compact tuning, keep XLA from compiling the steps to `values` again for each use."""
    if not current_tuning().compact:
        return values
    return jax.tree.map(lambda x: lax.optimization_barrier(x) if is_traced(x) else x, values)


def fenced_loop(function: Callable[_In, _Out]) -> Callable[_In, _Out]:
    """`fence` for a loop of elementwise steps, with no branch and no custom call.

    It has to read every operand: XLA aborts the process on one that it does not.
    """
    return fence(function, is_loop=True)


def with_stored_tangents(values: _Out) -> _Out:
    """`values`, whose tangents a CPU computes once, in loops of their own.

    XLA otherwise repeats them in each user, and LLVM leaves so long a loop unvectorised.
    """
    return jax.tree.map(_with_stored_tangent, values) if current_tuning().fences else values


@jax.custom_jvp
def _with_stored_tangent(x: Array) -> Array:
    return x


_with_stored_tangent.defjvps(lambda tangent, *_: stored(tangent))
