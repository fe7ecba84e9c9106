"""The directions of the streams on each side of the surface (Jin 1995, section 2.1.2)."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..kernels import Scalar, Vector, matvec
from ..optics import gauss_nodes, legendre_of_versine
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
    """sqrt(2l + 1) P_l(mu)."""
    leak: Float[Array, "order lane"] | None = None
    """The quadrature's error in the integral of each even polynomial, unless it is exact."""


def _norms(orders: int, dtype: np.dtype) -> Float[np.ndarray, "order 1 1"]:
    return np.sqrt(2 * np.arange(orders, dtype=dtype) + 1)[:, None, None]


def polynomials_at(mu: Vector, orders: int) -> Float[Array, "order _ lane"]:
    """sqrt(2l + 1) P_l(mu)."""
    return legendre_of_versine(1 - mu, orders) * _norms(orders, mu.dtype)


def fixed_streams(
    mu: Float[np.ndarray, "stream"], weight: Float[np.ndarray, "stream"], dtype: np.dtype
) -> Streams:
    """Gauss streams that all lanes share, with as many orders as both hemispheres have streams."""
    mu, weight, orders = mu[:, None], weight[:, None], 2 * len(mu)
    legendre = np.moveaxis(np.polynomial.legendre.legvander(mu, orders - 1), -1, 0)
    fields = mu, np.sqrt(weight * mu), np.sqrt(weight / mu), _norms(orders, mu.dtype) * legendre
    return Streams(*(jnp.asarray(x.astype(dtype)) for x in fields))


def streams_above(count: int, dtype: np.dtype) -> Streams:
    """`count` double-Gauss streams."""
    return fixed_streams(*gauss_nodes(count), dtype)


def streams_below(above: Streams, count: int, index_excess: Scalar) -> Streams:
    """Trapped streams, then those of `above` refracted by the index 1 + `index_excess`."""
    n, refracted = 1 + index_excess, refracted_cosine(above.mu, index_excess)
    # The trapped streams are Gauss nodes on (0, span). Their energy belongs to the critical cone,
    # and span is what then makes all weights add up to 1. It is the critical cosine wherever the
    # streams resolve that, and stays finite as the index tends to 1, so no stream collapses.
    shortfall = (above.mu**2 + n**2) / (refracted * (n**2 * refracted + above.mu))
    span = 1 / (above.plane * above.scalar * shortfall).sum(axis=0)
    nodes, weight = (x[:, None].astype(n.dtype) for x in gauss_nodes(count - len(above.mu)))
    refracts = index_excess > 0
    critical = refracted_cosine(jnp.zeros_like(n), jnp.where(refracts, index_excess, 1))
    trapped_plane = jnp.where(refracts, critical, 0) * np.sqrt(weight * nodes)
    mu = jnp.concatenate([span * nodes, refracted])
    plane = jnp.concatenate([trapped_plane, above.plane / n])
    scalar, polynomials = plane / mu, polynomials_at(mu, len(above.polynomials))
    leak = matvec(polynomials[::2], plane * scalar) - np.eye(len(above.mu), 1, dtype=n.dtype)
    return Streams(mu, plane, scalar, polynomials, leak)
