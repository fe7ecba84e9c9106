"""A layer's scattering between streams, and from the beam into them.

With u and v the sum and the difference of upward and downward psi, and E the beam's irradiance,

    du/dtau = A v + odd_source E / mu0,        dv/dtau = B u - even_source E / mu0.

A holds the odd orders of the phase function and B the even ones. Everything here is linear in
absorption and scattering, so optical depths give the same terms times the layer's optical depth.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Matrix, Scalar, Vector, diagonal_minus_gram, dot, matvec, vecmat
from ..optics import legendre
from ._quadrature import Streams


class Optics(NamedTuple):
    """One layer after delta-M scaling."""

    absorption: Scalar
    moments: Float[Array, "order lane"]
    """The truncated Legendre moments times the scaled scattering."""

    @property
    def extinction(self) -> Scalar:
        return self.absorption + self.moments[..., 0, :]


class Basis(NamedTuple):
    """What the layers on one side of the surface have in common."""

    streams: Streams
    mu0: Scalar
    even: Float[Array, "order stream lane"]
    """sqrt((2l + 1) weight / mu) P_l(mu), for even l."""
    odd: Float[Array, "order stream lane"]
    beam: Float[Array, "order lane"]
    """sqrt(2l + 1) P_l(mu0), for all l."""
    leak: Float[Array, "order lane"]
    """The quadrature's error in the integral of sqrt(2l + 1) P_l, for even l."""
    even_polynomials: Float[Array, "order stream lane"]
    """sqrt(2l + 1) P_l(mu), for even l."""
    order: Scalar | None = None
    """The Fourier order m, where that is not 0 in all lanes.

    `even`, `odd` and `beam` then hold associated Legendre functions, and parity is that of l + m.
    """

    def by_parity(self, values: Array) -> tuple[Array, Array]:
        """The even and the odd terms of `values`, which has l first."""
        if self.order is None:
            return values[::2], values[1::2]
        swap = self.order % 2 == 1
        return jnp.where(swap, values[1::2], values[::2]), jnp.where(
            swap, values[::2], values[1::2]
        )

    def only_in_mean(self, values: Array) -> Array:
        """`values` in the azimuthal mean, and zero in the other Fourier modes."""
        return values if self.order is None else jnp.where(self.order == 0, values, 0)


def delta_m(
    absorption: Float[Array, "*layer lane"], moments: Float[Array, "*layer _ lane"]
) -> Optics:
    """Count the last moment's share of the scattering as unscattered (Wiscombe 1977)."""
    return Optics(absorption, moments[..., :-1, :] - moments[..., -1:, :])


def basis_for(streams: Streams, mu0: Scalar) -> Basis:
    orders = jnp.arange(len(streams.polynomials), dtype=mu0.dtype)[:, None]
    norm = jnp.sqrt(2 * orders + 1)
    polynomials = norm[:, None] * streams.polynomials
    even, odd = polynomials[::2] * streams.scalar, polynomials[1::2] * streams.scalar
    leak = matvec(even, streams.plane) - jnp.where(orders[::2] == 0, 1, 0)
    return Basis(streams, mu0, even, odd, norm * legendre(mu0, len(norm)), leak, polynomials[::2])


def transport_matrices(basis: Basis, optics: Optics) -> tuple[Matrix, Matrix]:
    """A and B."""
    even, odd = basis.by_parity(optics.moments)
    # The refracted quadrature does not integrate the polynomials exactly, and in thick ice that
    # leak would outweigh absorption. Forward scattering makes up for it.
    leaked = vecmat(optics.moments[::2] * basis.leak, basis.even_polynomials)
    diagonal = (optics.extinction + leaked) / basis.streams.mu
    return (
        diagonal_minus_gram(diagonal, basis.odd, odd),
        diagonal_minus_gram(diagonal, basis.even, even),
    )


def beam_sources(basis: Basis, optics: Optics) -> tuple[Vector, Vector]:
    """The even and the odd source."""
    even, odd = basis.by_parity(optics.moments * basis.beam)
    # As for the streams, what the quadrature would leak is taken back, here isotropically.
    leaked = basis.only_in_mean(dot(even, basis.leak))
    return vecmat(even, basis.even) - leaked * basis.streams.scalar, vecmat(odd, basis.odd)
