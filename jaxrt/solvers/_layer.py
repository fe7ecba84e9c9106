"""Laying one homogeneous layer on the ground beneath it."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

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
    vecmat,
)
from ._beam import Beams, modal_sources, particular_solution
from ._ground import Affine, Ground, irradiances, reframe
from ._modes import Modes, modes_of
from ._scattering import Basis, Optics, transport_matrices
from ._special import decay_difference, half_hyperbolic


class Layer(NamedTuple):
    """What follows from the amplitudes a at the top of a layer."""

    descent: Affine
    """The amplitudes at the top of whatever lies beneath."""
    irradiances: Affine
    absorbed: Affine


class _Crossing(NamedTuple):
    """A layer's effect, in its own frame."""

    admittance: Matrix
    glow: Vector
    a_base: Affine
    absorbed: Affine


class Interior(NamedTuple):
    """What the light inside a layer follows from, in its own frame."""

    modes: Modes
    is_thin: Bool[Array, "lane"]
    """Whether `modes` are only a frame, and the light is linear in depth."""
    tau: Scalar
    """The optical depth, or 1 in a thin layer."""
    unit: Optics
    beneath: Ground
    a_base: Affine


def add_layer(
    basis: Basis, optics: Optics, beams: Beams, ground: Ground
) -> tuple[Ground, Layer, Interior]:
    # Modes need the single-scattering albedo, which has no derivative at zero optical depth and
    # a noisy one near it. There the trapezoid rule takes over, whose error is tau^3 / mu, in the
    # frame of a conservative isotropic scatterer.
    tau = optics.extinction
    is_thin = tau**3 < jnp.finfo(tau.dtype).eps * basis.streams.mu[0]
    tau = jnp.where(is_thin, 1, tau)
    unit = Optics(
        jnp.where(is_thin, 0, optics.absorption / tau),
        jnp.where(is_thin, identity(optics.moments)[0], optics.moments / tau),
    )
    modes = modes_of(basis, unit)
    beneath, back = reframe(ground, modes.frame)

    # Without the checkpoint, reverse mode fills this branch's intermediates where it is skipped.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def with_thin(thick: _Crossing) -> _Crossing:
        only_thin = Optics(*(jnp.where(is_thin, depth, 0) for depth in optics))
        thin = _cross_thin(basis, only_thin, modes, beams, beneath)
        return jax.tree.map(lambda a, b: jnp.where(is_thin, a, b), thin, thick)

    crossing = _cross(basis, unit, modes, tau, beams, beneath)
    crossing = lax.cond(is_thin.any(), with_thin, lambda thick: thick, crossing)
    ground = Ground(modes.frame.w, crossing.admittance, crossing.glow)
    descent = Affine(matmul(back, crossing.a_base.slope), matvec(back, crossing.a_base.offset))
    layer = Layer(descent, irradiances(ground, modes.frame), crossing.absorbed)
    return ground, layer, Interior(modes, is_thin, tau, unit, beneath, crossing.a_base)


def _absorbed(weights: Vector, a_base: Affine, rest: Scalar) -> Affine:
    """weights . (a at the top + a at the base) + rest."""
    slope, offset = weights + vecmat(weights, a_base.slope), dot(weights, a_base.offset) + rest
    return Affine(slope[None], offset[None])


def _cross(
    basis: Basis, unit: Optics, modes: Modes, tau: Scalar, beams: Beams, beneath: Ground
) -> _Crossing:
    """Cross a layer of any thickness by its modes.

    Without sources, a_base = S a_top + t b_base and b_top = S b_base - k^2 t a_top, with
    S = sech(k tau) and t = tanh(k tau) / k. No exponential grows, and no term is subtracted, so
    the light keeps its relative precision however little gets through.
    """
    k_squared, admittance = modes.k_squared, beneath.admittance
    half_t, half_sech_squared = half_hyperbolic(k_squared, tau)
    doubling = 1 / (1 + k_squared * half_t**2)
    t, sech = 2 * half_t * doubling, half_sech_squared * doubling

    one = identity(admittance)
    settled = inverse(one + t[:, None] * admittance)
    through = settled * sech
    admittance_top = one * (k_squared * t) + sech[:, None] * matmul(admittance, through)

    # The relations hold for what remains when the particular solution is taken away.
    lit = particular_solution(basis, unit, modes, tau, beams)
    glow = beneath.glow - matvec(admittance, lit.a_base) - lit.b_base
    glow_top = vecmat(glow, through) + matvec(admittance_top, lit.a_top) + lit.b_top
    a_base = Affine(through, lit.a_base + matvec(settled, t * glow - sech * lit.a_top))

    # A mode's integral across the layer is half_t times the sum of its values at the faces.
    weights = unit.absorption * half_t * modes.frame.totals[1]
    rest = unit.absorption * lit.path - dot(weights, lit.a_top + lit.a_base)
    return _Crossing(admittance_top, glow_top, a_base, _absorbed(weights, a_base, rest))


def _cross_thin(
    basis: Basis, optics: Optics, modes: Modes, beams: Beams, beneath: Ground
) -> _Crossing:
    """Half of the change in b, all of the change in a, and the other half of that in b."""
    frame, (a, b) = modes.frame, transport_matrices(basis, optics)
    series = contract("ki,kj->ij", frame.w, matmul(a, frame.w))
    shunt = contract("ki,kj->ij", frame.u, matmul(b, frame.u)) / 2
    # Isotropic light, the mode with k = 0, loses what is absorbed and no rounding error besides.
    is_isotropic = (identity(shunt) > 0) & (modes.k_squared == 0)
    shunt = jnp.where(is_isotropic, optics.absorption * frame.totals[0] * frame.totals[1], shunt)
    slant = optics.extinction / basis.mu0
    mean_beam = decay_difference(slant, jnp.ones_like(slant), jnp.exp(-slant)) / basis.mu0
    both, net = mean_beam * (beams.down + beams.up), mean_beam * (beams.down - beams.up)
    alpha, beta = modal_sources(basis, optics, frame)

    admittance, glow = beneath.admittance + shunt, beneath.glow + alpha * both / 2
    through = inverse(identity(series) + matmul(series, admittance))
    a_base = Affine(through, matvec(through, matvec(series, glow) + beta * net))
    return _Crossing(
        matmul(admittance, through) + shunt,
        glow - matvec(admittance, a_base.offset) + alpha * both / 2,
        a_base,
        _absorbed(optics.absorption / 2 * frame.totals[1], a_base, optics.absorption * both),
    )
