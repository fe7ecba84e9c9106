"""Loops over layers and branches, in the form that suits the platform."""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from ._contract import pick, put
from ._tuning import current_tuning

_Carry = TypeVar("_Carry")
_Out = TypeVar("_Out")
Count = Int[Array, ""] | None
"""How many of the first elements a loop has to visit. None is all of them."""
_MOST_REPEATED = 32


def recurrence(
    step: Callable[[_Carry, Any], tuple[_Carry, Any]], start: _Carry, xs: Any
) -> tuple[_Carry, Any]:
    """`lax.scan` for a cheap elementwise `step`.

    On an accelerator, each result of a short one repeats all steps up to its own. That is one
    launch, where a loop takes three for each step.
    """
    length = len(jax.tree.leaves(xs)[0])
    if not (current_tuning().few_launches and 1 < length <= _MOST_REPEATED):
        return lax.scan(step, start, xs)

    def up_to(is_before: list[Array], x: Any) -> tuple[_Carry, Any]:
        carry = start
        for n, is_taken in enumerate(is_before):
            new, _ = step(carry, jax.tree.map(operator.itemgetter(n), xs))
            carry = jax.tree.map(functools.partial(jnp.where, is_taken), new, carry)
        return step(carry, x)

    carries, results = jax.vmap(up_to)(list(np.tri(length, k=-1, dtype=bool).T[:-1]), xs)
    return jax.tree.map(operator.itemgetter(-1), carries), results


def map_layers(
    function: Callable[[Any, Any], _Out], shared: Any, layers: Any, count: Count = None
) -> _Out:
    """`function(shared, layer)` for each of `layers`, or at least for the first `count`.

    A CPU takes one layer at a time, to stay in cache. An accelerator makes lanes of them all.
    """
    length, *_, lanes = jax.tree.leaves(layers)[0].shape
    if not current_tuning().few_launches or length == 0:
        return scan_first(lambda _, layer: (None, function(shared, layer)), None, layers, count)[1]

    def as_lanes(x: Array) -> Array:
        x = jnp.moveaxis(jnp.broadcast_to(x, (length, *x.shape[1:-1], lanes)), 0, -2)
        return x.reshape(*x.shape[:-2], length * lanes)

    shared = jax.tree.map(lambda x: x if x.shape[-1] == 1 else as_lanes(x[None]), shared)
    found = function(shared, jax.tree.map(as_lanes, layers))
    return jax.tree.map(
        lambda x: jnp.moveaxis(x.reshape(*x.shape[:-1], length, lanes), -2, 0), found
    )


def if_any(is_needed: Bool[Array, "..."], correct: Callable[[_Out], _Out], values: _Out) -> _Out:
    """`correct(values)`, which changes only those that are marked. A CPU skips it if none are."""
    if not current_tuning().branches:
        return correct(values)
    # Without the checkpoint, reverse mode fills the branch's intermediates where it is skipped.
    return lax.cond(
        is_needed.any(), jax.checkpoint(correct, prevent_cse=False), lambda x: x, values
    )


def scan_first(
    step: Callable[[_Carry, Any], tuple[_Carry, Any]],
    start: _Carry,
    xs: Any,
    count: Count,
    reverse: bool = False,
) -> tuple[_Carry, Any]:
    """`lax.scan` over the first `count` of `xs`, or over all where that is quicker.

    The other results mean nothing. With a `count`, it has no gradient.
    """
    if count is None or not current_tuning().branches:
        return lax.scan(step, start, xs, reverse=reverse)
    # As a function of its own, the step is traced once for its shapes and for the loop.
    step, length = jax.jit(step), len(jax.tree.leaves(xs)[0])
    one = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), xs)
    blank = jax.tree.map(
        lambda y: jnp.ones((length, *y.shape), y.dtype), jax.eval_shape(step, start, one)[1]
    )

    def turn(done: Int[Array, ""], state: tuple[_Carry, Any]) -> tuple[_Carry, Any]:
        at = count - 1 - done if reverse else done
        carry, results = step(state[0], jax.tree.map(lambda x: pick(x, at), xs))
        return carry, jax.tree.map(lambda ys, y: put(ys, y, at), state[1], results)

    return lax.fori_loop(jnp.zeros_like(count), count, turn, (start, blank))


def map_needed(function: Callable[[Any], _Out], xs: Any, is_needed: Array | None = None) -> _Out:
    """`vmap`. A CPU skips the elements whose row of `is_needed` is all false, and gives zeros."""
    if is_needed is None or not current_tuning().branches:
        if len(jax.tree.leaves(xs)[0]) > 1:
            return jax.vmap(function)(xs)
        return jax.tree.map(lambda y: y[None], function(jax.tree.map(lambda x: x[0], xs)))
    # As a function of its own, it is traced once for its shapes and for the branch.
    function = jax.jit(function)

    def step(pair: tuple[Any, Array]) -> _Out:
        zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(function, pair[0]))
        return lax.cond(pair[1].any(), function, lambda _: zeros, pair[0])

    return lax.map(step, (xs, is_needed))
