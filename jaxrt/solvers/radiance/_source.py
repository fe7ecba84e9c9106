"""The light that one layer scatters out of the diffuse field along any ray, in one Fourier mode.

The source function is linear in the modal amplitudes a and b, and its integral along the ray
follows in closed form from their values at the faces and from their differential equations,

    da/dtau = b + beta (down - up) / mu0,        db/dtau = k^2 a - alpha (down + up) / mu0,

where down and up are the irradiances of the two beams.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import Matrix, Vector, contract, matmul, vecmat
from .._beam import modal_sources
from .._layer import Interior
from .._scattering import Basis, Optics
from .._special import mean_decay, second_decay_difference

# No slower mode can be near the pole of any ray.
_SLOWEST_NEAR = 0.01


class Sight(NamedTuple):
    """The rays on one side of the surface."""

    mu: Vector
    """Positive upward."""
    even: Float[Array, "order ray lane"]
    """The normalised associated Legendre functions of |mu|, as in `Basis`."""
    odd: Float[Array, "order ray lane"]
    even_polynomials: Float[Array, "order ray lane"]


class Faces(NamedTuple):
    """The amplitudes at the face that a ray leaves by, and at the far one."""

    a: Array
    b: Array
    a_far: Array
    b_far: Array
    beam: Array
    """The beam that enters by the near face, against the ray."""
    beam_far: Array


def scatter_along(
    basis: Basis, sight: Sight, optics: Optics, interior: Interior, upward: Faces
) -> tuple[Vector, Vector]:
    """The radiance that the layer adds to each ray, and the ray's optical depth in it."""
    # Upside down, the faces change places and b changes sign.
    a, b, a_far, b_far, beam, beam_far = upward
    downward = Faces(a_far, -b_far, a, -b, beam_far, beam)
    faces = jax.tree.map(
        lambda up, down: jnp.where(sight.mu > 0, up[..., None, :], down[..., None, :]),
        upward,
        downward,
    )
    # The ray makes up for the quadrature's leak as the streams do, and so agrees with them.
    depth = optics.extinction + vecmat(optics.moments[::2] * basis.leak, sight.even_polynomials)
    mu, frame = jnp.abs(sight.mu), interior.modes.frame

    def coupling(moments: Vector, rows: Matrix, vectors: Matrix, at_rays: Matrix) -> Matrix:
        return contract("kj,kr->jr", moments[:, None] * matmul(rows, vectors), at_rays)

    even, odd = basis.by_parity(optics.moments / (4 * math.pi))
    from_a = coupling(even, basis.even, frame.u, sight.even)
    from_b = coupling(odd, basis.odd, frame.w, sight.odd)

    thick_depth = jnp.where(interior.is_thin, 1, depth)
    mean_a, mean_b = _weighted_means(basis, interior, faces, thick_depth / mu)
    thick = from_a * mean_a + from_b * mean_b
    thin = from_a * (faces.a + faces.a_far) + from_b * (faces.b + faces.b_far)
    escaping = jnp.where(
        interior.is_thin, mean_decay(0 * depth, depth / mu) / (2 * mu), 1 / thick_depth
    )
    terms = jnp.where(interior.is_thin, thin, thick)
    return vecmat(jnp.ones_like(upward.a), terms) * escaping, depth / mu


def _weighted_means(
    basis: Basis, interior: Interior, faces: Faces, path: Vector
) -> tuple[Matrix, Matrix]:
    """The integrals of a and b times exp(-x) dx, where x runs along the ray from 0 to `path`.

    Integration by parts has a pole where a mode decays as fast as the ray does. Near it, k a + b
    is integrated from the far face instead; far from it that would spoil the smoothness in k^2.
    """
    tau, k_squared = interior.tau, interior.modes.k_squared[:, None]
    sources = modal_sources(basis, interior.unit, interior.modes.frame)
    alpha, beta = (source[:, None] for source in sources)
    mu, through, sun_path = tau / path, jnp.exp(-path), tau / basis.mu0
    beam, beam_far = faces.beam * sun_path, faces.beam_far * sun_path

    against = mean_decay(0 * path, path + sun_path)
    met, followed = beam * against, beam_far * mean_decay(sun_path, path)
    a_parts = faces.a - through * faces.a_far + beta * (met - followed)
    b_parts = faces.b - through * faces.b_far - alpha * (met + followed)

    is_near = k_squared * mu**2 > 0.25
    k = jnp.sqrt(jnp.where(k_squared > _SLOWEST_NEAR, k_squared, 1))
    mode_path = k * tau
    rising = mean_decay(mode_path, path)
    forced_near = (against - jnp.exp(-sun_path) * rising) * (1 / (mode_path + sun_path))
    forced_far = second_decay_difference(sun_path, mode_path, path)
    plus = path * (
        (k * faces.a_far + faces.b_far) * rising
        - (k * beta - alpha) * beam * forced_near
        + (k * beta + alpha) * beam_far * forced_far
    )
    pole = 1 / jnp.where(is_near, 1 + k * mu, 1 - k_squared * mu**2)
    minus = (k * a_parts - b_parts) * pole
    mean_a = jnp.where(is_near, (plus + minus) * (0.5 / k), (a_parts + mu * b_parts) * pole)
    return mean_a, jnp.where(is_near, (plus - minus) / 2, b_parts + mu * k_squared * mean_a)
