"""The solutions of each layer without sources, which vary as exp(+-k tau)."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import (
    Matrix,
    Vector,
    contract,
    diagonal_minus_gram,
    identity,
    product_eigen,
)
from ._scattering import Basis, Optics, Transport, transport_of

_SLOWEST = 0.05


class Modes(NamedTuple):
    """With u = U a and v = W b, da/dtau = b and db/dtau = k^2 a. W^T U is 1."""

    k_squared: Float[Array, "layer mode lane"]
    u: Float[Array, "layer stream mode lane"]
    w: Float[Array, "layer stream mode lane"]
    scalar: Float[Array, "layer mode lane"]
    """Times a, the scalar irradiance."""


def per_unit_depth(optics: Optics) -> Optics:
    """A layer too thin to matter stands in as a conservative isotropic scatterer."""
    tau = optics.extinction
    is_empty = tau < float(jnp.finfo(tau.dtype).eps) ** 1.5
    tau = jnp.where(is_empty, 1, tau)
    isotropic = identity(optics.moments.swapaxes(0, 1))[0]
    return Optics(
        jnp.where(is_empty, 0, optics.absorption / tau),
        jnp.where(is_empty[:, None], isotropic, optics.moments / tau[:, None]),
    )


def modes_of(basis: Basis, unit: Optics) -> Modes:
    """The modes of layers whose optics are given per unit optical depth."""

    def decompose(layer: Transport) -> tuple[Vector, Matrix, Matrix]:
        return product_eigen(
            diagonal_minus_gram(layer.diagonal, basis.odd, layer.odd),
            diagonal_minus_gram(layer.diagonal, basis.even, layer.even),
        )

    k_squared, u, w = lax.map(decompose, transport_of(basis, unit))
    scalar = contract("Lij,i->Lj", u, basis.streams.scalar)
    net = contract("Lij,i->Lj", w, basis.streams.plane)

    # Rounding swamps the smallest k^2 when absorption is weak. Gershun's law, that net irradiance
    # falls by absorption times scalar irradiance, gives it to full relative precision.
    least = functools.reduce(jnp.minimum, jnp.split(lax.stop_gradient(k_squared), u.shape[2], 1))
    is_slowest = (k_squared == least) & (k_squared < _SLOWEST)
    is_slowest = is_slowest if basis.order is None else is_slowest & (basis.order == 0)
    restored = unit.absorption[:, None] * scalar / jnp.where(is_slowest, net, 1)
    return Modes(jnp.where(is_slowest, restored, k_squared), u, w, scalar)
