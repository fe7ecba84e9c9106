"""The layers on each side of the surface, and the beams that cross them."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from . import _fresnel as fresnel
from ._beam import Beam
from ._problem import Problem, Slab
from ._quadrature import Streams, polynomials_at, streams_above, streams_below
from ._scattering import Basis, Optics, basis_for, delta_m

_Suns = Float[Array, "sun lane"]


class Side(NamedTuple):
    """The beams are given at its levels."""

    basis: Basis
    optics: Optics
    beam_down: Beam
    """The delta-M beam, which includes the forward peak."""
    beam_up: Beam | None
    direct: Beam

    @property
    def entering(self) -> tuple[Beam, Beam | None]:
        """The beams where they enter each layer."""
        return self.beam_down[:-1], None if self.beam_up is None else self.beam_up[1:]


def _running_sum(depths: Float[Array, "layer ... lane"]) -> Float[Array, "level ... lane"]:
    start = jnp.zeros(depths.shape[1:], depths.dtype)
    total, sums = lax.scan(lambda total, depth: (total + depth, total), start, depths)
    return jnp.concatenate([sums, total[None]])


def illuminate(
    slab: Slab | None, basis: Basis, beam: _Suns, direct: _Suns, specular: _Suns | None = None
) -> Side:
    """Follow the beams down through `slab`, and the fraction `specular` of them back up."""
    if slab is None:
        empty = jnp.zeros((0, basis.beam.shape[1] + 1, beam.shape[-1]), beam.dtype)
        slab = Slab(empty[:, 0], empty)
    optics = delta_m(*slab)
    depths = [optics.extinction, slab.absorption + slab.moments[:, 0]]
    depths += [] if specular is None else [optics.extinction[::-1]]
    left = jnp.exp(-_running_sum(jnp.stack(depths, axis=1))[:, :, None] / basis.mu0)
    down = beam * left[:, 0]
    up = None if specular is None else specular * down[-1] * left[::-1, 2]
    return Side(basis, optics, down, up, direct * left[:, 1])


def _basis(streams: Streams, mu0: _Suns) -> Basis:
    return basis_for(streams, mu0, polynomials_at(mu0, len(streams.polynomials)))


def sides_of(problem: Problem, counts: tuple[int, int], beam: _Suns) -> list[Side]:
    """The side above and any below, with `counts` streams to a hemisphere, under `beam`."""
    n, k, mu0 = problem.refractive_index, problem.absorption_index, jnp.atleast_2d(problem.mu0)
    basis = _basis(streams_above(counts[0], mu0.dtype), mu0)
    if problem.below is None and problem.bottom_brdf is None:
        return [illuminate(problem.above, basis, beam, beam)]

    excess, entering = fresnel.index_excess(n, k), fresnel.transmittance(mu0, n, k)
    above = illuminate(problem.above, basis, beam, beam, specular=1 - entering)
    if problem.below is None:
        return [above]
    streams = streams_below(basis.streams, counts[1], excess)
    basis = _basis(streams, fresnel.refracted_cosine(mu0, excess))
    beams = entering * above.beam_down[-1], entering * above.direct[-1]
    return [above, illuminate(problem.below, basis, *beams)]
