"""How light crosses each homogeneous layer, and what the layer absorbs of it (eqs. 17 and 18)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import (
    Decay,
    contract,
    decay_of,
    if_any,
    of_eigenvalues,
    stored,
    with_stored_tangents,
)
from ..beam import Beam, Beams, Particular, particular_solution
from ._fields import Field, in_modes, in_streams, scaled, with_sources
from ._modes import Modes, modes_of, per_unit_depth
from ._scattering import beam_sources
from ._side import Side
from ._thin import cross_by_midpoint, is_thin

_PerMode = Float[Array, "layer mode lane"]
_Sources = list[tuple[Field, Field]]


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

    sources: _Sources
    """alpha and beta of eq. 14, per unit optical depth, for each of `beam_sources`."""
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


class _InModes(NamedTuple):
    """All that is a function of each mode's k^2."""

    transfer: Transfer
    left_over: tuple[Field, Field]
    of_faces: Field
    """What a layer absorbs for each unit of a at either face."""
    excess: Field
    """The part of the integral of a that does not follow from its faces."""
    lost: Beam
    """The fraction of a beam that each layer absorbs or scatters."""


def solve_layers(side: Side) -> LayerSolutions:
    unit, tau = per_unit_depth(side.optics), stored(side.optics.extinction)
    modes = modes_of(side.basis, side.optics, side.filled)
    sources = [
        (in_modes(even, modes.u), in_modes(odd, modes.w))
        for even, odd in beam_sources(side.basis, unit)
    ]
    weights = unit.absorption[:, None] * modes.scalar
    found = of_eigenvalues(
        _in_each_mode,
        modes.k_squared,
        modes.coupling,
        (sources, weights[:, None]),
        (side.beams, tau),
    )
    return LayerSolutions(
        side=side,
        modes=modes,
        transfer=found.transfer,
        beam=BeamTerms(sources, *found.left_over),
        absorption=_absorption(side, modes, unit.absorption, weights, found),
    )


def _transfer(k_squared: _PerMode, tau: Float[Array, "layer lane"]) -> tuple[Transfer, Decay]:
    # Spread over the modes once, so that reverse mode sums over them once.
    k_squared = k_squared[:, None]
    decay = decay_of(k_squared, jnp.broadcast_to(tau[:, None, None], k_squared.shape))
    decay = with_stored_tangents(decay)
    return Transfer(decay.sech[:, 0], decay.tanh[:, 0], (k_squared * decay.tanh)[:, 0]), decay


def _in_each_mode(
    k_squared: _PerMode, amplitudes: tuple[_Sources, Field], layers: tuple[Beams, Array]
) -> _InModes:
    (sources, weights), (beams, tau) = amplitudes, layers
    transfer, decay = _transfer(k_squared, tau)
    particular, lost = particular_solution(sources, decay, beams, tau)
    # A mode's integral across the layer is half_tanh times the sum of its values at the faces.
    excess = particular.a_integral - decay.half_tanh * (particular.a_top + particular.a_base)
    left_over = _left_over(particular, transfer)
    return _InModes(transfer, left_over, weights * decay.half_tanh, excess, lost)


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
    weights: _PerMode,
    found: _InModes,
) -> Absorption:
    """`weights` are what a layer absorbs for each unit of the integral of a."""
    down, up = side.beams.entering
    both = down if up is None else down + up
    of_diffuse = in_streams(found.of_faces, modes.w)[:, 0]
    of_beams = coalbedo[:, None] * both * found.lost + contract("Lsj,Lj->Ls", found.excess, weights)

    thin, depth = is_thin(side)[:, None], side.optics.absorption[:, None]
    mean = side.beams.mean_scalar(side.optics.extinction)
    return Absorption(
        of_diffuse=jnp.where(thin, depth / 2 * side.basis.streams.scalar, of_diffuse),
        of_beams=jnp.where(thin, depth * both * mean, of_beams),
    )


def _carried(transfer: Transfer, a: Field, b: Field) -> tuple[Field, Field]:
    return (
        scaled(transfer.sech, a) + scaled(transfer.tanh_over_k, b),
        scaled(transfer.sech, b) - scaled(transfer.k_tanh, a),
    )


def _carried_at(k_squared: _PerMode, faces: tuple[Field, Field], tau: Array) -> tuple[Field, Field]:
    return _carried(_transfer(k_squared, tau)[0], *faces)


def cross(layers: LayerSolutions, u_top: Field, v_base: Field, is_lit: bool) -> tuple[Field, Field]:
    """The values of u at the base and of v at the top (eq. 17), with the beams only if `is_lit`."""
    modes, tau = layers.modes, layers.side.optics.extinction
    a, b = in_modes(u_top, modes.w), in_modes(v_base, modes.u)
    if modes.coupling is None:
        a_base, b_top = _carried(layers.transfer, a, b)
    else:
        a_base, b_top = of_eigenvalues(_carried_at, modes.k_squared, modes.coupling, (a, b), tau)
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
