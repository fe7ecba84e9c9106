"""A whole column as one linear system in u and v at its levels (eqs. 17 and 19-21).

Each unknown is paired with the equation of the layer or boundary that gives the other one there.
Reciprocity then makes the system symmetric.
"""

from typing import NamedTuple

import jax.numpy as jnp

from ._bottom import Bottom
from ._fields import Intensities, Level, with_sources
from ._interface import Interface
from ._layer import LayerSolutions, cross
from ._rough_interface import BothSides, RoughInterface


class System(NamedTuple):
    """The equations of a column. Its sources are the suns, then any that have no beam."""

    sides: list[LayerSolutions]
    interface: Interface | RoughInterface | None
    """The surface, where there are two sides."""
    bottom: Bottom
    falling: Level
    """The downward psi at the top."""


class Unknowns(NamedTuple):
    """The unknowns of a system, or the rows that are paired with them."""

    sides: list[Intensities]
    arriving: BothSides | None = None
    """The light that arrives at a rough surface."""


def residual(system: System, unknowns: Unknowns, is_lit: bool) -> Unknowns:
    """By how much `unknowns` miss the equations, without the sources unless `is_lit`."""
    lights, at_surface = unknowns
    first, last = lights[0], lights[-1]
    top = first.u[0] - first.v[0] - (2 * system.falling if is_lit else 0)
    bottom = last.v[-1] + system.bottom.riccati.times(last.u[-1])
    bottom -= with_sources(system.bottom.upwelling, len(bottom), 0) if is_lit else 0
    ends = [(top, bottom, 1)]
    if (interface := system.interface) is not None:
        if isinstance(interface, Interface):
            just_above, just_below = interface.residual(first, last)
        else:
            assert at_surface is not None
            just_above, just_below, at_surface = interface.residual(first, last, at_surface, is_lit)
        # Weighting the lower side by 1 / n^2 is what makes the system symmetric.
        ends = [(top, just_above, 1), (just_below, bottom, 1 / interface.n**2)]

    rows = []
    for layers, (u, v), (top, bottom, weight) in zip(system.sides, lights, ends, strict=True):
        u_base, v_top = cross(layers, u[:-1], v[1:], is_lit)
        paired_with_u = jnp.concatenate([v[:-1] - v_top, bottom[None]])
        paired_with_v = jnp.concatenate([top[None], u[1:] - u_base])
        rows.append(Intensities(weight * paired_with_u, weight * paired_with_v))
    return Unknowns(rows, at_surface)
