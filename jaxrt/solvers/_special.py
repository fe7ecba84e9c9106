"""Functions with removable singularities, right in value and derivatives through them."""

import jax.numpy as jnp
from jaxtyping import Array, Float

_SERIES_LIMIT = 0.2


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
