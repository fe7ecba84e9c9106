"""The coupled discrete-ordinate solution of a whole column, on lanes (Jin 1995, chapter 2)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..kernels import contract
from . import _fresnel as fresnel
from ._beam import Beam
from ._elimination import solve
from ._ground import Level, bottom_of
from ._layer import Strata, strata_of, with_sources
from ._problem import Problem, Response
from ._side import Side, sides_of
from ._system import Interface, Light, System


def light_in(problem: Problem, sides: list[Side], falling: Level) -> list[tuple[Strata, Light]]:
    """The diffuse light on each side, for each source. `falling` is its downward psi at the top."""
    n, k, interface = problem.refractive_index, problem.absorption_index, None
    if problem.below is not None:
        passing = fresnel.transmittance(sides[0].basis.streams.mu, n, k)
        interface = Interface(passing, 1 + fresnel.index_excess(n, k))
    bottom, glow = bottom_of(problem, sides[-1])
    glow = with_sources(glow[None], len(falling))[0]
    falling = jnp.broadcast_to(falling, (*falling.shape[:-1], len(n)))
    system = System([strata_of(side) for side in sides], interface, bottom, glow, falling)
    return list(zip(system.sides, solve(system), strict=True))


def _response_of(strata: Strata, light: Light) -> Response:
    side, count = strata.side, light.u.shape[1]
    streams, slant = side.basis.streams, 1 / side.basis.mu0
    weights = jnp.stack([streams.plane, streams.scalar]) / 2
    total, net = (contract("Lsi,ri->rLs", x, weights) for x in light)
    up, down = total + net, total - net
    beam_up = jnp.zeros_like(side.beam_down) if side.beam_up is None else side.beam_up
    absorbed = contract("Lsi,Li->Ls", light.u[:-1] + light.u[1:], strata.absorbing)

    def with_beam(diffuse: Array | float, beam: Beam) -> Array:
        return (diffuse + with_sources(beam, count)).swapaxes(0, 1)

    return Response(
        up=with_beam(up[0], beam_up),
        down=with_beam(down[0], side.beam_down),
        direct=with_beam(0, side.direct),
        scalar_up=with_beam(up[1], beam_up * slant),
        scalar_down=with_beam(down[1], side.beam_down * slant),
        absorbed=with_beam(absorbed, strata.absorbed_of_beams),
    )


def response_of(solved: list[tuple[Strata, Light]]) -> Response:
    """The irradiances of diffuse light and beams together, on all sides."""
    sides = (_response_of(strata, light) for strata, light in solved)
    return jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=1), *sides)


def solve_column(problem: Problem, counts: tuple[int, int]) -> Response:
    """The response to each sun and then to the sky. All arrays end in the lane axis.

    `counts` are the streams to a hemisphere, and `problem.mu0` may have an axis of suns.
    """
    suns = jnp.ones_like(jnp.atleast_2d(problem.mu0))
    sides = sides_of(problem, counts, suns)
    falling = jnp.pad(2 * sides[0].basis.streams.plane[None], ((len(suns), 0), (0, 0), (0, 0)))
    response = response_of(light_in(problem, sides, falling))

    # Put in the boundary conditions themselves, which the solution meets within rounding.
    level = jnp.arange(response.up.shape[1])[:, None]
    down, up = jnp.where(level == 0, 1, response.down), response.up
    if problem.bottom_brdf is None:
        up = jnp.where(level == len(level) - 1, problem.bottom_albedo * down, up)
    return response._replace(down=down, up=up)
