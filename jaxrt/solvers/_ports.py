"""A column's response to light in each direction, so that columns can be laid on one another.

Light crosses a level through ports: the beam is port 0, and each stream is one more. What goes
through a port is measured as plane irradiance.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ..kernels import across_lanes, contract, identity, inverse, matmul
from . import _fresnel as fresnel
from ._column import _eliminate, _Eliminated, _illuminate, _Side
from ._discrete_ordinates import DiscreteOrdinates
from ._ground import Field, _in_streams, cross_surface, lambertian
from ._problem import AbstractSolver, Problem, Response, Slab
from ._quadrature import streams_above, streams_below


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
        solve = functools.partial(
            _solve_ports, count_above=streams // 2, count_below=solver.streams_below // 2
        )
        return across_lanes(solve, problem, batch_ndim=problem.mu0.ndim)
    sky = jnp.asarray(sky_shares(streams), problem.mu0.dtype)
    source = np.minimum(np.arange(len(sky)), 1)
    response = Response(*(x[..., source, :] for x in solver._solve(problem)))
    reflected = sky[:, None] * response.up[..., None, :, 0]
    return Ports(response, reflected, jnp.zeros_like(reflected))


def _in_port_0(beam: Float[Array, "... lane"], ports: int) -> Float[Array, "port ... lane"]:
    return jnp.pad(beam[None], [(0, ports - 1)] + [(0, 0)] * beam.ndim)


def _descend(side: _Side, eliminated: _Eliminated, a: Field) -> tuple[Response, Field]:
    """The light field of one side for every port, and a at its lowest level."""
    lowest, (at_tops, absorbed) = lax.scan(
        lambda a, layer: (layer.descent(a), (layer.irradiances(a), layer.absorbed(a))),
        a,
        eliminated.layers,
    )
    levels = jnp.moveaxis(jnp.concatenate([at_tops, eliminated.floor(lowest)[None]]), 0, 2)
    up, down, direct = (
        _in_port_0(x, a.shape[1]) for x in (side.beam_up, side.beam_down, side.direct)
    )
    up, scalar_up, down, scalar_down = levels + jnp.stack(
        [up, up / side.basis.mu0, down, down / side.basis.mu0]
    )
    absorbed = absorbed[:, 0].swapaxes(0, 1)
    return Response(up, down, direct, scalar_up, scalar_down, absorbed), lowest


def _solve_ports(problem: Problem, count_above: int, count_below: int) -> Ports:
    """As `solve_column`, with the sky taken apart into its streams."""
    n, k, mu0 = problem.refractive_index, problem.absorption_index, problem.mu0
    one, none, albedo = jnp.ones_like(mu0), jnp.zeros_like(mu0), problem.bottom_albedo
    streams = streams_above(count_above, orders=2 * count_above, like=mu0)
    empty = jnp.zeros((0, 2 * count_above + 1, len(mu0)), mu0.dtype)
    entering = one if problem.below is None else fresnel.transmittance(mu0, n, k)
    above = _illuminate(
        problem.above or Slab(empty[:, 0], empty), streams, mu0, one, one, 1 - entering
    )

    if problem.below is None:
        floor, beneath = lambertian(above.floor, albedo, above.beam_down[-1]), None
    else:
        excess = fresnel.index_excess(n, k)
        beams = entering * above.beam_down[-1], entering * above.direct[-1], none
        refracted = streams_below(streams, count_below, excess)
        below = _illuminate(problem.below, refracted, fresnel.refracted_cosine(mu0, excess), *beams)
        ground, layers = _eliminate(below, lambertian(below.floor, albedo, below.beam_down[-1]))
        passing = fresnel.transmittance(streams.mu, n, k)
        floor, refract = cross_surface(ground, above.floor, passing, 1 + excess)
        beneath = below, layers, refract

    top, eliminated = _eliminate(above, floor)
    admittance, glow = _in_streams(top)
    # At the top, u - v is twice the downward psi.
    falling = jnp.pad(identity(glow) / streams.plane, ((0, 0), (1, 0), (0, 0)))
    lit = 2 * falling + _in_port_0(glow, count_above + 1).swapaxes(0, 1)
    u = matmul(inverse(identity(glow) + admittance), lit)
    response, a = _descend(above, eliminated, contract("ki,ks->is", top.w, u))

    def through_ports(beam: Array, psi: Field) -> Field:
        return jnp.concatenate(
            [_in_port_0(beam, count_above + 1)[None], streams.plane[:, None] * psi]
        )

    reflected = through_ports(above.beam_up[0], u - falling)
    passed = through_ports(above.beam_down[-1], matmul(above.floor.u, a))
    if beneath is not None:
        below, layers, refract = beneath
        lower, _ = _descend(below, layers, refract(a))
        response = jax.tree.map(lambda *sides: jnp.concatenate(sides, axis=1), response, lower)
    return Ports(response, reflected, passed)
