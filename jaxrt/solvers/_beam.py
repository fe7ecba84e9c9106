"""A particular solution for the light that the beams scatter inside one layer."""

from typing import NamedTuple

import jax.numpy as jnp

from ..kernels import Scalar, Vector, dot, vecmat
from ._modes import Frame, Modes
from ._scattering import Basis, Optics, beam_sources
from ._special import decay_difference


class Beams(NamedTuple):
    """The irradiance of each beam where it enters a layer."""

    down: Scalar
    up: Scalar


class Particular(NamedTuple):
    """Its amplitudes at both faces."""

    a_top: Vector
    b_top: Vector
    a_base: Vector
    b_base: Vector
    path: Scalar
    """Scalar irradiance, with that of the beams, integrated over optical depth."""


def modal_sources(basis: Basis, optics: Optics, frame: Frame) -> tuple[Vector, Vector]:
    """The even source alpha and the odd source beta, in the coordinates of `frame`."""
    even, odd = beam_sources(basis, optics)
    return vecmat(even, frame.u), vecmat(odd, frame.w)


def particular_solution(
    basis: Basis, unit: Optics, modes: Modes, tau: Scalar, beams: Beams
) -> Particular:
    lit = _from_above(basis, unit, modes, tau)
    # Upside down, the faces change places and b changes sign.
    return Particular(
        a_top=beams.down * lit.a_top + beams.up * lit.a_base,
        b_top=beams.down * lit.b_top - beams.up * lit.b_base,
        a_base=beams.down * lit.a_base + beams.up * lit.a_top,
        b_base=beams.down * lit.b_base - beams.up * lit.b_top,
        path=(beams.down + beams.up) * lit.path,
    )


def _from_above(basis: Basis, unit: Optics, modes: Modes, tau: Scalar) -> Particular:
    """Solve da/dtau = b + beta E/mu0 and db/dtau = k^2 a - alpha E/mu0, with E = exp(-tau/mu0).

    The solution in proportion to E has a pole at k mu0 = 1. Near it, subtracting the mode
    exp(-k tau) leaves one that is smooth; far from it that would spoil the smoothness in k^2.
    """
    mu0, k_squared = basis.mu0, modes.k_squared
    alpha, beta = modal_sources(basis, unit, modes.frame)
    forcing = alpha * mu0 + beta
    slant = 1 / mu0
    beam, spent = jnp.exp(-tau * slant), -jnp.expm1(-tau * slant)
    is_near = k_squared * mu0**2 > 0.25

    pole = 1 / jnp.where(is_near, 1, 1 - k_squared * mu0**2)
    a_far, b_far = -forcing * pole, (alpha + k_squared * mu0 * beta) * pole

    k = jnp.sqrt(jnp.where(is_near, k_squared, 1))
    decay = jnp.exp(-k * tau)
    strength = forcing * slant / (1 + k * mu0)
    a_base = strength * tau * decay_difference((k - slant) * tau, beam, decay)
    b_top = strength - beta * slant
    b_base = strength * decay - (a_base + beta * beam) * slant
    integral = jnp.where(is_near, (b_base - b_top + alpha * spent) / k**2, a_far * mu0 * spent)

    return Particular(
        a_top=jnp.where(is_near, 0, a_far),
        b_top=jnp.where(is_near, b_top, b_far),
        a_base=jnp.where(is_near, a_base, a_far * beam),
        b_base=jnp.where(is_near, b_base, b_far * beam),
        path=dot(modes.frame.totals[1], integral) + spent,
    )
