"""What makes the loops of the two-stream solvers fast. Nothing here knows any physics."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Float

from ...kernels import across_lanes

_In = TypeVar("_In")
_Out = TypeVar("_Out")
SERIES_LIMIT = math.log(2) / 2
_GROUP, _LEAST_GROUPED = 3, 64


def across_wide_lanes(function: Callable[[_In], _Out], inputs: _In, batch_ndim: int) -> _Out:
    """`across_lanes` in wider chunks, for a function that keeps no matrices in the cache.

    Each lane gets a group of neighbours along the last batch axis, if that is long enough.
    """
    axis = batch_ndim - 1
    count = max(x.shape[axis] for x in jax.tree.leaves(inputs)) if batch_ndim else 1
    if count < _LEAST_GROUPED:
        return across_lanes(function, inputs, batch_ndim)

    def grouped(x: Array) -> Array:
        if x.shape[axis] == 1:
            return jnp.expand_dims(x, batch_ndim)
        x = jnp.concatenate([x, lax.slice_in_dim(x, 0, -count % _GROUP, axis=axis)], axis)
        return x.reshape(*x.shape[:axis], x.shape[axis] // _GROUP, _GROUP, *x.shape[batch_ndim:])

    def widened(x: Array) -> Array:
        return lax.collapse(jnp.moveaxis(jnp.broadcast_to(x, (_GROUP, *x.shape[1:])), 0, -2), -2)

    def narrowed(x: Array) -> Array:
        return jnp.moveaxis(x.reshape(*x.shape[:-1], _GROUP, x.shape[-1] // _GROUP), -2, 0)

    def ungrouped(x: Array) -> Array:
        return lax.slice_in_dim(lax.collapse(x, axis, axis + 2), 0, count, axis=axis)

    def on_groups(groups: _In) -> _Out:
        return jax.tree.map(narrowed, function(jax.tree.map(widened, groups)))

    results = across_lanes(on_groups, jax.tree.map(grouped, inputs), batch_ndim)
    return jax.tree.map(ungrouped, results)


def apart(function: Callable[..., Array], *operands: Any) -> Any:
    """Call `function` as a loop of its own, which XLA would otherwise repeat for each use."""
    return set_xla_metadata(jax.jit(function)(*operands), inlineable="false")


def growth(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """(exp(x) - 1) / x, to rounding wherever |x| is below the series limit."""
    pairs = 6 if x.dtype == jnp.float64 else 4
    # Terms in pairs halve the chain of operations that wait for one another.
    terms = [
        1 / math.factorial(n) + x * (1 / math.factorial(n + 1)) for n in range(2 * pairs - 1, 0, -2)
    ]
    return functools.reduce(lambda total, term: total * x**2 + term, terms)


def split_exponent(x: Float[Array, "*shape"]) -> tuple[Array, Array]:
    """A power of two p and a remainder r below the series limit, with exp(x) = p exp(r).

    It is for negative x. Where exp(x) underflows, p is zero.
    """
    info = jnp.finfo(x.dtype)
    x = jnp.maximum(x, (info.minexp - 1) * math.log(2))
    twos = lax.round(lax.stop_gradient(x) / math.log(2), lax.RoundingMethod.TO_NEAREST_EVEN)
    # Adding 2^nmant leaves the biased exponent in the lowest bits, from where it is shifted up.
    biased = twos + (2.0**info.nmant + 1 - info.minexp)
    bits = lax.bitcast_convert_type(biased, f"int{info.bits}") << info.nmant
    return lax.bitcast_convert_type(bits, x.dtype), x - twos * math.log(2)


def exponential(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """exp(x) for negative x, at half the cost of XLA's own."""
    power, remainder = split_exponent(x)
    return power * (1 + remainder * growth(remainder))
