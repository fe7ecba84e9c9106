"""The coupled discrete-ordinate solution of a whole column, on lanes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ...kernels import contract
from .._problem import Problem, Response
from ..beam import Beam
from ._bottom import bottom_of
from ._elimination import solve_system
from ._fields import Intensities, Level, with_sources
from ._interface import Interface
from ._layer import LayerSolutions, solve_layers
from ._rough_interface import RoughInterface
from ._side import Side, sides_of
from ._system import System


class Solution(NamedTuple):
    """The layers of one side of the surface, and the diffuse light at their levels."""

    layers: LayerSolutions
    light: Intensities


def solve_column(problem: Problem, counts: tuple[int, int]) -> Response:
    """The response to each sun and then to the sky. All arrays end in the lane axis.

    `counts` are the streams to a hemisphere, and `problem.mu0` may have an axis of suns.
    """
    suns = jnp.ones_like(jnp.atleast_2d(problem.mu0))
    sides = sides_of(problem, counts, suns, rows=2 if problem.polarises else 1)
    falling = jnp.pad(2 * sides[0].basis.streams.plane[None], ((len(suns), 0), (0, 0), (0, 0)))
    response = response_of(light_in(problem, sides, falling))

    # Put in the boundary conditions themselves, which the solution meets within rounding.
    level = jnp.arange(response.up.shape[1])[:, None]
    down, up = jnp.where(level == 0, 1, response.down), response.up
    if problem.bottom_brdf is None:
        up = jnp.where(level == len(level) - 1, problem.bottom_albedo * down, up)
    return response._replace(down=down, up=up)


def light_in(problem: Problem, sides: list[Side], falling: Level) -> list[Solution]:
    """The diffuse light on each side, for each source. `falling` is its downward psi at the top."""
    interface = None
    if (facets := problem.surface.facets) is not None:
        interface = RoughInterface.of(facets, sides[0], sides[1], len(falling))
    elif problem.below is not None and sides[0].basis.streams.rows == 3:
        interface = RoughInterface.flat(problem.surface, sides[0], sides[1], len(falling))
    elif problem.below is not None:
        interface = Interface.of(problem.surface, sides[0].basis.streams)
    bottom = bottom_of(problem, sides[-1])
    falling = jnp.broadcast_to(falling, (*falling.shape[:-1], problem.mu0.shape[-1]))
    system = System([solve_layers(side) for side in sides], interface, bottom, falling)
    return list(map(Solution, system.sides, solve_system(system)))


def response_of(solutions: list[Solution]) -> Response:
    """The irradiances of diffuse light and beams together, on all sides (eq. 27)."""
    return jax.tree.map(lambda *x: jnp.concatenate(x, axis=1), *map(_of_one_side, solutions))


def _of_one_side(solution: Solution) -> Response:
    layers, light = solution
    streams, beams, count = layers.side.basis.streams, layers.side.beams, light.u.shape[1]
    weights = jnp.stack([streams.plane, streams.scalar]) / 2
    total, net = (contract("Lsi,ri->rLs", x, weights) for x in light)
    up, down = total + net, total - net
    absorbed = contract("Lsi,Li->Ls", light.u[:-1] + light.u[1:], layers.absorption.of_diffuse)

    def with_beam(diffuse: Array | float, beam: Beam) -> Array:
        return (diffuse + with_sources(beam, count)).swapaxes(0, 1)

    return Response(
        up=with_beam(up[0], beams.up_or_zero),
        down=with_beam(down[0], beams.down),
        direct=with_beam(0, beams.direct),
        scalar_up=with_beam(up[1], beams.up_or_zero * beams.path.secant),
        scalar_down=with_beam(down[1], beams.down * beams.path.secant),
        absorbed=with_beam(absorbed, layers.absorption.of_beams),
    )
