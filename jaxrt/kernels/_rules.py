"""Derivative rules that hold to any order.

`jax.custom_jvp` loses its rule inside a differentiated `scan`, so that a Hessian would reach the
fences and the Jacobi sweeps beneath it. A primitive keeps its rule.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.core
from jax.extend.core import Primitive
from jax.interpreters import ad
from jaxtyping import Array

from ._tuning import TUNINGS, lower_by_platform


def with_derivative(rule: Callable[..., Any]) -> Callable[[Callable], Callable[..., Any]]:
    """Make `function(tuning, *arrays)` a function of the arrays alone, with a derivative.

    `rule(tangents, *arrays)` gives the result and its tangent. An array that does not move has None
    as its tangent.
    """

    def decorate(function: Callable) -> Callable[..., Any]:
        primitive = Primitive(function.__name__)
        primitive.multiple_results = True
        flat = jax.jit(lambda *x: jax.tree.leaves(function(TUNINGS["accelerator"], *x)))
        lower_by_platform(primitive, lambda *x: jax.tree.leaves(function(*x)))

        @primitive.def_abstract_eval
        def _(*arguments: Any) -> list[Any]:
            results = jax.eval_shape(flat, *arguments)
            return [jax.core.ShapedArray(x.shape, x.dtype) for x in results]

        def jvp(arguments: tuple[Array, ...], tangents: tuple) -> tuple[list[Array], list[Array]]:
            moving = [None if isinstance(x, ad.Zero) else x for x in tangents]
            result, tangent = rule(moving, *arguments)
            return jax.tree.leaves(result), jax.tree.leaves(tangent)

        ad.primitive_jvps[primitive] = jvp

        @functools.wraps(function)
        def bound(*arguments: Array) -> Any:
            results = primitive.bind(*arguments)
            return results[0] if len(results) == 1 else tuple(results)

        return bound

    return decorate
