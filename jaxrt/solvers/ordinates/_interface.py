"""The refracting surface as a condition on the streams (eq. 21), and its elimination (eq. 25)."""

from typing import NamedTuple

import jax.numpy as jnp

from ...kernels import (
    Matrix,
    Scalar,
    Vector,
    contract,
    identity,
    inverse,
    matmul,
    with_stored_tangents,
)
from ..surface import Surface, level_from_above
from ._fields import Intensities, Level, with_sources
from ._quadrature import Streams
from ._riccati import Riccati, isotropic_frame


class Interface(NamedTuple):
    """With psi below divided by the index n, v is continuous and u rises by `jump` times v.

    In the trapped streams v is zero, which the unknowns satisfy without an equation.
    """

    transmittance: Vector
    """The fraction of each stream above that crosses."""
    n: Scalar

    @classmethod
    def of(cls, surface: Surface, above: Streams) -> "Interface":
        passing = surface.transmittance(above.mu)
        if above.rows > 1:
            passing *= level_from_above(surface, above.scalar_streams.mu)[1].in_rows(above.rows, 0)
        return with_stored_tangents(cls(passing, surface.real_index))

    @property
    def jump(self) -> Vector:
        return 2 * (1 - self.transmittance) / self.transmittance

    def residual(self, above: Intensities, below: Intensities) -> tuple[Level, Level]:
        """By how much v just above the surface and u just below it miss eq. 21."""
        trapped = below.u.shape[2] - above.u.shape[2]
        u, v = below.u[0, :, trapped:], below.v[0, :, trapped:]
        rise = u - self.n * above.u[-1] - self.jump * v
        return above.v[-1] - v / self.n, _with_trapped(rise, trapped)


class InterfaceFactors(NamedTuple):
    """The surface and all that is beneath it, as matrices in the streams."""

    n: Scalar
    from_above: Matrix
    """The part of u just below the surface that comes of n times u just above it."""
    from_below: Matrix
    """The part of u just below the surface that comes of the term s there."""
    riccati: Matrix
    """The matrix Y just above the surface."""

    @property
    def trapped(self) -> int:
        return len(self.from_above) - len(self.riccati)

    def upwelling_above(self, upwelling: Level, rise: Level) -> Level:
        """The term s above the surface from that below it, where u has to `rise` besides."""
        blocked = matmul(rise[:, self.trapped :], self.riccati)
        return (matmul(upwelling, self.from_above) - blocked) / self.n

    def light_below(self, u: Level, v: Level, upwelling: Level, rise: Level) -> tuple[Level, Level]:
        """The values of u and v just below the surface, from those just above it."""
        u = self.n * u + with_sources(rise[:, self.trapped :], len(u), 0)
        u = contract("sj,ij->si", u, self.from_above)
        u += with_sources(contract("sj,ij->si", upwelling, self.from_below), len(u), 0)
        return u, _with_trapped(self.n * v, self.trapped)


def eliminate_interface(
    interface: Interface, above: Streams, below: Riccati
) -> tuple[Riccati, InterfaceFactors]:
    """The matrix Y just above the surface, from that just below it."""
    trapped = len(below.frame) - len(interface.transmittance)
    passing = jnp.pad(interface.transmittance, ((trapped, 0), (0, 0)))
    reflecting = 2 * (1 - passing)
    inverted = inverse(identity(passing) * passing + reflecting[:, None] * below.in_streams())
    from_above = inverted[:, trapped:] * interface.transmittance

    # Y as a sum of two positive terms keeps its small elements accurate.
    frame = jnp.broadcast_to(isotropic_frame(above), from_above[trapped:].shape)
    a = contract("ki,kj->ij", below.frame, matmul(from_above, frame))
    b = matmul(below.matrix, a)
    v = matmul(below.frame[trapped:], b)
    matrix = contract("ki,kj->ij", a, b) + contract("ki,kj->ij", v, interface.jump[:, None] * v)
    riccati = Riccati(frame, matrix)
    factors = from_above, inverted * reflecting, riccati.in_streams()
    return riccati, InterfaceFactors(interface.n, *factors)


def _with_trapped(values: Level, trapped: int) -> Level:
    """`values` of the refracted streams, after zeros for the trapped ones."""
    return jnp.pad(values, ((0, 0), (trapped, 0), (0, 0)))
