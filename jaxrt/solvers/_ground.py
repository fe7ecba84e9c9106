"""Everything beneath a level, as one linear relation between u and v there.

It is held in a frame with an axis along isotropic light, or nearly so. The small loss of a bright
ground is then an element of its own, not a difference of large ones, and so float32 resolves it.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import Matrix, Scalar, contract, identity, inverse, matmul
from ..optics import Ray, cosine_weights, ray_of
from . import _fresnel as fresnel
from ._problem import Problem
from ._quadrature import Streams
from ._scattering import Basis
from ._side import Side

Level = Float[Array, "source stream lane"]
"""A `Field` at one level."""


class Ground(NamedTuple):
    """v = glow - W admittance W^T u, where the glow is what sources beneath the level add."""

    w: Matrix
    admittance: Matrix
    """(1 - R) / (1 + R) for the reflection matrix R, in this frame. It is symmetric."""

    def in_streams(self) -> Matrix:
        return contract("ik,jk->ij", matmul(self.w, self.admittance), self.w)

    def drawn_by(self, u: Level) -> Level:
        return contract("sj,ij->si", matmul(matmul(u, self.w), self.admittance), self.w)


def isotropic_frame(streams: Streams) -> Matrix:
    """An orthonormal frame whose last axis is isotropic light: a Householder reflection."""
    normal = 2**0.5 * streams.plane + identity(streams.plane)[-1]
    return identity(normal) - normal[:, None] * (normal * (2 / (normal**2).sum(axis=0)))


def lambertian(side: Side, albedo: Scalar) -> tuple[Ground, Level]:
    """A Lambertian bottom under `side`, and its glow under each sun."""
    streams = side.basis.streams
    one = identity(streams.mu)
    admittance = one * jnp.where(one[-1] > 0, (1 - albedo) / (1 + albedo), 1)
    glow = 4 * albedo / (1 + albedo) * side.beam_down[-1][:, None] * streams.plane
    return Ground(jnp.broadcast_to(isotropic_frame(streams), admittance.shape), admittance), glow


def bottom_reflection(brdf: Matrix, basis: Basis, rays: Ray) -> Matrix:
    """Times downward psi, the radiance that a Fourier mode of a BRDF sends along `rays`."""
    is_odd = jnp.asarray(False) if basis.order is None else basis.order % 2 == 1
    to_rays = cosine_weights(rays, len(brdf), is_odd)
    from_streams = cosine_weights(ray_of(basis.streams.mu), len(brdf), is_odd)
    return contract("ki,kj->ij", to_rays, matmul(brdf, from_streams * basis.streams.plane))


def bottom_of(problem: Problem, side: Side) -> tuple[Ground, Level]:
    """The ground under the lowest `side`, and its glow under each sun."""
    basis = side.basis
    if problem.bottom_brdf is None:
        return lambertian(side, basis.only_in_mean(problem.bottom_albedo))
    mu = jnp.broadcast_to(basis.streams.mu, (len(basis.streams.mu), basis.mu0.shape[-1]))
    # By reciprocity, a beam's row is also its column.
    rays = ray_of(jnp.concatenate([mu, basis.mu0]))
    diffuse = 2 * math.pi * bottom_reflection(problem.bottom_brdf, basis, rays)
    mirror = 1 - fresnel.transmittance(mu, problem.refractive_index, problem.absorption_index)
    one = jnp.broadcast_to(identity(mu), (len(mu), *mu.shape))
    settled = 2 * inverse(one * (1 + mirror) + basis.streams.plane[:, None] * diffuse[: len(mu)])
    glow = matmul(side.beam_down[-1][:, None] * diffuse[len(mu) :], settled)
    return Ground(one, settled - one), glow
