"""How light crosses each homogeneous layer, and what the layer absorbs of it (eqs. 17 and 18)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import Decay, contract, decay_of, if_any
from ..beam import Beam, Particular, particular_solution
from ._fields import Field, in_modes, in_streams, scaled, with_sources
from ._modes import Modes, modes_of, per_unit_depth
from ._scattering import beam_sources
from ._side import Side
from ._thin import cross_by_midpoint, is_thin

_PerMode = Float[Array, "layer mode lane"]


class Transfer(NamedTuple):
    """The diagonal matrices of eq. 17, which carry the modes from face to face."""

    sech: _PerMode
    """S = sech(k tau) is the part of an amplitude that reaches the other face."""
    tanh_over_k: _PerMode
    """t = tanh(k tau) / k turns b at the base into a there."""
    k_tanh: _PerMode
    """k^2 t = k tanh(k tau) turns a at the top into b there."""


class BeamTerms(NamedTuple):
    """What the beams add to the equations of each mode."""

    alpha: Field
    """The even source of eq. 14, per unit optical depth."""
    beta: Field
    """The odd source of eq. 14."""
    to_base: Field
    """The term p of eq. 17, which adds to a at the base."""
    to_top: Field
    """The term q of eq. 17, which adds to b at the top."""


class Absorption(NamedTuple):
    """The two terms of eq. 18."""

    of_diffuse: Float[Array, "layer stream lane"]
    """What a layer absorbs for each unit of u at either face."""
    of_beams: Beam
    """What it absorbs besides, of the beams and of the light that they scatter."""


class LayerSolutions(NamedTuple):
    """The layers of a `side`, each solved on its own."""

    side: Side
    modes: Modes
    transfer: Transfer
    beam: BeamTerms
    absorption: Absorption


def solve_layers(side: Side) -> LayerSolutions:
    unit, tau = per_unit_depth(side.optics), side.optics.extinction
    modes = modes_of(side.basis, unit, side.filled)
    # Spread over the modes once, so that reverse mode sums over them once.
    k_squared = modes.k_squared[:, None]
    decay = decay_of(k_squared, jnp.broadcast_to(tau[:, None, None], k_squared.shape))
    transfer = Transfer(decay.sech[:, 0], decay.tanh[:, 0], (k_squared * decay.tanh)[:, 0])

    even, odd = beam_sources(side.basis, unit)
    alpha, beta = in_modes(even, modes.u), in_modes(odd, modes.w)
    particular, lost = particular_solution(alpha, beta, decay, side.beams, tau)
    return LayerSolutions(
        side=side,
        modes=modes,
        transfer=transfer,
        beam=BeamTerms(alpha, beta, *_left_over(particular, transfer)),
        absorption=_absorption(side, modes, unit.absorption, decay, particular, lost),
    )


def _left_over(particular: Particular, transfer: Transfer) -> tuple[Field, Field]:
    """The terms p and q: by how much the particular solution misses eq. 17 without them."""
    sech, tanh_over_k, k_tanh = (x[:, None] for x in transfer)
    return (
        particular.a_base - sech * particular.a_top - tanh_over_k * particular.b_base,
        particular.b_top - sech * particular.b_base + k_tanh * particular.a_top,
    )


def _absorption(
    side: Side,
    modes: Modes,
    coalbedo: Float[Array, "layer lane"],
    decay: Decay,
    particular: Particular,
    lost: Beam,
) -> Absorption:
    """`lost` is the fraction of a beam that each layer absorbs or scatters."""
    down, up = side.beams.entering
    both = down if up is None else down + up
    # A mode's integral across the layer is half_tanh times the sum of its values at the faces.
    weights = coalbedo[:, None] * modes.scalar
    of_diffuse = in_streams(weights[:, None] * decay.half_tanh, modes.w)[:, 0]
    excess = particular.a_integral - decay.half_tanh * (particular.a_top + particular.a_base)
    of_beams = coalbedo[:, None] * both * lost + contract("Lsj,Lj->Ls", excess, weights)

    thin, depth = is_thin(side)[:, None], side.optics.absorption[:, None]
    mean = side.beams.mean_scalar(side.optics.extinction)
    return Absorption(
        of_diffuse=jnp.where(thin, depth / 2 * side.basis.streams.scalar, of_diffuse),
        of_beams=jnp.where(thin, depth * both * mean, of_beams),
    )


def cross(layers: LayerSolutions, u_top: Field, v_base: Field, is_lit: bool) -> tuple[Field, Field]:
    """The values of u at the base and of v at the top (eq. 17), with the beams only if `is_lit`."""
    modes, transfer = layers.modes, layers.transfer
    a, b = in_modes(u_top, modes.w), in_modes(v_base, modes.u)
    a_base = scaled(transfer.sech, a) + scaled(transfer.tanh_over_k, b)
    b_top = scaled(transfer.sech, b) - scaled(transfer.k_tanh, a)
    if is_lit:
        a_base += with_sources(layers.beam.to_base, a.shape[1])
        b_top += with_sources(layers.beam.to_top, a.shape[1])
    thin = is_thin(layers.side)[:, None, None]

    def with_thin(thick: tuple[Field, Field]) -> tuple[Field, Field]:
        u_base, v_top = cross_by_midpoint(layers.side, u_top, v_base, is_lit)
        return jnp.where(thin, u_base, thick[0]), jnp.where(thin, v_top, thick[1])

    thick = in_streams(a_base, modes.u), in_streams(b_top, modes.w)
    # A layer that is skipped does not move, so it needs no derivative.
    filled = layers.side.filled
    is_solved = True if filled is None else (jnp.arange(len(thin)) < filled)[:, None, None, None]
    return if_any(thin & is_solved, with_thin, thick)
