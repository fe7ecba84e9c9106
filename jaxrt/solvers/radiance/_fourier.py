"""One Fourier mode of the multiply scattered light in each lane (Stamnes et al., eqs. 4-7).

The column is eliminated by the layer kernel of the fluxes. On the way back down, each layer's
source function is integrated along the rays that are asked for.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ...kernels import Scalar, Vector, across_lanes, matvec, storing_only_eigensystems
from ...optics import Ray, legendre, ray_of
from .. import _fresnel as fresnel
from .._beam import Beams
from .._column import _Side, bottom_of, bottom_reflection, sides_of, surface_over
from .._discrete_ordinates import DiscreteOrdinates
from .._ground import Affine, Ground, irradiances, under_the_sky
from .._layer import add_layer
from .._problem import Problem
from .._scattering import Optics
from ._source import Faces, Sight, scatter_along


class Glow(NamedTuple):
    """What the layers on one side of the surface do to each ray."""

    emission: Float[Array, "... layer ray"]
    """The radiance that they add by scattering diffuse light."""
    path: Float[Array, "... layer ray"]
    """The delta-M optical depth along the ray."""
    beam_down: Float[Array, "... level"]
    beam_up: Float[Array, "... level"]


class Mode(NamedTuple):
    """The last batch axis of each field counts Fourier orders."""

    above: Glow
    below: Glow | None
    bottom: Float[Array, "... ray"]
    """The radiance that leaves the bottom, without a `FourierBRDF`'s reflection of the beam."""
    up: Float[Array, "..."]
    """The upward irradiance at the top, in order 0."""


class _Lane(NamedTuple):
    problem: Problem
    order: Scalar
    sun: Scalar
    sky: Scalar
    above: Ray
    below: Ray | None


def solve_modes(
    problem: Problem,
    solver: DiscreteOrdinates,
    light: tuple[Float[Array, "column"], Float[Array, "column"]],
    rays: tuple[Ray, Ray | None],
    brdf: Float[Array, "column order node node"] | None,
) -> Mode:
    """All modes under the irradiances `light` of sun and sky, for `rays` above and below."""
    order = jnp.arange(solver.streams, dtype=problem.mu0.dtype)[None]
    problem, light, rays = jax.tree.map(lambda x: x[:, None], (problem, light, rays))
    if brdf is not None:
        brdf = brdf[:, : solver.streams]
        brdf = jnp.pad(brdf, [(0, 0), (0, solver.streams - brdf.shape[1]), (0, 0), (0, 0)])
        problem = problem._replace(bottom_brdf=brdf / jnp.where(order == 0, 1, 2)[..., None, None])
    solve = functools.partial(_solve, counts=(solver.streams // 2, solver.streams_below // 2))
    return across_lanes(solve, _Lane(problem, order, *light, *rays), batch_ndim=2)


def _associated_legendre(ray: Ray, m: Scalar, count: int) -> Float[Array, "{count} ray lane"]:
    """sqrt(2l + 1) times the functions of eq. 5, for all l. They are zero where l < m."""

    def step(state: tuple[Array, ...], n: Array) -> tuple[tuple[Array, ...], Array]:
        last, before, diagonal, next_diagonal = state
        scale = lax.rsqrt(jnp.where(n > m, n**2 - m**2, 1))
        fading = jnp.sqrt(jnp.where(n > m, (n - 1) ** 2 - m**2, 0))
        value = ((2 * n - 1) * ray.mu * last - fading * before) * scale
        value = jnp.where(n == m, diagonal, value)
        # Two orders at a step need no sine, so even orders are smooth at the vertical.
        growth = jnp.sqrt((2 * n + 1) * (2 * n + 3) / ((2 * n + 2) * (2 * n + 4)))
        diagonal = diagonal * (1 - ray.mu) * (1 + ray.mu) * growth
        return (value, last, next_diagonal, diagonal), jnp.sqrt(2 * n + 1) * value

    none = jnp.zeros_like(ray.mu)
    start = none, none, none + 1, ray.sine * 0.5**0.5
    return lax.scan(step, start, jnp.arange(count, dtype=m.dtype))[1]


def _in_mode(side: _Side, order: Scalar, sun_sine: Scalar, rays: Ray) -> tuple[_Side, Sight]:
    basis, mu = side.basis._replace(order=order), jnp.abs(rays.mu)
    groups = ray_of(basis.streams.mu), Ray(basis.mu0[None], sun_sine[None]), Ray(mu, rays.sine)
    count, streams = len(basis.beam), len(basis.streams.mu)
    together = Ray(*(jnp.concatenate(parts) for parts in zip(*groups, strict=True)))
    functions = _associated_legendre(together, order, count)
    even, odd = basis.by_parity(functions[:, :streams] * basis.streams.scalar)
    norm = jnp.sqrt(4 * jnp.arange(count // 2, dtype=mu.dtype) + 1)[:, None, None]
    return (
        side._replace(basis=basis._replace(even=even, odd=odd, beam=functions[:, streams])),
        Sight(
            rays.mu, *basis.by_parity(functions[:, streams + 1 :]), norm * legendre(mu, count)[::2]
        ),
    )


def _apply(affine: Affine, a: Vector) -> Vector:
    return matvec(affine.slope, a) + affine.offset


def _net(ground: Ground, a: Vector) -> Vector:
    return ground.glow - matvec(ground.admittance, a)


def _eliminate(side: _Side, floor: Ground) -> tuple[Ground, tuple]:
    def step(ground: Ground, lit: tuple[Optics, Beams]) -> tuple[Ground, tuple]:
        ground, layer, interior = add_layer(side.basis, *lit, ground)
        return ground, (ground, layer.descent, interior)

    return lax.scan(storing_only_eigensystems(step), floor, side.lit_layers, reverse=True)


def _descend(side: _Side, sight: Sight, eliminated: tuple, a: Vector) -> tuple[Vector, Glow]:
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def step(a: Vector, layer: tuple) -> tuple[Vector, tuple[Vector, Vector]]:
        (optics, beams), (top, descent, interior) = layer
        a_base = _apply(interior.a_base, a)
        faces = Faces(a, _net(top, a), a_base, _net(interior.beneath, a_base), *beams)
        return _apply(descent, a), scatter_along(side.basis, sight, optics, interior, faces)

    a, (emission, path) = lax.scan(step, a, (side.lit_layers, eliminated))
    return a, Glow(emission, path, side.beam_down, side.beam_up)


def _leaving_bottom(problem: Problem, side: _Side, floor: Ground, a: Vector, rays: Ray) -> Vector:
    if problem.bottom_brdf is None:
        down = _apply(irradiances(floor, side.floor), a)[2] + side.beam_down[-1]
        radiance = side.basis.only_in_mean(problem.bottom_albedo * down / math.pi)
        return jnp.broadcast_to(radiance, rays.mu.shape)
    down = matvec(floor.w, a - _net(floor, a)) / 2
    return matvec(bottom_reflection(problem.bottom_brdf, side.basis, rays), down)


def _solve(lane: _Lane, counts: tuple[int, int]) -> Mode:
    problem, order = lane.problem, lane.order
    above, below = sides_of(problem, *counts, lane.sun)
    sine = ray_of(problem.mu0).sine
    above, sight = _in_mode(above, order, sine, lane.above)

    def from_the_top(ground: Ground) -> tuple[Vector, Glow, Scalar]:
        top, eliminated = _eliminate(above, ground)
        lit = under_the_sky(top, above.basis.streams)
        a = lit[:, 0] + above.basis.only_in_mean(lane.sky) * lit[:, 1]
        net = (above.basis.streams.plane * matvec(top.w, _net(top, a))).sum(axis=0)
        return *_descend(above, sight, eliminated, a), net + lane.sky + above.beam_up[0]

    if below is None or lane.below is None:
        floor = bottom_of(problem, above)
        a, upper, up = from_the_top(floor)
        return Mode(upper, None, _leaving_bottom(problem, above, floor, a, lane.above), up)

    index = 1 + fresnel.index_excess(problem.refractive_index, problem.absorption_index)
    below, sight_below = _in_mode(below, order, sine / index, lane.below)
    floor = bottom_of(problem, below)
    ground, eliminated = _eliminate(below, floor)
    ground, refract = surface_over(ground, problem, above)
    a, upper, up = from_the_top(ground)
    a, lower = _descend(below, sight_below, eliminated, _apply(refract, a))
    return Mode(upper, lower, _leaving_bottom(problem, below, floor, a, lane.below), up)
