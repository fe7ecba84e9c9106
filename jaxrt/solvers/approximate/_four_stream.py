"""The four-stream model of a floating ice slab (Perovich & Grenfell 1982).

Its layers are those of the discrete-ordinate solver, on four Gauss streams over the whole sphere.
Only the surface is its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...kernels import Matrix, Scalar, across_lanes, contract, identity, inverse, matmul
from .. import _fresnel as fresnel
from .._column import response_of
from .._elimination import solve
from .._ground import Level, lambertian
from .._layer import Strata, strata_of, with_sources
from .._problem import AbstractSolver, Problem, Response, Slab
from .._quadrature import Streams, fixed_streams, polynomials_at
from .._scattering import basis_for
from .._side import Side, illuminate
from .._system import Light, System
from ._surface import Surface, surface_of

_ORDERS = 4
_MU, _WEIGHT = (x[2:] for x in np.polynomial.legendre.leggauss(4))
_EXCESS = float(2 * _MU @ _WEIGHT)
"""These streams give isotropic light 1.0425 times its true irradiance.

Dividing all cosines and optical depths by that changes no radiance, and makes the irradiance right.
"""


class _Crossing(NamedTuple):
    """What the surface does to psi in the two streams of a hemisphere."""

    entering: Matrix
    leaving: Matrix
    reflected_above: Matrix
    reflected_below: Matrix


def _streams(dtype: np.dtype) -> Streams:
    mu, plane, scalar, polynomials, _ = fixed_streams(_MU, _WEIGHT, dtype)
    return Streams(mu / _EXCESS, plane / _EXCESS**0.5, scalar * _EXCESS**0.5, polynomials)


def _side(
    slab: Slab | None, streams: Streams, mu0: Scalar, beam: Scalar, specular: Scalar | None = None
) -> Side:
    if slab is not None:
        # With a fifth moment of zero, no forward peak is taken out.
        moments = jnp.pad(slab.moments, ((0, 0), (0, 1), (0, 0)))
        slab = Slab(slab.absorption / _EXCESS, moments / _EXCESS)
    basis = basis_for(streams, mu0[None] / _EXCESS, polynomials_at(mu0[None], _ORDERS))
    return illuminate(slab, basis, beam[None], beam[None], specular)


def _crossing(streams: Streams, n: Scalar, k: Scalar, diffuse_transmittance: Scalar) -> _Crossing:
    mu, plane, one = streams.mu * _EXCESS, streams.plane, identity(streams.mu)
    excess = fresnel.index_excess(n, k)
    in_air_squared = 1 - (1 + excess) ** 2 * (1 - mu**2)
    escapes = in_air_squared > 0
    passing = fresnel.transmittance(jnp.sqrt(jnp.where(escapes, in_air_squared, 1)), n, k)
    passing = one * jnp.where(escapes, passing, 0)
    plain = _Crossing(passing, passing, one - passing, one - passing)

    # With the shallow stream trapped, all that enters goes into the steep one (eqs. 8 and 9).
    entering = diffuse_transmittance * (one[1] / plane)[:, None] * plane
    # What leaves is a straight line through both radiances, over the cone of escape (eq. 10).
    critical = fresnel.refracted_cosine(jnp.zeros_like(n), jnp.where(escapes[0], 1, excess))
    cone, cone_moment = 1 - critical**2, 2 / 3 * (1 - critical**3)
    line = (cone_moment - mu[::-1] * cone) / (mu - mu[::-1])
    leaving = diffuse_transmittance * plane[:, None] * line / (_EXCESS * plane)
    trapping = _Crossing(entering, leaving, one * (1 - diffuse_transmittance), one - passing)
    return jax.tree.map(lambda a, b: jnp.where(escapes[0], a, b), plain, trapping)


def _alone(side: Side, albedo: Scalar, falling: Level, rising: Level) -> tuple[Strata, Light]:
    """The light on one side, where these psi enter at its top and from a black bottom."""
    bottom, glow = lambertian(side, albedo)
    glow = with_sources(glow[None], len(falling))[0] + 2 * rising
    strata = strata_of(side)
    return strata, solve(System([strata], None, bottom, glow, falling + jnp.zeros_like(glow)))[0]


def _couple(above: Light, below: Light, surface: _Crossing) -> list[Light]:
    """The light of sun and sky. The last two sources of each side are psi from the surface.

    The paper's surface is not reciprocal, and so cannot be part of the symmetric system.
    """
    one = identity(surface.entering)
    falling, rising = ((above.u[-1] - above.v[-1]) / 2, (below.u[0] + below.v[0]) / 2)
    (falling, ceiling), (rising, floor) = (
        (x[:2].swapaxes(0, 1), x[2:].swapaxes(0, 1)) for x in (falling, rising)
    )
    # Each psi is a matrix times that which falls on the surface, plus what the sources add.
    bounces = inverse(one - matmul(surface.reflected_below, floor))
    down = matmul(bounces, surface.entering)
    down_added = matmul(bounces, matmul(surface.reflected_below, rising))
    up = surface.reflected_above + matmul(surface.leaving, matmul(floor, down))
    up_added = matmul(surface.leaving, rising + matmul(floor, down_added))
    falling = matmul(inverse(one - matmul(ceiling, up)), falling + matmul(ceiling, up_added))
    leaving = matmul(up, falling) + up_added, matmul(down, falling) + down_added
    return [
        Light(*(x[:, :2] + contract("Lpi,ps->Lsi", x[:, 2:], psi) for x in light))
        for light, psi in zip((above, below), leaving, strict=True)
    ]


def _solve_lanes(inputs: tuple[Problem, Surface]) -> Response:
    problem, surface = inputs
    mu0, albedo = problem.mu0, problem.bottom_albedo
    streams, one = _streams(mu0.dtype), jnp.ones_like(mu0)
    sky = jnp.pad(2 * streams.plane[None], ((1, 2), (0, 0), (0, 0)))
    ports = jnp.pad(identity(streams.mu), ((2, 0), (0, 0), (0, 0)))
    if problem.below is None:
        side = _side(problem.above, streams, mu0, one)
        return response_of([_alone(side, albedo, sky[:2], ports[:2])])

    above = _side(problem.above, streams, mu0, one, specular=1 - surface.sun)
    below = _side(problem.below, streams, surface.mu0_below, surface.sun * above.beam_down[-1, 0])
    upper, lower = _alone(above, 0 * one, sky, ports), _alone(below, albedo, ports, 0 * ports)
    index = problem.refractive_index, problem.absorption_index
    lights = _couple(upper[1], lower[1], _crossing(streams, *index, surface.downward))
    return response_of([(upper[0], lights[0]), (lower[0], lights[1])])


class FourStream(AbstractSolver):
    """Perovich & Grenfell's model: four Gauss streams, four Legendre moments, no delta scaling.

    Its surface is the paper's, which loses about 7% of the light that leaves the ice. Below an
    index of 1.063 no stream is trapped, and each crosses with its own Fresnel transmittance.
    """

    @property
    def _moment_count(self) -> int:
        return _ORDERS

    def _solve(self, problem: Problem) -> Response:
        surface = surface_of(problem.refractive_index, problem.absorption_index, problem.mu0)
        found = across_lanes(_solve_lanes, (problem, surface), batch_ndim=problem.mu0.ndim)
        return found._replace(
            scalar_up=found.scalar_up / _EXCESS, scalar_down=found.scalar_down / _EXCESS
        )
