"""A whole column as one linear system in u and v at its levels (Jin 1995, section 2.1.4).

Each unknown is paired with the equation of the layer or boundary that gives the other one there.
Reciprocity then makes the system symmetric.
"""

from typing import NamedTuple

import jax.numpy as jnp

from ..kernels import Scalar, Vector
from ._ground import Ground, Level
from ._layer import Strata, cross
from ._scattering import Field


class Light(NamedTuple):
    """The sum and the difference of upward and downward psi, at the levels of one side."""

    u: Field
    v: Field


class Interface(NamedTuple):
    """With psi below divided by the index, v is continuous and u rises by `resistance` times v.

    In the trapped streams v is zero. They have no equation here.
    """

    passing: Vector
    """The transmittance of each stream above."""
    n: Scalar
    """The refractive index."""

    @property
    def resistance(self) -> Vector:
        return 2 * (1 - self.passing) / self.passing


class System(NamedTuple):
    """Its sources are the suns, then any that have no beam."""

    sides: list[Strata]
    interface: Interface | None
    """It lies between two sides."""
    bottom: Ground
    glow: Level
    """That of the bottom."""
    falling: Level
    """The downward psi at the top."""


def mismatch(system: System, lights: list[Light], is_lit: bool) -> list[Light]:
    """By how much `lights` miss the equations, without the sources unless `is_lit`."""
    first, last = lights[0], lights[-1]
    top = first.u[0] - first.v[0] - (2 * system.falling if is_lit else 0)
    bottom = last.v[-1] + system.bottom.drawn_by(last.u[-1]) - (system.glow if is_lit else 0)
    ends = [(top, bottom, 1)]
    if (interface := system.interface) is not None:
        index, trapped = interface.n, last.u.shape[2] - first.u.shape[2]
        u, v = last.u[0, :, trapped:], last.v[0, :, trapped:]
        rise = u - index * first.u[-1] - interface.resistance * v
        rise = jnp.pad(rise, ((0, 0), (trapped, 0), (0, 0)))
        ends = [(top, first.v[-1] - v / index, 1), (rise, bottom, 1 / index**2)]

    rows = []
    for strata, (u, v), (top, bottom, weight) in zip(system.sides, lights, ends, strict=True):
        u_base, v_top = cross(strata, u[:-1], v[1:], is_lit)
        paired_with_u = jnp.concatenate([v[:-1] - v_top, bottom[None]])
        paired_with_v = jnp.concatenate([top[None], u[1:] - u_base])
        rows.append(Light(weight * paired_with_u, weight * paired_with_v))
    return rows
