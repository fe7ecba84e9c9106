"""A column's response to light in each direction, so that columns can be laid on one another.

Light crosses a level through ports: the beam is port 0, and each stream is one more. What goes
through a port is measured as plane irradiance.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..kernels import Matrix, across_lanes, identity
from ._column import light_in, response_of
from ._discrete_ordinates import DiscreteOrdinates
from ._ground import Level
from ._layer import with_sources
from ._problem import AbstractSolver, Problem, Response
from ._side import sides_of


class Ports(NamedTuple):
    """What follows from unit irradiance into each port at the top."""

    response: Response
    """Its sources are the ports."""
    reflected: Float[Array, "... out port"]
    passed: Float[Array, "... out port"]
    """What leaves the layers above the surface at their base, if they lie on a black bottom."""


def sky_shares(streams: int) -> Float[np.ndarray, "port"]:
    """How isotropic light divides among the ports."""
    nodes, weights = np.polynomial.legendre.leggauss(streams // 2)
    return np.append(0, (nodes + 1) * weights / 2)


def ports_of(problem: Problem, solver: AbstractSolver, streams: int) -> Ports:
    """With `streams` of its own, a solver keeps directions. Any other knows diffuse light alone."""
    if isinstance(solver, DiscreteOrdinates):
        solve = functools.partial(_solve_ports, counts=solver._counts)
        return across_lanes(solve, problem, batch_ndim=problem.mu0.ndim)
    sky = jnp.asarray(sky_shares(streams), problem.mu0.dtype)
    source = np.minimum(np.arange(len(sky)), 1)
    response = Response(*(x[..., source, :] for x in solver._solve(problem)))
    reflected = sky[:, None] * response.up[..., None, :, 0]
    return Ports(response, reflected, jnp.zeros_like(reflected))


def _solve_ports(problem: Problem, counts: tuple[int, int]) -> Ports:
    """As `solve_column`, with the sky taken apart into its streams."""
    sides = sides_of(problem, counts, jnp.ones_like(problem.mu0)[None])
    above, plane = sides[0], sides[0].basis.streams.plane
    falling = jnp.pad(identity(plane) / plane, ((1, 0), (0, 0), (0, 0)))
    solved = light_in(problem, sides, falling)
    u, v = solved[0][1]

    def through_ports(beam: Array, psi: Level) -> Matrix:
        in_port_0 = with_sources(beam[None], len(falling))
        return jnp.concatenate([in_port_0, (plane * psi).swapaxes(0, 1)])

    glint = jnp.zeros_like(above.beam_down) if above.beam_up is None else above.beam_up
    return Ports(
        response_of(solved),
        reflected=through_ports(glint[0], (u[0] + v[0]) / 2),
        passed=through_ports(above.beam_down[-1], u[-1]),
    )
