"""The four-stream model of a floating ice slab (Perovich & Grenfell 1982).

Its layers are those of the discrete-ordinate solver, on four Gauss streams over the whole sphere.
Only the surface is its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...kernels import Matrix, Scalar, across_lanes, contract, identity, inverse, matmul
from ...optics import ray_of
from .._problem import AbstractSolver, Problem, Response, Slab
from ..beam import SunPath
from ..ordinates import (
    Intensities,
    Level,
    Side,
    Solution,
    Streams,
    System,
    basis_for,
    fixed_streams,
    illuminate,
    lambertian,
    polynomials_at,
    response_of,
    solve_layers,
    solve_system,
    with_sources,
)
from ..surface import Surface
from ._surface import Crossing, crossing_of

_ORDERS = 4
_MU, _WEIGHT = (x[2:] for x in np.polynomial.legendre.leggauss(4))
_EXCESS = float(2 * _MU @ _WEIGHT)
"""These streams give isotropic light 1.0425 times its true irradiance.

Dividing all cosines and optical depths by that changes no radiance, and makes the irradiance right.
"""


class _SurfaceMatrices(NamedTuple):
    """What the surface does to psi in the two streams of a hemisphere."""

    entering: Matrix
    leaving: Matrix
    reflected_above: Matrix
    reflected_below: Matrix


def _streams(dtype: np.dtype) -> Streams:
    mu, plane, scalar, polynomials, *_ = fixed_streams(_MU, _WEIGHT, dtype)
    return Streams(mu / _EXCESS, plane / _EXCESS**0.5, scalar * _EXCESS**0.5, polynomials)


def _side(
    slab: Slab | None,
    streams: Streams,
    mu0: Scalar,
    beam: Scalar,
    reflectance: Scalar | None = None,
) -> Side:
    if slab is not None:
        # With a fifth moment of zero, no forward peak is taken out.
        slab = slab._replace(moments=jnp.pad(slab.moments, ((0, 0), (0, 1), (0, 0))))
    basis = basis_for(streams, polynomials_at(mu0[None], orders=_ORDERS))
    _, optics, beams, *_ = illuminate(
        slab, basis, SunPath(mu0[None]), (beam[None], beam[None]), reflectance
    )
    optics, path = jax.tree.map(lambda x: x / _EXCESS, (optics, beams.path))
    return Side(basis, optics, beams._replace(path=path))


def _surface_matrices(
    streams: Streams, surface: Surface, diffuse_transmittance: Scalar
) -> _SurfaceMatrices:
    mu, plane, one = streams.mu * _EXCESS, streams.plane, identity(streams.mu)
    critical = surface.critical_cosine
    passing = one * surface.ray_above(ray_of(mu))[1]
    plain = _SurfaceMatrices(passing, passing, one - passing, one - passing)

    # With the shallow stream trapped, all that enters goes into the steep one (their eqs. 8-9).
    entering = diffuse_transmittance * (one[1] / plane)[:, None] * plane
    # What leaves is a straight line through both radiances, over the cone of escape (their eq. 10).
    cone, cone_moment = 1 - critical**2, 2 / 3 * (1 - critical**3)
    line = (cone_moment - mu[::-1] * cone) / (mu - mu[::-1])
    leaving = diffuse_transmittance * plane[:, None] * line / (_EXCESS * plane)
    trapping = _SurfaceMatrices(entering, leaving, one * (1 - diffuse_transmittance), one - passing)
    return jax.tree.map(lambda a, b: jnp.where(mu[0] > critical, a, b), plain, trapping)


def _alone(side: Side, albedo: Scalar, falling: Level, rising: Level) -> Solution:
    """The light on one side, where these psi enter at its top and from a black bottom."""
    bottom, layers = lambertian(side, albedo), solve_layers(side)
    upwelling = with_sources(bottom.upwelling, len(falling), 0) + 2 * rising
    falling = falling + jnp.zeros_like(upwelling)
    system = System([layers], None, bottom._replace(upwelling=upwelling), falling)
    return Solution(layers, solve_system(system)[0])


def _couple(above: Intensities, below: Intensities, surface: _SurfaceMatrices) -> list[Intensities]:
    """The light of sun and sky. The last two sources of each side are psi from the surface.

    The paper's surface is not reciprocal, and so cannot be part of the symmetric system.
    """
    one = identity(surface.entering)
    falling, rising = ((above.u[-1] - above.v[-1]) / 2, (below.u[0] + below.v[0]) / 2)
    (falling, back_down), (rising, back_up) = (
        (x[:2].swapaxes(0, 1), x[2:].swapaxes(0, 1)) for x in (falling, rising)
    )
    # Each psi is a matrix times that which falls on the surface, plus what the sources add.
    bounces = inverse(one - matmul(surface.reflected_below, back_up))
    down = matmul(bounces, surface.entering)
    down_added = matmul(bounces, matmul(surface.reflected_below, rising))
    up = surface.reflected_above + matmul(surface.leaving, matmul(back_up, down))
    up_added = matmul(surface.leaving, rising + matmul(back_up, down_added))
    falling = matmul(inverse(one - matmul(back_down, up)), falling + matmul(back_down, up_added))
    leaving = matmul(up, falling) + up_added, matmul(down, falling) + down_added
    return [
        Intensities(*(x[:, :2] + contract("Lpi,ps->Lsi", x[:, 2:], psi) for x in light))
        for light, psi in zip((above, below), leaving, strict=True)
    ]


def _solve_lanes(inputs: tuple[Problem, Crossing]) -> Response:
    problem, surface = inputs
    mu0, albedo = problem.mu0, problem.bottom_albedo
    streams, one = _streams(mu0.dtype), jnp.ones_like(mu0)
    sky = jnp.pad(2 * streams.plane[None], ((1, 2), (0, 0), (0, 0)))
    each_stream = jnp.pad(identity(streams.mu), ((2, 0), (0, 0), (0, 0)))
    if problem.below is None:
        side = _side(problem.above, streams, mu0, one)
        return response_of([_alone(side, albedo, sky[:2], each_stream[:2])])

    above = _side(problem.above, streams, mu0, one, reflectance=1 - surface.sun)
    below = _side(problem.below, streams, surface.mu0_below, surface.sun * above.beams.down[-1, 0])
    upper, lower = (
        _alone(above, 0 * one, sky, each_stream),
        _alone(below, albedo, each_stream, 0 * each_stream),
    )
    matrices = _surface_matrices(streams, problem.surface, surface.downward)
    lights = _couple(upper.light, lower.light, matrices)
    return response_of(list(map(Solution, (upper.layers, lower.layers), lights)))


class FourStream(AbstractSolver):
    """Perovich & Grenfell's model: four Gauss streams, four Legendre moments, no delta scaling.

    Its surface is the paper's, which loses about 7% of the light that leaves the ice. Below an
    index of 1.063 no stream is trapped, and each crosses with its own Fresnel transmittance.
    """

    @property
    def moment_count(self) -> int:
        return _ORDERS

    def solve(self, problem: Problem) -> Response:
        if problem.surface.facets is not None:
            raise ValueError(
                "FourStream has the flat surface of its paper, and takes no slope_variance or "
                "wind. Use DiscreteOrdinates or a two-stream solver, or leave the surface flat."
            )
        surface = crossing_of(problem.surface, problem.mu0)
        found = across_lanes(_solve_lanes, (problem, surface), batch_ndim=problem.mu0.ndim)
        return found._replace(
            scalar_up=found.scalar_up / _EXCESS, scalar_down=found.scalar_down / _EXCESS
        )
