"""A column's reflection and transmission, by which columns are laid on one another (eq. 30).

Light crosses a level in a few directions: that of the beam, and that of each stream. What travels
in a direction is measured as plane irradiance. Polarised light has two rows to each stream.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...kernels import identity
from .._problem import AbstractSolver, Problem, Response
from ._column import light_in, response_of
from ._fields import with_sources
from ._side import sides_of
from ._solver import DiscreteOrdinates
from ._suns import suns_together


class Leaving(NamedTuple):
    """The light that leaves the top, and the base of the layers above the surface."""

    reflected: Float[Array, "... stream"]
    reflected_beam: Float[Array, "..."]
    transmitted: Float[Array, "... stream"]
    """It and `transmitted_beam` hold for layers that lie on a black bottom."""
    transmitted_beam: Float[Array, "..."]
    reflected_q: Float[Array, "..."] | None = None
    """The Q of `reflected_beam`, where the solver follows that."""


class Operators(NamedTuple):
    """What follows from unit irradiance at the top, of the sun or of each stream in turn."""

    response: Response
    leaving: Leaving


def sky_shares(streams: int, is_polarised: bool = False) -> Float[np.ndarray, "stream"]:
    """How isotropic light divides among the streams, or among their two rows."""
    nodes, weights = np.polynomial.legendre.leggauss(streams // 2)
    rows = 1 + is_polarised
    return np.repeat((nodes + 1) * weights / (2 * rows), rows)


def operators_of(
    problem: Problem, solver: AbstractSolver, streams: int
) -> tuple[Operators, Operators]:
    """Those for the sun, and those for the streams, which have one more axis after the batch.

    With `streams` of its own, a solver keeps directions. Any other knows diffuse light alone.
    """
    if isinstance(solver, DiscreteOrdinates):
        solve = functools.partial(
            _solve_directions, counts=solver.per_hemisphere, rows=1 + solver.is_polarised
        )
        return suns_together(lambda *posed: Operators(*solver.on_lanes(solve, *posed)), problem)
    response, sky = solver.solve(problem), jnp.asarray(sky_shares(streams), problem.mu0.dtype)

    def isotropic(source: int | np.ndarray) -> Operators:
        own = Response(*(x[..., source, :] for x in response))
        reflected, none = own.up[..., :1] * sky, jnp.zeros_like(own.up[..., 0])
        return Operators(own, Leaving(reflected, none, jnp.zeros_like(reflected), none))

    return isotropic(0), isotropic(np.ones(len(sky), int))


def _solve_directions(
    problem: Problem, counts: tuple[int, int], rows: int
) -> tuple[Response, Leaving]:
    """As `solve_column`, with the sky taken apart into its streams."""
    sides = sides_of(problem, counts, jnp.ones_like(problem.mu0), rows)
    beams, plane = sides[0].beams, sides[0].basis.streams.plane
    falling = jnp.pad(identity(plane) / plane, ((len(problem.mu0), 0), (0, 0), (0, 0)))
    solutions = light_in(problem, sides, falling)
    u, v = solutions[0].light
    up, down = with_sources(jnp.stack([beams.up_or_zero[0], beams.down[-1]]), len(falling))
    leaving = Leaving(plane * (u[0] + v[0]) / 2, up, plane * u[-1], down)
    if rows > 1:
        q = jnp.zeros_like(problem.mu0) if beams.polarisation[1] is None else beams.polarisation[1]
        leaving = leaving._replace(reflected_q=up * with_sources(q, len(falling), 0))
    return response_of(solutions), leaving
