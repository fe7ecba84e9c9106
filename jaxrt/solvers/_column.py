"""The coupled discrete-ordinate solution of a whole column, on lanes (Jin 1995, chapter 2)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import Scalar, Vector, contract, identity
from . import _fresnel as fresnel
from ._adding import Descent, Face, Field, Ground, add, descend, descend_all, rising
from ._layer import respond
from ._problem import Problem, Response, Slab
from ._quadrature import Streams, streams_above, streams_below
from ._scattering import Basis, Optics, basis_for, delta_m

_Levels = Float[Array, "level lane"]


class _Side(NamedTuple):
    """The layers on one side of the surface, and the beams at their levels."""

    basis: Basis
    optics: Optics
    beam_down: _Levels
    """The delta-M beam, which includes the forward peak."""
    beam_up: _Levels
    direct: _Levels


class _Eliminated(NamedTuple):
    descents: Descent
    absorb: Float[Array, "layer stream lane"]
    beam_absorbed: Float[Array, "layer lane"]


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
    return _Side(basis_for(streams, mu0), optics, down, up, direct)


def _lambertian(albedo: Scalar, side: _Side) -> Ground:
    plane = side.basis.streams.plane
    isotropic = 2 * albedo * plane
    return Ground(isotropic[:, None] * plane, isotropic * side.beam_down[-1], (1 - albedo) * plane)


def _surface(above: Streams, below: Streams, entering: Vector, index: Scalar) -> tuple[Face, Face]:
    """The two faces of the surface. Radiance grows by index^2 on the way down."""
    trapped = ((len(below.mu) - len(above.mu), 0), (0, 0))
    down = jnp.pad(identity(entering) * entering, (*trapped, (0, 0)))

    def face(streams: Streams, passing: Vector, transmit: Array) -> Face:
        nothing = jnp.zeros_like(passing)
        return Face(identity(passing) * (1 - passing), transmit, nothing, nothing, streams.plane)

    return (
        face(above, entering, down * index),
        face(below, jnp.pad(entering, trapped), down.swapaxes(0, 1) / index),
    )


def _eliminate(side: _Side, ground: Ground) -> tuple[Ground, _Eliminated]:
    def add_layer(ground: Ground, lit: tuple[Optics, Scalar, Scalar]) -> tuple[Ground, _Eliminated]:
        optics, from_above, from_below = lit
        layer = respond(side.basis, optics)

        def face(near: Scalar, far: Scalar) -> Face:
            emit = near * layer.beam_back + far * layer.beam_on
            return Face(layer.reflect, layer.transmit, layer.absorb, emit, side.basis.streams.plane)

        ground, descent = add(face(from_above, from_below), face(from_below, from_above), ground)
        absorbed = (from_above + from_below) * layer.beam_absorbed
        return ground, _Eliminated(descent, layer.absorb, absorbed)

    lit = (side.optics, side.beam_down[:-1], side.beam_up[1:])
    return lax.scan(add_layer, ground, lit, reverse=True)


def _irradiances(side: _Side, layers: _Eliminated, up: Field, down: Field) -> Response:
    """Integrate psi over directions, and add the beams."""
    streams, mu0 = side.basis.streams, side.basis.mu0

    def from_sun(values: Array) -> Array:
        return jnp.stack([values, jnp.zeros_like(values)])

    def integral(weights: Vector, field: Field, beam: _Levels) -> Array:
        return contract("i,lis->sl", weights, field) + from_sun(beam)

    absorbed = contract("li,lis->sl", layers.absorb, down[:-1] + up[1:])
    return Response(
        up=integral(streams.plane, up, side.beam_up),
        down=integral(streams.plane, down, side.beam_down),
        direct=from_sun(side.direct),
        scalar_up=integral(streams.scalar, up, side.beam_up / mu0),
        scalar_down=integral(streams.scalar, down, side.beam_down / mu0),
        absorbed=absorbed + from_sun(layers.beam_absorbed),
    )


def _enter(side: _Side, ground: Ground, layers: _Eliminated) -> tuple[Response, Field]:
    """The light field above the surface, and the downward psi that reaches it."""
    sky = 2 * side.basis.streams.plane
    down = jnp.stack([jnp.zeros_like(sky), sky], axis=1)
    up, down = descend_all(layers.descents, rising(ground, down), down)
    return _irradiances(side, layers, up, down), down[-1]


def solve_column(problem: Problem, count_above: int, count_below: int) -> Response:
    """Solve with these numbers of streams to a hemisphere. All arrays end in the lane axis."""
    n, k, mu0 = problem.refractive_index, problem.absorption_index, problem.mu0
    one, none = jnp.ones_like(mu0), jnp.zeros_like(mu0)
    orders = 2 * count_above
    no_layers = Slab(jnp.zeros((0, len(mu0)), mu0.dtype), jnp.zeros((0, orders + 1, len(mu0)), mu0.dtype))
    slab = problem.above or no_layers
    streams = streams_above(count_above, orders, like=mu0)

    if problem.below is None:
        above = _illuminate(slab, streams, mu0, beam=one, direct=one, specular=none)
        return _enter(above, *_eliminate(above, _lambertian(problem.bottom_albedo, above)))[0]

    excess, entering = fresnel.index_excess(n, k), fresnel.transmittance(mu0, n, k)
    above = _illuminate(slab, streams, mu0, beam=one, direct=one, specular=1 - entering)
    below = _illuminate(
        problem.below,
        streams_below(streams, count_below, excess),
        fresnel.refracted_cosine(mu0, excess),
        beam=entering * above.beam_down[-1],
        direct=entering * above.direct[-1],
        specular=none,
    )
    ground, layers_below = _eliminate(below, _lambertian(problem.bottom_albedo, below))
    faces = _surface(streams, below.basis.streams, fresnel.transmittance(streams.mu, n, k), 1 + excess)
    ground, through_surface = add(*faces, ground)

    upper, down = _enter(above, *_eliminate(above, ground))
    up, down = descend_all(layers_below.descents, *descend(through_surface, down))
    lower = _irradiances(below, layers_below, up, down)
    return jax.tree.map(lambda *sides: jnp.concatenate(sides, axis=1), upper, lower)
