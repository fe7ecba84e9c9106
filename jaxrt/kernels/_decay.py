"""Functions with removable singularities, right in value and derivatives through them."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ._fences import stored

SLOW = 0.25
"""A decay whose squared rate is under this is treated as a function of that square."""
_SERIES_LIMIT = 0.2
_TAYLOR_LIMIT, _TAYLOR_TERMS = 0.1, 9


def _tanhc_fraction(x_squared: Float[Array, "..."]) -> tuple[Array, Array]:
    """tanh(x) / x by Lambert's continued fraction, exact in float64 below the series limit."""
    q = x_squared
    return 135135 + q * (17325 + q * (378 + q)), 135135 + q * (62370 + q * (3150 + q * 28))


class Decay(NamedTuple):
    """exp(-k tau) and its relatives. All but `k` and `factor` are smooth in k^2."""

    k_squared: Float[Array, "..."]
    tau: Float[Array, "..."]
    k: Float[Array, "..."]
    """It is a stand-in where k^2 is under `SLOW` and k tau is small."""
    factor: Float[Array, "..."]
    """exp(-k tau), with the same stand-in for k."""
    half_tanh: Float[Array, "..."]
    """tanh(k tau / 2) / k."""
    tanh: Float[Array, "..."]
    """tanh(k tau) / k."""
    sech: Float[Array, "..."]


def decay_of(k_squared: Float[Array, "..."], tau: Float[Array, "..."]) -> Decay:
    x_squared = k_squared * (tau / 2) ** 2
    is_small = x_squared < _SERIES_LIMIT
    k = jnp.sqrt(jnp.where(is_small & (k_squared < SLOW), 1, k_squared))
    # XLA would take the square of this for a second exponential.
    factor = stored(jnp.exp(-k * tau))
    top, bottom = _tanhc_fraction(jnp.where(is_small, x_squared, 0))
    half = jnp.where(is_small, tau / 2 * top, 1 - factor) / jnp.where(
        is_small, bottom, k * (1 + factor)
    )
    squared = k_squared * half**2
    sech = jnp.where(is_small, 1 - squared, 2 * factor) / (
        1 + jnp.where(is_small, squared, factor**2)
    )
    return Decay(k_squared, tau, k, factor, half, half * (1 + sech), sech)


def decay_difference(
    gap: Float[Array, "..."], first: Float[Array, "..."], second: Float[Array, "..."]
) -> Float[Array, "..."]:
    """(first - second) / gap for `second = first exp(-gap)`, as the gap goes through 0."""
    is_close = gap**2 < 4 * _SERIES_LIMIT
    top, bottom = _tanhc_fraction(jnp.where(is_close, gap / 2, 0) ** 2)
    difference = jnp.where(is_close, (first + second) / 2 * top, first - second)
    return difference / jnp.where(is_close, bottom, gap)


def mean_decay(x: Float[Array, "..."], y: Float[Array, "..."]) -> Float[Array, "..."]:
    """The mean of exp(-t) for t between `x` and `y`."""
    return decay_difference(y - x, jnp.exp(-x), jnp.exp(-y))


def second_decay_difference(
    x: Float[Array, "..."], y: Float[Array, "..."], z: Float[Array, "..."]
) -> Float[Array, "..."]:
    """The second divided difference of exp(-t), however close its three points are."""
    u, v = y - x, z - x
    is_y_further = jnp.abs(u) > jnp.abs(v)
    gap = jnp.where(is_y_further, u, v)
    is_close = jnp.abs(gap) < _TAYLOR_LIMIT
    nearer = jnp.where(is_y_further, mean_decay(x, z), mean_decay(x, y))
    direct = (nearer - mean_decay(y, z)) / jnp.where(is_close, 1, gap)

    u, v = jnp.where(is_close, -u, 0), jnp.where(is_close, -v, 0)
    power, term, series = 1, 1, 1 / 2
    for n in range(1, _TAYLOR_TERMS):
        power = power * u
        term = term * v + power
        series = series + term * (1 / math.factorial(n + 2))
    return jnp.where(is_close, jnp.exp(-x) * series, direct)


def smooth_step(x: Float[Array, "..."], start: float, end: float) -> Float[Array, "..."]:
    """0 up to `start` and 1 from `end`, with a continuous derivative."""
    t = jnp.clip((x - start) / (end - start), 0, 1)
    return t**2 * (3 - 2 * t)
