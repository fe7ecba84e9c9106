"""The coupled discrete-ordinate solution of a whole column, on lanes (Jin 1995, chapter 2)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import Scalar, storing_only_eigensystems
from . import _fresnel as fresnel
from ._beam import Beams
from ._ground import (
    Affine,
    Field,
    Ground,
    cross_surface,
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


def _eliminate(side: _Side, floor: Ground) -> tuple[Ground, _Eliminated]:
    lit = side.optics, Beams(side.beam_down[:-1], side.beam_up[1:])
    step = storing_only_eigensystems(lambda ground, lit: add_layer(side.basis, *lit, ground))
    top, layers = lax.scan(step, floor, lit, reverse=True)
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


def _with_exact_ends(response: Response, bottom_albedo: Scalar) -> Response:
    """Put in the boundary conditions themselves, which the solution meets within rounding."""
    down = response.down.at[:, 0].set(1)
    reflected = bottom_albedo * down[:, -1]
    return response._replace(down=down, up=response.up.at[:, -1].set(reflected))


def solve_column(problem: Problem, count_above: int, count_below: int) -> Response:
    """Solve with these numbers of streams to a hemisphere. All arrays end in the lane axis."""
    n, k, mu0 = problem.refractive_index, problem.absorption_index, problem.mu0
    one, none, albedo = jnp.ones_like(mu0), jnp.zeros_like(mu0), problem.bottom_albedo
    streams = streams_above(count_above, orders=2 * count_above, like=mu0)
    empty = jnp.zeros((0, 2 * count_above + 1, len(mu0)), mu0.dtype)
    slab = problem.above or Slab(empty[:, 0], empty)

    if problem.below is None:
        above = _illuminate(slab, streams, mu0, beam=one, direct=one, specular=none)
        bottom = lambertian(above.floor, albedo, above.beam_down[-1])
        return _with_exact_ends(_solve_from_the_top(above, bottom)[0], albedo)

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
    ground, eliminated = _eliminate(below, lambertian(below.floor, albedo, below.beam_down[-1]))
    passing = fresnel.transmittance(streams.mu, n, k)
    ground, refract = cross_surface(ground, above.floor, passing, 1 + excess)
    upper, a = _solve_from_the_top(above, ground)
    lower, _ = _descend(below, eliminated, refract(a))
    joined = jax.tree.map(lambda *sides: jnp.concatenate(sides, axis=1), upper, lower)
    return _with_exact_ends(joined, albedo)
