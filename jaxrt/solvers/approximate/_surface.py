"""The refracting surface, for solvers that do not resolve the directions of diffuse light."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .. import _fresnel as fresnel

_NODES = 16


class Surface(NamedTuple):
    """Its transmittances, and the beam under it."""

    sun: Float[Array, "..."]
    downward: Float[Array, "..."]
    """For isotropic light from above."""
    upward: Float[Array, "..."]
    """For isotropic light from below, much of which is totally reflected."""
    mu0_below: Float[Array, "..."]


def surface_of(n: Float[Array, "..."], k: Float[Array, "..."], mu0: Float[Array, "..."]) -> Surface:
    """The surface of a medium with the complex index n + ik."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    # Gauss nodes in sqrt(mu), because an index near 1 reflects only at grazing angles.
    root = (nodes + 1) / 2
    mu, weights = (jnp.asarray(x, n.dtype) for x in (root**2, 2 * root**3 * weights))
    reflected = (weights * (1 - fresnel.transmittance(mu, n[..., None], k[..., None]))).sum(-1)
    excess = fresnel.index_excess(n, k)
    return Surface(
        sun=fresnel.transmittance(mu0, n, k),
        downward=1 - reflected,
        upward=(1 - reflected) / (1 + excess) ** 2,
        mu0_below=fresnel.refracted_cosine(mu0, excess),
    )
