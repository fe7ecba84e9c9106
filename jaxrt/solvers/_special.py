"""Functions with removable singularities, right in value and derivatives through them."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

_SERIES_LIMIT = 0.2
_TAYLOR_LIMIT, _TAYLOR_TERMS = 0.1, 9


def _tanhc(x_squared: Float[Array, "..."]) -> Float[Array, "..."]:
    """tanh(x) / x by Lambert's continued fraction, exact in float64 below the series limit."""
    q = x_squared
    return (135135 + q * (17325 + q * (378 + q))) / (135135 + q * (62370 + q * (3150 + q * 28)))


def half_hyperbolic(
    k_squared: Float[Array, "..."], tau: Float[Array, "..."]
) -> tuple[Float[Array, "..."], Float[Array, "..."]]:
    """tanh(k tau/2) / k and sech^2(k tau/2). They are smooth in k^2, though k is not."""
    x_squared = k_squared * (tau / 2) ** 2
    is_small = x_squared < _SERIES_LIMIT
    x_squared = jnp.where(is_small, x_squared, 0)
    tanhc = _tanhc(x_squared)
    k = jnp.sqrt(jnp.where(is_small, 1, k_squared))
    decay = jnp.exp(-k * tau)
    share = 1 / (1 + decay)
    return (
        jnp.where(is_small, tau / 2 * tanhc, (1 - decay) * share / k),
        jnp.where(is_small, 1 - x_squared * tanhc**2, 4 * decay * share**2),
    )


def decay_difference(
    gap: Float[Array, "..."], first: Float[Array, "..."], second: Float[Array, "..."]
) -> Float[Array, "..."]:
    """(first - second) / gap for `second = first exp(-gap)`, as the gap goes through 0."""
    is_close = gap**2 < 4 * _SERIES_LIMIT
    series = (first + second) / 2 * _tanhc(jnp.where(is_close, gap / 2, 0) ** 2)
    return jnp.where(is_close, series, (first - second) / jnp.where(is_close, 1, gap))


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
