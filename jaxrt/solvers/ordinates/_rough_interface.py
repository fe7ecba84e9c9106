"""A rough surface as a condition on the streams (eq. 41), and its elimination (eq. 42).

Psi below the surface is divided by the index n here, which makes the matrix S symmetric.
"""

from typing import NamedTuple

import jax.numpy as jnp

from ...kernels import Matrix, Scalar, contract, identity, inverse, matmul
from ..surface import (
    Facets,
    Joining,
    StreamMatrices,
    Surface,
    between_streams,
    flat_blocks,
    reflecting_above,
    refracting,
    rough_blocks,
    spread_blocks,
)
from ._fields import Intensities, Level, with_sources
from ._riccati import Riccati
from ._side import Side


class BothSides(NamedTuple):
    """Values in the streams just above the surface and just below it."""

    above: Level
    below: Level


def _times(matrix: Matrix, values: Level) -> Level:
    return contract("sj,ij->si", values, matrix)


class RoughInterface(NamedTuple):
    """The light that leaves is S times that which arrives, plus what the beams give.

    Neither u nor v follows from the other for all indices and slopes. The light that arrives is
    therefore an unknown of its own, and with it the system stays symmetric.
    """

    matrices: StreamMatrices
    n: Scalar
    from_beams: BothSides

    @classmethod
    def of(cls, facets: Facets, above: Side, below: Side, sources: int) -> "RoughInterface":
        order, n, rows = above.basis.order, 1 + facets.excess, above.basis.streams.rows
        streams = [side.basis.streams.scalar_streams for side in (above, below)]
        beam, orders = above.beams.down[-1][:, None], len(streams[0].polynomials)

        def from_beams(side: Side, joining: Joining) -> Level:
            assert side.spread is not None
            if rows == 1:
                psi = side.spread.in_order(order, orders)
            else:
                cosines = above.beams.path.mu0, side.basis.streams.scalar_streams.mu
                psi = spread_blocks(facets, joining, side.spread, cosines, order, orders)
                # The sun is unpolarised.
                psi = (psi[::rows] + psi[1::rows]) * 0.5**0.5
            return with_sources(beam * psi, sources, 0)

        matrices = (between_streams if rows == 1 else rough_blocks)(facets, *streams, order=order)
        up, down = from_beams(above, reflecting_above), from_beams(below, refracting)
        return cls(matrices, n, BothSides(up, down / n))

    @classmethod
    def flat(cls, surface: Surface, above: Side, below: Side, sources: int) -> "RoughInterface":
        """Of U, a flat surface reflects and transmits less than all, which eq. 21 cannot hold."""
        matrices = flat_blocks(
            surface, *(x.basis.streams.scalar_streams.mu for x in (above, below))
        )
        none = (jnp.zeros_like(x, shape=(sources, *x.shape[1:])) for x in matrices[::2])
        return cls(matrices, surface.real_index, BothSides(*none))

    def leaving(self, arriving: BothSides) -> BothSides:
        """S times the light that arrives."""
        above, across, below = self.matrices
        return BothSides(
            matmul(arriving.above, above) + _times(across, arriving.below),
            matmul(arriving.above, across) + matmul(arriving.below, below),
        )

    def residual(
        self, above: Intensities, below: Intensities, arriving: BothSides, is_lit: bool
    ) -> tuple[Level, Level, BothSides]:
        """The rows of eq. 41 that are paired with u above, with v below and with `arriving`."""
        found = above.u[-1] - arriving.above, arriving.below - below.v[0] / self.n
        rows = (
            2 * (x - leaving - (source if is_lit else 0))
            for x, leaving, source in zip(
                found, self.leaving(arriving), self.from_beams, strict=True
            )
        )
        return (
            above.v[-1] - above.u[-1] + 2 * arriving.above,
            below.u[0] + below.v[0] - 2 * self.n * arriving.below,
            BothSides(*rows),
        )

    def emitted_for(self, upper: Level, lower: Level, rows: BothSides) -> BothSides:
        """The source of leaving light that stands for these three rows of `residual`."""
        ends = upper, lower / self.n
        echoes = self.leaving(BothSides(ends[0], -ends[1]))
        return BothSides(*((a + b + c) / 2 for a, b, c in zip(ends, echoes, rows, strict=True)))

    def arriving(
        self, above: Intensities, below: Intensities, upper: Level, lower: Level
    ) -> BothSides:
        """The unknown of its own, where the first two rows of `residual` have these values."""
        falling, rising = above.u[-1] - above.v[-1], below.u[0] + below.v[0]
        return BothSides((falling + upper) / 2, (rising - lower) / (2 * self.n))


class RoughFactors(NamedTuple):
    """The surface and all that is beneath it, as matrices in the streams."""

    interface: RoughInterface
    beneath: Matrix
    """The matrix Y just below the surface."""
    inverted: Matrix
    """The matrix K of eq. 42."""
    entering: Matrix
    """Half of u just below the surface, for unit psi that falls in each stream."""
    both: Matrix
    """2 / (1 + R) just above the surface, which is 1 + Y there."""

    def upwelling_above(self, upwelling: Level, emitted: BothSides) -> tuple[Level, Level]:
        """The term s above the surface from that below it, and u below if no light falls on it."""
        (_, across, below), s = self.interface.matrices, upwelling / self.interface.n
        u = _times(self.inverted, 2 * emitted.below + s + matmul(s, below))
        rising = (u + s - _times(self.beneath, u)) / 2
        return _times(self.both, emitted.above + _times(across, rising)), u

    def light_below(
        self, above: Intensities, upwelling: Level, unlit: Level
    ) -> tuple[Level, Level]:
        """The values of u and v just below the surface, from the light above it."""
        u = self.interface.n * (unlit + _times(self.entering, above.u[-1] - above.v[-1]))
        return u, upwelling - _times(self.beneath, u)


def eliminate_rough(interface: RoughInterface, below: Riccati) -> tuple[Riccati, RoughFactors]:
    """The matrix Y just above the surface, from that just below it."""
    (upper, across, lower), y = interface.matrices, below.in_streams()
    inverted = inverse(identity(y) - lower + y + matmul(lower, y))
    entering = contract("ik,jk->ij", inverted, across)
    one = jnp.broadcast_to(identity(upper), upper.shape)
    both = 2 * inverse(one + upper + matmul(across, entering - matmul(y, entering)))
    return Riccati(one, both - one), RoughFactors(interface, y, inverted, entering, both)
