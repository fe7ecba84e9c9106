"""The solutions of a layer without sources, which vary as exp(+-k tau)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Matrix, Scalar, Vector, product_eigen, vecmat
from ._quadrature import Streams
from ._scattering import Basis, Optics, transport_matrices

SERIES_LIMIT = 0.2
"""Below this x^2, `tanhc_series` is exact in float64."""
_SLOW = 0.05


class Modes(NamedTuple):
    """With u = U a and v = W b, the amplitudes obey da/dtau = b and db/dtau = k^2 a."""

    k_squared: Vector
    u: Matrix
    w: Matrix
    scalar: Vector
    """The scalar irradiance of each column of `u`."""


def modes_of(basis: Basis, unit: Optics) -> Modes:
    """The modes of a layer whose optics are given per unit optical depth."""
    k_squared, u, w = product_eigen(*transport_matrices(basis, unit))
    scalar = vecmat(basis.streams.scalar, u)
    return Modes(_restore_slowest(k_squared, w, scalar, basis.streams, unit.absorption), u, w, scalar)


def _restore_slowest(
    k_squared: Vector, w: Matrix, scalar: Vector, streams: Streams, coalbedo: Scalar
) -> Vector:
    # Rounding swamps the smallest k^2 when absorption is weak. Gershun's law, that net irradiance
    # falls by absorption times scalar irradiance, gives it to full relative precision.
    is_slowest = (k_squared == k_squared.min(axis=0)) & (k_squared < _SLOW)
    net = jnp.where(is_slowest, vecmat(streams.plane, w), 1)
    return jnp.where(is_slowest, coalbedo * scalar / net, k_squared)


def tanhc_series(x_squared: Float[Array, "..."]) -> Float[Array, "..."]:
    """tanh(x) / x by Lambert's continued fraction. It is smooth in x^2 through 0."""
    q = x_squared
    return (135135 + q * (17325 + q * (378 + q))) / (135135 + q * (62370 + q * (3150 + q * 28)))


def decay_difference(
    gap: Float[Array, "..."], first: Float[Array, "..."], second: Float[Array, "..."]
) -> Float[Array, "..."]:
    """(first - second) / gap for `second = first exp(-gap)`, as the gap goes through 0."""
    is_close = gap**2 < 4 * SERIES_LIMIT
    series = (first + second) / 2 * tanhc_series(jnp.where(is_close, gap / 2, 0) ** 2)
    return jnp.where(is_close, series, (first - second) / jnp.where(is_close, 1, gap))
