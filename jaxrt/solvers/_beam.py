"""A particular solution for the light that a beam scatters inside one layer."""

from typing import NamedTuple

import jax.numpy as jnp

from ..kernels import Scalar, Vector, dot, matmul, vecmat
from ._modes import Modes, decay_difference
from ._scattering import Basis, Optics, beam_sources


class Particular(NamedTuple):
    """Its psi at both faces, for a beam of unit irradiance that enters at the top."""

    up_at_top: Vector
    down_at_top: Vector
    up_at_base: Vector
    down_at_base: Vector
    path: Scalar
    """Scalar irradiance, with that of the beam, integrated over optical depth."""


def particular_solution(basis: Basis, unit: Optics, modes: Modes, tau: Scalar) -> Particular:
    """Solve da/dtau = b + beta E/mu0 and db/dtau = k^2 a - alpha E/mu0, with E = exp(-tau/mu0).

    The solution in proportion to E has a pole at k mu0 = 1. Near it, subtracting the mode
    exp(-k tau) leaves one that is smooth; far from it that would spoil the smoothness in k^2.
    """
    mu0, k_squared = basis.mu0, modes.k_squared
    even, odd = beam_sources(basis, unit)
    alpha, beta = vecmat(even, modes.u), vecmat(odd, modes.w)
    forcing = alpha * mu0 + beta
    beam, spent = jnp.exp(-tau / mu0), -jnp.expm1(-tau / mu0)
    is_near = k_squared * mu0**2 > 0.25

    pole = 1 / jnp.where(is_near, 1, 1 - k_squared * mu0**2)
    a_far, b_far = -forcing * pole, (alpha + k_squared * mu0 * beta) * pole

    k = jnp.sqrt(jnp.where(is_near, k_squared, 1))
    decay = jnp.exp(-k * tau)
    strength = forcing / (mu0 * (1 + k * mu0))
    a_near = strength * tau * decay_difference((k - 1 / mu0) * tau, beam, decay)
    b_near_top = strength - beta / mu0
    b_near_base = strength * decay - (a_near + beta * beam) / mu0
    integral_near = (b_near_base - b_near_top + alpha * spent) / k**2

    def at_faces(near: list[Vector], far: Vector) -> jnp.ndarray:
        return jnp.where(is_near[:, None], jnp.stack(near, 1), jnp.stack([far, far * beam], 1))

    u = matmul(modes.u, at_faces([jnp.zeros_like(a_near), a_near], a_far))
    v = matmul(modes.w, at_faces([b_near_top, b_near_base], b_far))
    up, down = (u + v) / 2, (u - v) / 2
    integral = jnp.where(is_near, integral_near, a_far * mu0 * spent)
    return Particular(up[:, 0], down[:, 0], up[:, 1], down[:, 1], dot(modes.scalar, integral) + spent)
