"""The directions of the streams on each side of the surface (eqs. 6 and 7)."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...kernels import Vector, contract, fenced_loop, matvec, with_derivative
from ...optics import gauss_nodes, legendre_of_versine
from ..surface import Surface


class Streams(NamedTuple):
    """The streams of one hemisphere, from the most grazing to the steepest.

    The solver's unknown is psi = 2 pi sqrt(weight mu) I, which makes its matrices symmetric
    (eq. 8).
    """

    mu: Vector
    plane: Vector
    """Psi times this sqrt(weight mu) is plane irradiance. Its squares add up to 1/2."""
    scalar: Vector
    """Psi times this sqrt(weight / mu) is scalar irradiance."""
    polynomials: Float[Array, "order stream lane"]
    """The normalised Legendre polynomials, sqrt(2l + 1) P_l(mu)."""
    error: Float[Array, "order lane"] | None = None
    """The quadrature's error in the integral of each even polynomial, unless it is exact."""
    directions: "Streams | None" = None
    """The streams themselves, where all of the above has several rows to each (eq. 45)."""

    @property
    def scalar_streams(self) -> "Streams":
        return self if self.directions is None else self.directions

    @property
    def rows(self) -> int:
        """How many each stream has."""
        return len(self.mu) // len(self.scalar_streams.mu)


def _norms(orders: int, dtype: np.dtype) -> Float[np.ndarray, "order 1 1"]:
    return np.sqrt(2 * np.arange(orders, dtype=dtype) + 1)[:, None, None]


def _polynomials_tangent(tangents: list[Vector], mu: Vector, *, orders: int) -> tuple[Array, Array]:
    """The slope of P_l is the sum of (2k + 1) P_k for k = l - 1, l - 3 and so on."""
    values, norms = polynomials_at(mu, orders=orders), _norms(orders, mu.dtype)
    gap = np.subtract.outer(range(orders), range(orders))[..., None]
    series = ((gap > 0) & (gap % 2 == 1)) * norms * norms[:, 0]
    return values, contract("lk,kj->lj", jnp.asarray(series), values) * tangents[0][None]


@with_derivative(_polynomials_tangent)
def polynomials_at(mu: Vector, *, orders: int) -> Float[Array, "order _ lane"]:
    """The normalised Legendre polynomials sqrt(2l + 1) P_l(mu), for the first `orders` l."""
    in_one_loop = fenced_loop(functools.partial(legendre_of_versine, count=orders))
    return in_one_loop(1 - mu) * _norms(orders, mu.dtype)


def fixed_streams(
    mu: Float[np.ndarray, "stream"], weight: Float[np.ndarray, "stream"], dtype: np.dtype
) -> Streams:
    """Gauss streams that all lanes share, with as many orders as both hemispheres have streams."""
    mu, weight, orders = mu[:, None], weight[:, None], 2 * len(mu)
    legendre = np.moveaxis(np.polynomial.legendre.legvander(mu, orders - 1), -1, 0)
    fields = mu, np.sqrt(weight * mu), np.sqrt(weight / mu), _norms(orders, mu.dtype) * legendre
    return Streams._make([*(jnp.asarray(x.astype(dtype)) for x in fields), None, None])


def streams_above(count: int, dtype: np.dtype) -> Streams:
    """The double-Gauss quadrature, with `count` streams to a hemisphere."""
    return fixed_streams(*gauss_nodes(count), dtype)


def streams_below(above: Streams, count: int, surface: Surface) -> Streams:
    """Trapped streams, then those of `above` as `surface` refracts them."""
    n, refracted = surface.real_index, surface.cosine_below(above.mu)
    # The trapped streams are Gauss nodes on (0, span). Their energy belongs to the critical cone,
    # and span is what then makes all weights add up to 1. It is the critical cosine wherever the
    # streams resolve that, and stays finite as the index tends to 1, so no stream collapses.
    shortfall = (above.mu**2 + n**2) / (refracted * (n**2 * refracted + above.mu))
    span = 1 / (above.plane * above.scalar * shortfall).sum(axis=0)
    nodes, weight = (x[:, None].astype(n.dtype) for x in gauss_nodes(count - len(above.mu)))
    trapped_plane = surface.critical_cosine * np.sqrt(weight * nodes)
    mu = jnp.concatenate([span * nodes, refracted])
    plane = jnp.concatenate([trapped_plane, above.plane / n])
    scalar, polynomials = plane / mu, polynomials_at(mu, orders=len(above.polynomials))
    error = matvec(polynomials[::2], plane * scalar) - np.eye(len(above.mu), 1, dtype=n.dtype)
    return Streams(mu, plane, scalar, polynomials, error)
