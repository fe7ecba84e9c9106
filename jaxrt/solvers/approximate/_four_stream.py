"""The four-stream model of a floating ice slab (Perovich & Grenfell 1982).

Its layers are those of the discrete-ordinate solver, on four Gauss streams over the whole sphere.
Only the surface is its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...kernels import (
    Matrix,
    Scalar,
    across_lanes,
    contract,
    identity,
    inverse,
    matmul,
    matvec,
)
from ...optics import legendre
from .. import _fresnel as fresnel
from .._column import _descend, _eliminate, _illuminate, _Side, _solve_from_the_top
from .._ground import Affine, Ground, _in_streams, lambertian, reframe
from .._modes import Frame
from .._problem import AbstractSolver, Problem, Response, Slab
from .._quadrature import Streams
from .._scattering import basis_for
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


def _streams(like: Scalar) -> Streams:
    mu, weight = (
        jnp.broadcast_to(x.astype(like.dtype)[:, None], (2, len(like))) for x in (_MU, _WEIGHT)
    )
    scaled = mu / _EXCESS
    plane = jnp.sqrt(weight * scaled)
    return Streams(scaled, plane, plane / scaled, legendre(mu, _ORDERS))


def _side(slab: Slab, streams: Streams, mu0: Scalar, *beams: Scalar) -> _Side:
    # With a fifth moment of zero, no forward peak is taken out.
    moments = jnp.pad(slab.moments, ((0, 0), (0, 1), (0, 0)))
    slab = Slab(slab.absorption / _EXCESS, moments / _EXCESS)
    side = _illuminate(slab, streams, mu0 / _EXCESS, *beams)
    return side._replace(basis=basis_for(streams, mu0)._replace(mu0=side.basis.mu0))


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


def _cross_surface(ground: Ground, frame: Frame, surface: _Crossing) -> tuple[Ground, Affine]:
    """The ground just above the surface in `frame`, and the amplitudes below from those above."""
    admittance, glow = _in_streams(ground)
    one = jnp.broadcast_to(identity(glow), admittance.shape)
    # Under the surface, up = reflection down + rising.
    half = inverse(one + admittance)
    reflection, rising = 2 * half - one, matvec(half, glow)
    bounces = inverse(one - matmul(surface.reflected_below, reflection))
    down = Affine(
        matmul(bounces, surface.entering), matvec(bounces, matvec(surface.reflected_below, rising))
    )
    up = Affine(matmul(reflection, down.slope), matvec(reflection, down.offset) + rising)

    # Above it, the light that falls is `falling` times u less the light that the sun sends up.
    falling = inverse(one + surface.reflected_above + matmul(surface.leaving, up.slope))
    unlit = matvec(falling, matvec(surface.leaving, up.offset))
    above, back = reframe(Ground(one, 2 * falling - one, 2 * unlit), frame)
    both = down.slope + up.slope
    slope = contract("ki,kj->ij", ground.w, matmul(both, matmul(falling, back)))
    offset = contract("ki,k->i", ground.w, down.offset + up.offset - matvec(both, unlit))
    return above, Affine(slope, offset)


def _solve_lanes(inputs: tuple[Problem, Surface]) -> Response:
    problem, surface = inputs
    mu0, albedo = problem.mu0, problem.bottom_albedo
    streams, one, none = _streams(mu0), jnp.ones_like(mu0), jnp.zeros_like(mu0)
    empty = jnp.zeros((0, _ORDERS, len(mu0)), mu0.dtype)
    specular = none if problem.below is None else 1 - surface.sun
    above = _side(problem.above or Slab(empty[:, 0], empty), streams, mu0, one, one, specular)
    if problem.below is None:
        return _solve_from_the_top(above, lambertian(above.floor, albedo, above.beam_down[-1]))[0]

    beam = surface.sun * above.beam_down[-1]
    below = _side(problem.below, streams, surface.mu0_below, beam, beam, none)
    ground, layers = _eliminate(below, lambertian(below.floor, albedo, below.beam_down[-1]))
    index = problem.refractive_index, problem.absorption_index
    crossing = _crossing(streams, *index, surface.downward)
    ground, refract = _cross_surface(ground, above.floor, crossing)
    upper, a = _solve_from_the_top(above, ground)
    lower, _ = _descend(below, layers, refract(a))
    return jax.tree.map(lambda *sides: jnp.concatenate(sides, axis=1), upper, lower)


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
