"""The layers' scattering between streams, and from the beams into them.

With u and v the sum and the difference of upward and downward psi, and E a beam's irradiance,

    du/dtau = A v + odd_source E / mu0,        dv/dtau = B u - even_source E / mu0.

A holds the odd orders of the phase function and B the even ones. Everything here is linear in
absorption and scattering, so optical depths give the same terms times the layer's optical depth.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Scalar, contract
from ._quadrature import Streams

Field = Float[Array, "layer source stream lane"]
"""Values in each stream or mode, for each source of light. Levels may stand for the layers."""


class Optics(NamedTuple):
    """Layers after delta-M scaling."""

    absorption: Float[Array, "layer lane"]
    moments: Float[Array, "layer order lane"]
    """The truncated Legendre moments times the scaled scattering."""

    @property
    def extinction(self) -> Float[Array, "layer lane"]:
        return self.absorption + self.moments[:, 0]


class Basis(NamedTuple):
    """What the layers on one side of the surface have in common."""

    streams: Streams
    mu0: Float[Array, "sun lane"]
    even: Float[Array, "order stream lane"]
    """sqrt((2l + 1) weight / mu) P_l(mu), for even l."""
    odd: Float[Array, "order stream lane"]
    beam: Float[Array, "sun order lane"]
    """sqrt(2l + 1) P_l(mu0), for all l."""
    order: Scalar | None = None
    """The Fourier order m, where that is not 0 in all lanes.

    `even`, `odd` and `beam` then hold associated Legendre functions, and parity is that of l + m.
    """

    def by_parity(self, values: Array, axis: int) -> tuple[Array, Array]:
        """The even and the odd terms of `values`, which has l on `axis`."""
        even, odd = (values[(slice(None),) * axis + (slice(first, None, 2),)] for first in (0, 1))
        if self.order is None:
            return even, odd
        swap = self.order % 2 == 1
        return jnp.where(swap, odd, even), jnp.where(swap, even, odd)

    def only_in_mean(self, values: Array) -> Array:
        """`values` in the azimuthal mean, and zero in the other Fourier modes."""
        return values if self.order is None else jnp.where(self.order == 0, values, 0)


class Transport(NamedTuple):
    """A is `diagonal` less the outer products of `Basis.odd` times `odd`, and B is likewise."""

    diagonal: Float[Array, "layer stream lane"]
    even: Float[Array, "layer order lane"]
    odd: Float[Array, "layer order lane"]


def delta_m(
    absorption: Float[Array, "layer lane"], moments: Float[Array, "layer _ lane"]
) -> Optics:
    """Count the last moment's share of the scattering as unscattered (Wiscombe 1977)."""
    return Optics(absorption, moments[:, :-1] - moments[:, -1:])


def basis_for(
    streams: Streams, mu0: Float[Array, "sun lane"], beam: Float[Array, "order sun lane"]
) -> Basis:
    rows = streams.polynomials * streams.scalar
    return Basis(streams, mu0, rows[::2], rows[1::2], beam.swapaxes(0, 1))


def extinction_along(
    polynomials: Float[Array, "order ray lane"], streams: Streams, optics: Optics
) -> Float[Array, "layer #ray lane"]:
    """The extinction of the rays that have these `Streams.polynomials`.

    The refracted quadrature does not integrate the polynomials exactly, and in thick ice that
    leak would outweigh absorption. Forward scattering makes up for it.
    """
    if streams.leak is None:
        return optics.extinction[:, None]
    leaked = contract("Lk,kj->Lj", optics.moments[:, ::2] * streams.leak, polynomials[::2])
    return optics.extinction[:, None] + leaked


def transport_of(basis: Basis, optics: Optics) -> Transport:
    streams = basis.streams
    diagonal = extinction_along(streams.polynomials, streams, optics) * (1 / streams.mu)
    return Transport(diagonal, *basis.by_parity(optics.moments, axis=1))


def beam_sources(basis: Basis, optics: Optics) -> tuple[Field, Field]:
    """The even and the odd source."""
    even, odd = basis.by_parity(optics.moments[:, None] * basis.beam, axis=2)
    source, streams = contract("Lsk,kj->Lsj", even, basis.even), basis.streams
    if streams.leak is not None:
        # As for the streams, what the quadrature would leak is taken back, here isotropically.
        leaked = basis.only_in_mean(contract("Lsk,k->Ls", even, streams.leak))
        source -= leaked[:, :, None] * streams.scalar
    return source, contract("Lsk,kj->Lsj", odd, basis.odd)
