"""The directions of the streams on each side of the surface (Jin 1995, section 2.1.2)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Scalar, Vector
from ..optics import gauss_nodes, legendre
from ._fresnel import refracted_cosine


class Streams(NamedTuple):
    """The streams of one hemisphere, from the most grazing to the steepest.

    The solver's unknown is psi = 2 pi sqrt(weight mu) I, which makes its matrices symmetric.
    """

    mu: Vector
    plane: Vector
    """sqrt(weight mu), whose product with psi is plane irradiance. Its squares add up to 1/2."""
    scalar: Vector
    """sqrt(weight / mu), whose product with psi is scalar irradiance."""
    polynomials: Float[Array, "order stream lane"]
    """The Legendre polynomials at `mu`."""


def _gauss(count: int, like: Scalar) -> tuple[Vector, Vector]:
    mu, weight = (
        jnp.broadcast_to(x.astype(like.dtype)[:, None], (count, len(like)))
        for x in gauss_nodes(count)
    )
    return mu, weight


def streams_above(count: int, orders: int, like: Scalar) -> Streams:
    """`count` double-Gauss streams, in the lanes and dtype of `like`."""
    mu, weight = _gauss(count, like)
    return Streams(mu, jnp.sqrt(weight * mu), jnp.sqrt(weight / mu), legendre(mu, orders))


def streams_below(above: Streams, count: int, index_excess: Scalar) -> Streams:
    """Trapped streams, then those of `above` refracted by the index 1 + `index_excess`."""
    n, refracted = 1 + index_excess, refracted_cosine(above.mu, index_excess)
    # The trapped streams are Gauss nodes on (0, span). Their energy belongs to the critical cone,
    # and span is what then makes all weights add up to 1. It is the critical cosine wherever the
    # streams resolve that, and stays finite as the index tends to 1, so no stream collapses.
    shortfall = (above.mu**2 + n**2) / (refracted * (n**2 * refracted + above.mu))
    span = 1 / (above.plane * above.scalar * shortfall).sum(axis=0)
    nodes, weight = _gauss(count - len(above.mu), index_excess)
    refracts = index_excess > 0
    critical = refracted_cosine(jnp.zeros_like(n), jnp.where(refracts, index_excess, 1))
    trapped_plane = jnp.where(refracts, critical, 0) * jnp.sqrt(weight * nodes)
    mu = jnp.concatenate([span * nodes, refracted])
    plane = jnp.concatenate([trapped_plane, above.plane / n])
    return Streams(mu, plane, plane / mu, legendre(mu, len(above.polynomials)))
