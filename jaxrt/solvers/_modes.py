"""The solutions of a layer without sources, which vary as exp(+-k tau)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Matrix, Scalar, Vector, matmul, product_eigen
from ._quadrature import Streams
from ._scattering import Basis, Optics, transport_matrices

_SLOW = 0.05


class Frame(NamedTuple):
    """Coordinates for the light field: u = U a and v = W b, with W^T U = 1."""

    u: Matrix
    w: Matrix
    totals: Float[Array, "2 mode lane"]
    """Times a, the sum of upward and downward irradiance: plane, then scalar."""
    nets: Float[Array, "2 mode lane"]
    """Times b, their difference."""


class Modes(NamedTuple):
    """The frame in which da/dtau = b and db/dtau = k^2 a."""

    k_squared: Vector
    frame: Frame


def frame_of(streams: Streams, u: Matrix, w: Matrix) -> Frame:
    weights = jnp.stack([streams.plane, streams.scalar])
    return Frame(u, w, matmul(weights, u), matmul(weights, w))


def modes_of(basis: Basis, unit: Optics) -> Modes:
    """The modes of a layer whose optics are given per unit optical depth."""
    k_squared, u, w = product_eigen(*transport_matrices(basis, unit))
    frame = frame_of(basis.streams, u, w)
    return Modes(_restore_slowest(k_squared, frame, unit.absorption, basis), frame)


def _restore_slowest(k_squared: Vector, frame: Frame, coalbedo: Scalar, basis: Basis) -> Vector:
    # Rounding swamps the smallest k^2 when absorption is weak. Gershun's law, that net irradiance
    # falls by absorption times scalar irradiance, gives it to full relative precision.
    is_slowest = (k_squared == k_squared.min(axis=0)) & (k_squared < _SLOW)
    is_slowest = is_slowest if basis.order is None else is_slowest & (basis.order == 0)
    net = jnp.where(is_slowest, frame.nets[0], 1)
    return jnp.where(is_slowest, coalbedo * frame.totals[1] / net, k_squared)
