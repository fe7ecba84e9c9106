"""How light crosses each homogeneous layer, and what the layer absorbs of it.

In the amplitudes of its modes, with S = sech(k tau) and t = tanh(k tau) / k,

    a_base = S a_top + t b_base + to_base,        b_top = S b_base - k^2 t a_top + to_top.

No exponential grows, and no term is subtracted, so the light keeps its relative precision however
little gets through.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ..kernels import contract
from ._beam import Beam, particular_solution
from ._modes import Modes, modes_of, per_unit_depth
from ._scattering import Field, beam_sources, transport_of
from ._side import Side
from ._special import decay_of, mean_decay

_PerMode = Float[Array, "layer mode lane"]
# As a contraction, its transpose is an unrolled sum, and not one of XLA's slow reductions.
_scaled = functools.partial(contract, "Li,Lsi->Lsi")


class Strata(NamedTuple):
    """The layers of a `side`, each solved on its own."""

    side: Side
    modes: Modes
    alpha: Field
    """The beams' even source in each mode, per unit optical depth."""
    beta: Field
    """Their odd source."""
    sech: _PerMode
    series: _PerMode
    """t."""
    shunt: _PerMode
    """k^2 t."""
    to_base: Field
    to_top: Field
    absorbing: Float[Array, "layer stream lane"]
    """Times the sum of u at both faces, what a layer absorbs without the beams."""
    absorbed_of_beams: Beam


def is_thin(side: Side) -> Bool[Array, "layer lane"]:
    """Where derivatives come from the midpoint rule, whose error is tau^3 / mu.

    Modes need the single-scattering albedo, which has no derivative at zero optical depth and a
    noisy one near it.
    """
    tau = side.optics.extinction
    return tau**3 < jnp.finfo(tau.dtype).eps * side.basis.streams.mu[0]


def with_sources(values: Array, count: int) -> Array:
    """`values` of the suns on axis 1, then zeros for the sources that have no beam."""
    padding = [(0, 0)] * values.ndim
    padding[1] = 0, count - values.shape[1]
    return jnp.pad(values, padding)


def in_modes(values: Field, vectors: Float[Array, "layer stream mode lane"]) -> Field:
    """a from u by W, or b from v by U."""
    return contract("Lsi,Lij->Lsj", values, vectors)


def in_streams(values: Field, vectors: Float[Array, "layer stream mode lane"]) -> Field:
    """u from a by U, or v from b by W."""
    return contract("Lsj,Lij->Lsi", values, vectors)


def strata_of(side: Side) -> Strata:
    basis, optics, (down, up) = side.basis, side.optics, side.entering
    unit, tau = per_unit_depth(optics), optics.extinction[:, None, None]
    modes = modes_of(basis, unit)
    # Spread over the modes once, so that reverse mode sums over them once.
    decay = decay_of(modes.k_squared[:, None], jnp.broadcast_to(tau, modes.scalar[:, None].shape))
    sech, series, shunt = decay.sech, decay.tanh, decay.k_squared * decay.tanh

    even, odd = beam_sources(basis, unit)
    alpha, beta = in_modes(even, modes.u), in_modes(odd, modes.w)
    path = tau / basis.mu0[:, None]
    left, spent = jnp.exp(-path), -jnp.expm1(-path)
    lit = particular_solution(alpha, beta, decay, basis.mu0[:, None], left, spent).under(down, up)
    to_base = lit.a_base - sech * lit.a_top - series * lit.b_base
    to_top = lit.b_top - sech * lit.b_base + shunt * lit.a_top

    # A mode's integral across the layer is half_tanh times the sum of its values at the faces.
    weights = unit.absorption[:, None] * modes.scalar
    absorbing = in_streams(weights[:, None] * decay.half_tanh, modes.w)[:, 0]
    excess = lit.a_integral - decay.half_tanh * (lit.a_top + lit.a_base)
    both = down if up is None else down + up
    of_beams = unit.absorption[:, None] * both * spent[:, :, 0]
    of_beams += contract("Lsj,Lj->Ls", excess, weights)

    thin, absorption = is_thin(side)[:, None], optics.absorption[:, None]
    absorbing = jnp.where(thin, absorption / 2 * basis.streams.scalar, absorbing)
    of_beams = jnp.where(thin, absorption * both * _mean_beam(side), of_beams)
    per_mode = sech[:, 0], series[:, 0], shunt[:, 0]
    return Strata(side, modes, alpha, beta, *per_mode, to_base, to_top, absorbing, of_beams)


def _mean_beam(side: Side) -> Beam:
    """The mean scalar irradiance of a unit beam across each layer."""
    path = side.optics.extinction[:, None] / side.basis.mu0
    return mean_decay(jnp.zeros_like(path), path) / side.basis.mu0


def cross(strata: Strata, u_top: Field, v_base: Field, is_lit: bool) -> tuple[Field, Field]:
    """u at the base and v at the top of each layer, with the beams only if `is_lit`."""
    modes = strata.modes
    a, b = in_modes(u_top, modes.w), in_modes(v_base, modes.u)
    a_base = _scaled(strata.sech, a) + _scaled(strata.series, b)
    b_top = _scaled(strata.sech, b) - _scaled(strata.shunt, a)
    if is_lit:
        a_base += with_sources(strata.to_base, a.shape[1])
        b_top += with_sources(strata.to_top, a.shape[1])
    thin = is_thin(strata.side)[:, None, None]

    # Without the checkpoint, reverse mode fills this branch's intermediates where it is skipped.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def with_thin(*thick: Field) -> tuple[Field, Field]:
        u_base, v_top = _by_midpoint(strata.side, u_top, v_base, is_lit)
        return jnp.where(thin, u_base, thick[0]), jnp.where(thin, v_top, thick[1])

    thick = in_streams(a_base, modes.u), in_streams(b_top, modes.w)
    return lax.cond(thin.any(), with_thin, lambda *thick: thick, *thick)


def _by_midpoint(side: Side, u_top: Field, v_base: Field, is_lit: bool) -> tuple[Field, Field]:
    basis, transport = side.basis, transport_of(side.basis, side.optics)
    from_even = from_odd = 0
    if is_lit:
        (even, odd), (down, up) = beam_sources(basis, side.optics), side.entering
        both, net = (down, down) if up is None else (down + up, down - up)
        from_even, from_odd = (
            with_sources(source * (beams * _mean_beam(side))[:, :, None], u_top.shape[1])
            for source, beams in ((even, both), (odd, net))
        )

    def transported(values: Field, rows: Array, moments: Array) -> Field:
        scattered = _scaled(moments, contract("Lsj,kj->Lsk", values, rows))
        return _scaled(transport.diagonal, values) - contract("Lsk,kj->Lsj", scattered, rows)

    def rise_of_u(v: Field) -> Field:
        return transported(v, basis.odd, transport.odd) + from_odd

    def rise_of_v(u: Field) -> Field:
        return transported(u, basis.even, transport.even) - from_even

    return (
        u_top + rise_of_u(v_base - rise_of_v(u_top) / 2),
        v_base - rise_of_v(u_top + rise_of_u(v_base) / 2),
    )
