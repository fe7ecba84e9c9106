"""The coupled discrete-ordinate solution of a whole column, on lanes (Jin 1995, chapter 2)."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import Matrix, Scalar, contract, identity, matmul, storing_only_eigensystems
from ..optics import Ray, cosine_weights, ray_of
from . import _fresnel as fresnel
from ._beam import Beams
from ._ground import (
    Affine,
    Field,
    Ground,
    cross_surface,
    directional,
    irradiances,
    isotropic_frame,
    lambertian,
    under_the_sky,
)
from ._layer import Layer, add_layer
from ._modes import Frame
from ._problem import Problem, Response, Slab
from ._quadrature import Streams, streams_above, streams_below
from ._scattering import Basis, Optics, basis_for, delta_m

_Levels = Float[Array, "level lane"]


class _Side(NamedTuple):
    """The layers on one side of the surface, and the beams at their levels."""

    basis: Basis
    floor: Frame
    """The frame at the lowest level."""
    optics: Optics
    beam_down: _Levels
    """The delta-M beam, which includes the forward peak."""
    beam_up: _Levels
    direct: _Levels

    @property
    def lit_layers(self) -> tuple[Optics, Beams]:
        return self.optics, Beams(self.beam_down[:-1], self.beam_up[1:])


class _Eliminated(NamedTuple):
    layers: Layer
    floor: Affine
    """The irradiances at the lowest level."""


def _running_sum(depths: Float[Array, "layer lane"]) -> _Levels:
    start = jnp.zeros(depths.shape[1:], depths.dtype)
    total, sums = lax.scan(lambda total, depth: (total + depth, total), start, depths)
    return jnp.concatenate([sums, total[None]])


def _illuminate(
    slab: Slab, streams: Streams, mu0: Scalar, beam: Scalar, direct: Scalar, specular: Scalar
) -> _Side:
    """Follow a beam down through `slab`, and the fraction `specular` of it back up."""
    optics = delta_m(*slab)
    down = beam * jnp.exp(-_running_sum(optics.extinction) / mu0)
    up = specular * down[-1] * jnp.exp(-_running_sum(optics.extinction[::-1])[::-1] / mu0)
    direct = direct * jnp.exp(-_running_sum(slab.absorption + slab.moments[:, 0]) / mu0)
    return _Side(basis_for(streams, mu0), isotropic_frame(streams), optics, down, up, direct)


def sides_of(
    problem: Problem, count_above: int, count_below: int, beam: Scalar
) -> tuple[_Side, _Side | None]:
    """The sides above and below the surface, under the irradiance `beam` at the top."""
    n, k, mu0 = problem.refractive_index, problem.absorption_index, problem.mu0
    streams, none = streams_above(count_above, 2 * count_above, like=mu0), jnp.zeros_like(mu0)
    empty = jnp.zeros((0, 2 * count_above + 1, len(mu0)), mu0.dtype)
    slab = problem.above or Slab(empty[:, 0], empty)
    if problem.below is None and problem.bottom_brdf is None:
        return _illuminate(slab, streams, mu0, beam, direct=beam, specular=none), None

    excess, entering = fresnel.index_excess(n, k), fresnel.transmittance(mu0, n, k)
    above = _illuminate(slab, streams, mu0, beam, direct=beam, specular=1 - entering)
    if problem.below is None:
        return above, None
    return above, _illuminate(
        problem.below,
        streams_below(streams, count_below, excess),
        fresnel.refracted_cosine(mu0, excess),
        beam=entering * above.beam_down[-1],
        direct=entering * above.direct[-1],
        specular=none,
    )


def bottom_reflection(brdf: Matrix, basis: Basis, rays: Ray) -> Matrix:
    """Times downward psi, the radiance that a Fourier mode of a BRDF sends along `rays`."""
    is_odd = jnp.asarray(False) if basis.order is None else basis.order % 2 == 1
    to_rays = cosine_weights(rays, len(brdf), is_odd)
    from_streams = cosine_weights(ray_of(basis.streams.mu), len(brdf), is_odd)
    return contract("ki,kj->ij", to_rays, matmul(brdf, from_streams * basis.streams.plane))


def bottom_of(problem: Problem, side: _Side) -> Ground:
    """The ground under the lowest `side`."""
    basis, beam = side.basis, side.beam_down[-1]
    if problem.bottom_brdf is None:
        return lambertian(side.floor, basis.only_in_mean(problem.bottom_albedo), beam)
    mu, plane = basis.streams.mu, basis.streams.plane
    # By reciprocity, the beam's row is also its column.
    rays = ray_of(jnp.concatenate([mu, basis.mu0[None]]))
    diffuse = 2 * math.pi * bottom_reflection(problem.bottom_brdf, basis, rays)
    mirror = 1 - fresnel.transmittance(mu, problem.refractive_index, problem.absorption_index)
    reflection = plane[:, None] * diffuse[:-1] + identity(mu) * mirror
    return directional(side.floor, reflection, beam * diffuse[-1])


def surface_over(ground: Ground, problem: Problem, above: _Side) -> tuple[Ground, Affine]:
    """The ground just above the surface, and the amplitudes below it from those above."""
    n, k = problem.refractive_index, problem.absorption_index
    passing = fresnel.transmittance(above.basis.streams.mu, n, k)
    return cross_surface(ground, above.floor, passing, 1 + fresnel.index_excess(n, k))


def _eliminate(side: _Side, floor: Ground) -> tuple[Ground, _Eliminated]:
    def step(ground: Ground, lit: tuple[Optics, Beams]) -> tuple[Ground, Layer]:
        return add_layer(side.basis, *lit, ground)[:2]

    top, layers = lax.scan(storing_only_eigensystems(step), floor, side.lit_layers, reverse=True)
    return top, _Eliminated(layers, irradiances(floor, side.floor))


def _descend(side: _Side, eliminated: _Eliminated, a: Field) -> tuple[Response, Field]:
    """The light field of one side, and a at its lowest level, from a at its top."""

    def step(a: Field, layer: Layer) -> tuple[Field, tuple[Field, Field]]:
        return layer.descent(a), (layer.irradiances(a), layer.absorbed(a))

    a, (at_tops, absorbed) = lax.scan(step, a, eliminated.layers)
    levels = jnp.concatenate([at_tops, eliminated.floor(a)[None]])
    up, scalar_up, down, scalar_down = jnp.moveaxis(levels, 0, 2)

    def sun(beam: _Levels) -> Array:
        return jnp.stack([beam, jnp.zeros_like(beam)])

    response = Response(
        up=up + sun(side.beam_up),
        down=down + sun(side.beam_down),
        direct=sun(side.direct),
        scalar_up=scalar_up + sun(side.beam_up / side.basis.mu0),
        scalar_down=scalar_down + sun(side.beam_down / side.basis.mu0),
        absorbed=absorbed[:, 0].swapaxes(0, 1),
    )
    return response, a


def _solve_from_the_top(side: _Side, floor: Ground) -> tuple[Response, Field]:
    top, eliminated = _eliminate(side, floor)
    return _descend(side, eliminated, under_the_sky(top, side.basis.streams))


def _with_exact_ends(response: Response, problem: Problem) -> Response:
    """Put in the boundary conditions themselves, which the solution meets within rounding."""
    down = response.down.at[:, 0].set(1)
    if problem.bottom_brdf is not None:
        return response._replace(down=down)
    reflected = problem.bottom_albedo * down[:, -1]
    return response._replace(down=down, up=response.up.at[:, -1].set(reflected))


def solve_column(problem: Problem, count_above: int, count_below: int) -> Response:
    """Solve with these numbers of streams to a hemisphere. All arrays end in the lane axis."""
    above, below = sides_of(problem, count_above, count_below, jnp.ones_like(problem.mu0))
    if below is None:
        return _with_exact_ends(_solve_from_the_top(above, bottom_of(problem, above))[0], problem)

    ground, eliminated = _eliminate(below, bottom_of(problem, below))
    ground, refract = surface_over(ground, problem, above)
    upper, a = _solve_from_the_top(above, ground)
    lower, _ = _descend(below, eliminated, refract(a))
    joined = jax.tree.map(lambda *sides: jnp.concatenate(sides, axis=1), upper, lower)
    return _with_exact_ends(joined, problem)
