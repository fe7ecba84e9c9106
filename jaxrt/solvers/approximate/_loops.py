"""What makes the loops of the two-stream solvers fast. Nothing here knows any physics."""

import functools
import math

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

SERIES_LIMIT = math.log(2) / 2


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
