"""Derivative rules that hold to any order."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from ._compat import ShapedArray, Zero, primitive, primitive_jvps
from ._fences import stored
from ._tuning import lower_by_platform

_System = TypeVar("_System")
_Factors = TypeVar("_Factors")
_Unknowns = TypeVar("_Unknowns")


def with_derivative(rule: Callable[..., Any]) -> Callable[[Callable], Callable[..., Any]]:
    """Make `function` of arrays a primitive, which has the derivative that `rule` gives.

    `rule(tangents, *arrays)` gives the result and its tangent. An array that does not move has None
    as its tangent. Keyword arguments are static, and go to both.

    `jax.custom_jvp` loses its rule inside a differentiated `scan`, so that a Hessian would reach
    the fences and the Jacobi sweeps beneath it. A primitive keeps its rule.
    """

    def decorate(function: Callable) -> Callable[..., Any]:
        @functools.cache
        def flat(**options: Any) -> Any:
            return jax.jit(lambda *x: jax.tree.leaves(function(*x, **options)), inline=True)

        def result_types(*arguments: Any, **options: Any) -> list[Any]:
            return [ShapedArray(x.shape, x.dtype) for x in flat(**options).eval_shape(*arguments)]

        def jvp(arguments: tuple[Array, ...], tangents: tuple, **options: Any) -> tuple[list, list]:
            moving = [None if type(x) is Zero else x for x in tangents]
            result, tangent = rule(moving, *arguments, **options)
            return jax.tree.leaves(result), jax.tree.leaves(tangent)

        def define(created: Any) -> None:
            created.multiple_results = True
            created.def_abstract_eval(result_types)
            lower_by_platform(created, lambda *x, **options: flat(**options)(*x))
            primitive_jvps[created] = jvp

        def with_custom_jvp(*arguments: Array, **options: Any) -> list[Array]:
            plain = jax.custom_jvp(flat(**options))
            plain.defjvp(functools.partial(jvp, **options))
            return plain(*arguments)

        bind = primitive(function.__name__, define, with_custom_jvp)

        @functools.wraps(function)
        def bound(*arguments: Array, **options: Any) -> Any:
            results = bind(*arguments, **options)
            return results[0] if len(results) == 1 else tuple(results)

        return bound

    return decorate


def solve_symmetric(
    system: _System,
    residual: Callable[[_System, _Unknowns, bool], _Unknowns],
    factorise: Callable[[_System], _Factors],
    solve: Callable[[_System, _Factors], _Unknowns],
    solve_for: Callable[[_System, _Factors, _Unknowns], _Unknowns],
) -> _Unknowns:
    """The solution of M x = b for a symmetric M, where only `residual` is ever differentiated.

    `residual(system, x, with_b)` is M x - b, or M x. `solve` gives the solution itself, and
    `solve_for` that for another b. Do not call this inside a `scan`.
    """

    @jax.custom_jvp
    def solution(system: _System, factors: _Factors) -> _Unknowns:
        return solve(system, factors)

    def with_tangent(primals: tuple, tangents: tuple) -> tuple[_Unknowns, _Unknowns]:
        (system, factors), x = primals, solution(*primals)
        moves = jax.tree.map(lambda tangent: not isinstance(tangent, SymbolicZero), tangents[0])
        moving, fixed = eqx.partition(system, moves)
        _, drift = jax.jvp(
            lambda moving: residual(eqx.combine(moving, fixed), x, True),
            (moving,),
            (eqx.filter(tangents[0], moves),),
        )
        # One array: JAX cannot differentiate the solve if only some of several arrays move.
        # Fused into that, the residual would take three times as long.
        drift, unravel = ravel_pytree(jax.tree.map(lambda x: stored(-x), drift))
        return x, unravel(
            lax.custom_linear_solve(
                lambda y: ravel_pytree(residual(system, unravel(y), False))[0],
                drift,
                lambda _, b: ravel_pytree(solve_for(system, factors, unravel(b)))[0],
                symmetric=True,
            )
        )

    solution.defjvp(with_tangent, symbolic_zeros=True)
    return solution(system, factorise(lax.stop_gradient(system)))
