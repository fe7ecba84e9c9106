"""Work on the layers of each lane, done once for those that repeat the one above."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

from ._contract import Index, pick, put
from ._scan import Count, map_layers
from ._tuning import current_tuning

_Out = TypeVar("_Out")


def map_distinct(
    function: Callable[[Any, Any], _Out],
    shared: Any,
    layers: Any,
    count: Count,
    is_new: Bool[Array, "layer lane"],
) -> _Out:
    """`map_layers`, where a CPU that has a `count` takes only the layers that are new in a lane.

    Any other gets the result of the last new one, or failing that of the first. Layers that are the
    same can still move apart, so derivatives take them all.
    """
    if count is None or len(is_new) < 2 or not current_tuning().branches:
        return map_layers(function, shared, layers, count)

    @eqx.filter_custom_jvp
    def mapped(arrays: tuple, count: Index, is_new: Array) -> _Out:
        return _once_each(function, arrays[0], arrays[1], count, is_new)

    @mapped.def_jvp
    def _(primals: tuple, tangents: tuple) -> Any:
        def each(arrays: tuple) -> _Out:
            return map_layers(function, arrays[0], arrays[1], primals[1])

        return eqx.filter_jvp(each, primals[:1], tangents[:1])

    return mapped((shared, layers), count, is_new)


def _once_each(
    function: Callable[[Any, Any], _Out], shared: Any, layers: Any, count: Index, is_new: Array
) -> _Out:
    length, lanes = is_new.shape
    seen = jnp.cumulative_sum(is_new, axis=0, dtype=count.dtype)
    kinds = jnp.maximum(seen, 1)

    # As a function of its own, it is traced once for its shapes and for the loop.
    @jax.jit
    def solved(first: Array) -> _Out:
        at = jnp.minimum(first, length - 1)
        taken = jax.tree.map(lambda x: x[at, ..., jnp.arange(lanes)], layers)
        return function(shared, jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), taken))

    def turn(kind: Index, results: _Out) -> _Out:
        first, end = (x.sum(axis=0, dtype=count.dtype) for x in (seen < kind, seen <= kind))
        found = solved(first)

        def hand_out(at: Index, results: _Out) -> _Out:
            choose = functools.partial(jnp.where, pick(kinds, at) == kind)
            return jax.tree.map(lambda ys, y: put(ys, choose(y, pick(ys, at)), at), results, found)

        start = jnp.where(kind == 1, 0, first.min())
        return lax.fori_loop(start, jnp.minimum(end.max(), count), hand_out, results)

    blank = jax.tree.map(
        lambda y: jnp.ones((length, *y.shape), y.dtype), solved.eval_shape(seen[0])
    )
    return lax.fori_loop(jnp.ones_like(count), jnp.minimum(kinds.max(), count) + 1, turn, blank)
