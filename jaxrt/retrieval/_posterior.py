"""What a fit knows, from the problem linearised at its optimum (optimal estimation)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._lapack import one_at_a_time
from ._parameters import Box
from ._search import UNIFORM_PRECISION, Point

# The data constrain a parameter if they at least halve its standard deviation.
_MOST_VARIANCE_LEFT = 0.25
# With no bounds and no prior, it has to be clear of every direction that the data do not see.
_MOST_VARIANCE_LEFT_IF_FREE = 1e-3


class Posterior(NamedTuple):
    covariance: Float[Array, "parameter parameter"]
    averaging_kernel: Float[Array, "parameter parameter"]
    unconstrained: Bool[Array, "parameter"]


def posterior(box: Box, point: Point) -> Posterior:
    """The inverse of the Hessian, except that no direction is wider than the bounds allow.

    Without that limit, a parameter that hardly acts would lend its vast variance to all that
    resemble it, through changes far outside its bounds.
    """
    sensitivity = jnp.linalg.norm(point.root, axis=0)
    # Beyond this many standard deviations of a parameter on its own, rounding decides.
    horizon = jnp.finfo(sensitivity.dtype).eps ** -0.5 / sensitivity
    width = jnp.minimum(box.upper - box.lower, horizon)
    is_open = width == horizon
    width = jnp.where(jnp.isfinite(width) & ~box.is_fixed, width, 1)

    _, singular, directions = one_at_a_time(lambda x: jnp.linalg.svd(x))(
        point.root * width[None, :]
    )
    variances = 1 / jnp.maximum(singular**2, UNIFORM_PRECISION)

    def along_directions(weights: Array) -> Array:
        return jnp.einsum("ki,k,kj->ij", directions, weights, directions, precision="highest")

    covariance, prior_precision = along_directions(variances), (box.prior_weight * width) ** 2
    kernel = along_directions(singular**2 * variances) - covariance * prior_precision[None, :]
    left = jnp.diagonal(covariance) * jnp.maximum(prior_precision, UNIFORM_PRECISION)
    is_endless = is_open & (prior_precision == 0) & (left > _MOST_VARIANCE_LEFT_IF_FREE)

    scale = width * box.slopes(box.values(point.position))
    inverse_scale = jnp.where(box.is_fixed, 0, 1 / scale)
    return Posterior(
        jnp.where(jnp.diag(is_endless), jnp.inf, covariance * jnp.outer(scale, scale)),
        kernel * jnp.outer(scale, inverse_scale),
        (is_endless | (left > _MOST_VARIANCE_LEFT)) & ~box.is_fixed,
    )
