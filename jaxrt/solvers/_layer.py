"""What one homogeneous layer reflects, transmits, emits and absorbs.

Light that falls equally on both faces gives R + T = 2 (1 + X)^-1 - 1, and light of opposite signs
gives R - T = 1 - 2 (1 + Y)^-1, with X = W k tanh(k tau/2) W^T and Y = U tanh(k tau/2)/k U^T.
No exponential grows, so this is the scaled solution of Jin (1995, section 2.1.4).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..kernels import (
    Matrix,
    Scalar,
    Vector,
    contract,
    dot,
    identity,
    inverse,
    matmul,
    matvec,
)
from ._beam import particular_solution
from ._modes import SERIES_LIMIT, Modes, decay_difference, modes_of, tanhc_series
from ._scattering import Basis, Optics, beam_sources, transport_matrices


class LayerResponse(NamedTuple):
    """A layer is the same from either side, so "back" and "on" serve beams from both."""

    reflect: Matrix
    transmit: Matrix
    absorb: Vector
    """Its product with incoming psi is the irradiance absorbed."""
    beam_back: Vector
    """The psi that a beam of unit irradiance sends back out of the face where it entered."""
    beam_on: Vector
    """The psi that it sends out of the other face."""
    beam_absorbed: Scalar
    """What is absorbed of the beam and of the light that it scatters, before that first leaves."""


def respond(basis: Basis, optics: Optics) -> LayerResponse:
    # Modes need the single-scattering albedo, which has no derivative at zero optical depth and
    # a noisy one near it. The thin layer's error in irradiance is tau^3 / mu.
    tau = optics.extinction
    is_thin = tau**3 < jnp.finfo(tau.dtype).eps * basis.streams.mu[0]

    def masked(keep: jax.Array, absorption: float) -> Optics:
        return Optics(
            jnp.where(keep, optics.absorption, absorption), jnp.where(keep, optics.moments, 0)
        )

    def with_thin(thick: LayerResponse) -> LayerResponse:
        thin = _respond_thin(basis, masked(is_thin, absorption=0))
        return jax.tree.map(lambda a, b: jnp.where(is_thin, a, b), thin, thick)

    thick = _respond_by_modes(basis, masked(~is_thin, absorption=1))
    return lax.cond(is_thin.any(), with_thin, lambda thick: thick, thick)


def _hyperbolic(k_squared: Vector, tau: Scalar) -> tuple[Vector, Vector]:
    """tanh(k tau/2) / k and sech^2(k tau/2). They are smooth in k^2, though k is not."""
    x_squared = k_squared * (tau / 2) ** 2
    is_small = x_squared < SERIES_LIMIT
    x_squared = jnp.where(is_small, x_squared, 0)
    tanhc = tanhc_series(x_squared)
    k = jnp.sqrt(jnp.where(is_small, 1, k_squared))
    decay = jnp.exp(-k * tau)
    half_sum = 1 / (1 + decay)
    return (
        jnp.where(is_small, tau / 2 * tanhc, (1 - decay) * half_sum / k),
        jnp.where(is_small, 1 - x_squared * tanhc**2, 4 * decay * half_sum**2),
    )


def _diffuse_response(modes: Modes, tau: Scalar, coalbedo: Scalar) -> tuple[Matrix, Matrix, Vector]:
    w, one = modes.w, identity(modes.w)
    tanh_by_k, sech_squared = _hyperbolic(modes.k_squared, tau)
    x = contract("ik,jk->ij", w * (modes.k_squared * tanh_by_k), w)
    symmetric = inverse(one + x)
    symmetric_w = matmul(symmetric, w)
    # U^T (1 + Y)^-1 = (W^T W + tanh/k)^-1 W^T stays well conditioned where Y grows with tau, and
    # as a product T keeps its relative precision however little gets through.
    antisymmetric = inverse(contract("ki,kj->ij", w, w) + one * tanh_by_k)
    transmit = matmul(symmetric_w * sech_squared, contract("ik,jk->ij", antisymmetric, w))
    absorb = matvec(symmetric_w, 2 * coalbedo * tanh_by_k * modes.scalar)
    return 2 * symmetric - one - transmit, transmit, absorb


def _respond_by_modes(basis: Basis, optics: Optics) -> LayerResponse:
    tau = optics.extinction
    unit = Optics(optics.absorption / tau, optics.moments / tau)
    modes = modes_of(basis, unit)
    reflect, transmit, absorb = _diffuse_response(modes, tau, unit.absorption)

    # The particular solution has light coming in at both faces; take away the response to that.
    lit = particular_solution(basis, unit, modes, tau)
    incoming = jnp.stack([lit.down_at_top, lit.up_at_base], axis=1)
    reflected, transmitted = matmul(reflect, incoming), matmul(transmit, incoming)
    return LayerResponse(
        reflect,
        transmit,
        absorb,
        beam_back=lit.up_at_top - reflected[:, 0] - transmitted[:, 1],
        beam_on=lit.down_at_base - reflected[:, 1] - transmitted[:, 0],
        beam_absorbed=unit.absorption * lit.path - dot(absorb, lit.down_at_top + lit.up_at_base),
    )


def _respond_thin(basis: Basis, optics: Optics) -> LayerResponse:
    """The trapezoid rule across the layer: X = tau B / 2 and Y = tau A / 2."""
    a, b = transport_matrices(basis, optics)
    one = identity(a)
    symmetric, antisymmetric = inverse(one + b / 2), inverse(one + a / 2)
    slant = optics.extinction / basis.mu0
    mean_beam = decay_difference(slant, jnp.ones_like(slant), jnp.exp(-slant)) / basis.mu0
    even, odd = beam_sources(basis, optics)
    both, excess = matvec(symmetric, even * mean_beam), matvec(antisymmetric, odd * mean_beam)
    scalar = basis.streams.scalar
    return LayerResponse(
        reflect=symmetric - antisymmetric,
        transmit=symmetric + antisymmetric - one,
        absorb=optics.absorption * matvec(symmetric, scalar),
        beam_back=(both - excess) / 2,
        beam_on=(both + excess) / 2,
        beam_absorbed=optics.absorption * (mean_beam + dot(scalar, both) / 2),
    )
