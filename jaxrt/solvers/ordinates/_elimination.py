"""Solving a column's system by block elimination, at one inverse for each layer (eqs. 22-26).

The factors do not depend on the light, and any number of sources takes one sweep up and one down.
A derivative is the response to one more source (eq. 28), so nothing here is ever differentiated.
"""

from typing import NamedTuple

import jax.numpy as jnp

from ...kernels import Matrix, identity, inverse, matmul, solve_symmetric
from ._fields import Field, Intensities, Level, in_modes, with_sources
from ._interface import Interface, InterfaceFactors, eliminate_interface
from ._rough_interface import BothSides, RoughFactors, RoughInterface, eliminate_rough
from ._sweeps import LayerFactors, Stack, ascend, descend, eliminate
from ._system import System, Unknowns, residual


class _Factors(NamedTuple):
    sides: list[LayerFactors]
    interface: InterfaceFactors | RoughFactors | None
    top: Matrix
    """The inverse of 1 + Y at the top, in the streams."""


class _Sources(NamedTuple):
    """The right-hand sides of the equations of one side.

    Only the highest `top` needs all sources. The others may end early, which spares the sweep up.
    """

    top: Level
    p_and_q: tuple[Field, Field]
    bottom: Level


def solve_system(system: System) -> list[Intensities]:
    """The diffuse light on each side."""
    return solve_symmetric(system, residual, _factorise, _under_own_sources, _for_residual).sides


def _factorise(system: System) -> _Factors:
    sides = [(Stack.of(layers), layers.transfer.k_tanh) for layers in system.sides]
    riccati, lowest = eliminate(*sides[-1], system.bottom.riccati)
    factors, interface = [lowest], None
    if system.interface is not None:
        if isinstance(system.interface, Interface):
            streams = system.sides[0].side.basis.streams
            riccati, interface = eliminate_interface(system.interface, streams, riccati)
        else:
            riccati, interface = eliminate_rough(system.interface, riccati)
        riccati, upper = eliminate(*sides[0], riccati)
        factors = [upper, lowest]
    return _Factors(factors, interface, inverse(identity(riccati.frame) + riccati.in_streams()))


def _substitute(
    system: System, factors: _Factors, sources: list[_Sources], emitted: BothSides | None
) -> Unknowns:
    """`emitted` is the light that a rough surface sends out if none arrives."""

    def from_the_top(upwelling: Level) -> Intensities:
        side, own = (Stack.of(system.sides[0]), factors.sides[0]), sources[0]
        upwelling, ascent = ascend(*side, own.p_and_q, upwelling)
        u = matmul(with_sources(upwelling, len(own.top), 0) + own.top, factors.top)
        return descend(*side, ascent, u, u - own.top)

    if (interface := factors.interface) is None:
        return Unknowns([from_the_top(sources[0].bottom)])
    (upper, lower), below = sources, (Stack.of(system.sides[1]), factors.sides[1])
    upwelling, ascent = ascend(*below, lower.p_and_q, lower.bottom)
    if isinstance(interface, RoughFactors):
        assert emitted is not None
        upwelling = with_sources(upwelling, len(upper.top), 0)
        leaving, unlit = interface.upwelling_above(upwelling, emitted)
        above = from_the_top(leaving)
        lights = above, descend(*below, ascent, *interface.light_below(above, upwelling, unlit))
        ends = (with_sources(x, len(upper.top), 0) for x in (upper.bottom, lower.top))
        return Unknowns([*lights], interface.interface.arriving(*lights, *ends))
    above = from_the_top(upper.bottom + interface.upwelling_above(upwelling, lower.top))
    v = above.v[-1] - with_sources(upper.bottom, len(upper.top), 0)
    u, v = interface.light_below(above.u[-1], v, upwelling, lower.top)
    return Unknowns([above, descend(*below, ascent, u, v)])


def _under_own_sources(system: System, factors: _Factors) -> Unknowns:
    """The light that the system's own suns and sky give."""
    count, sources = len(system.bottom.upwelling), []
    for layers in system.sides:
        sech, beam = layers.transfer.sech, layers.beam
        none = jnp.zeros((count, *sech.shape[1:]), sech.dtype)
        p_and_q = with_sources(beam.to_base, count), with_sources(beam.to_top, count)
        sources.append(_Sources(none, p_and_q, none))
    sources[0] = sources[0]._replace(top=2 * system.falling)
    sources[-1] = sources[-1]._replace(bottom=system.bottom.upwelling)
    emitted = system.interface.from_beams if isinstance(system.interface, RoughInterface) else None
    return _substitute(system, factors, sources, emitted)


def _for_residual(system: System, factors: _Factors, paired: Unknowns) -> Unknowns:
    """The light whose `residual` without the sources is `paired`."""
    rows, emitted = paired
    if system.interface is not None:
        rows = [rows[0], Intensities(*(system.interface.n**2 * x for x in rows[1]))]
    sources = [
        _Sources(v[0], (in_modes(v[1:], side.modes.w), in_modes(u[:-1], side.modes.u)), u[-1])
        for side, (u, v) in zip(system.sides, rows, strict=True)
    ]
    if isinstance(system.interface, RoughInterface) and emitted is not None:
        emitted = system.interface.emitted_for(sources[0].bottom, sources[1].top, emitted)
    return _substitute(system, factors, sources, emitted)
