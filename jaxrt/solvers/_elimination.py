"""Solving a column's system by block elimination, at one inverse for each layer.

The factors do not depend on the light, and any number of sources takes one sweep up and one down.
A derivative is the response to one more source, so nothing here is ever differentiated.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ..kernels import (
    Matrix,
    contract,
    contract_at,
    diagonal_of,
    fenced_loop,
    identity,
    inverse,
    matmul,
    solve_symmetric,
)
from ._ground import Ground, Level, isotropic_frame
from ._layer import Strata, in_modes, with_sources
from ._scattering import Field
from ._system import Light, System, mismatch

_times = functools.partial(contract_at, "ij,sj->si")
_transposed_times = functools.partial(contract_at, "ij,si->sj")


class _Stack(NamedTuple):
    """What the loops need of `Strata`. They read the matrices in place, by the layer's number."""

    u: Float[Array, "layer stream mode lane"]
    w: Float[Array, "layer stream mode lane"]
    sech: Float[Array, "layer mode lane"]
    series: Float[Array, "layer mode lane"]

    @classmethod
    def of(cls, strata: Strata) -> "_Stack":
        return cls(strata.modes.u, strata.modes.w, strata.sech, strata.series)

    @property
    def per_layer(self) -> tuple[Array, ...]:
        return jnp.arange(len(self.sech), dtype=jnp.int32), self.sech, self.series


class _Eliminated(NamedTuple):
    """Z = (1 + t Y)^-1 and G = Y Z, for the admittance Y beneath each layer and in its modes.

    Z is 1 - t G, which cancels only on the diagonal. One symmetric matrix therefore holds both.
    """

    coupling: Float[Array, "layer mode mode lane"]
    """G without its diagonal."""
    drawn: Float[Array, "layer mode lane"]
    """The diagonal of G."""
    settled: Float[Array, "layer mode lane"]
    """That of Z."""


class _Refraction(NamedTuple):
    """In the streams."""

    descent: Matrix
    """u below the surface from u above it, times the index."""
    response: Matrix
    """u below it from the glow there."""
    admittance: Matrix
    """That just above it."""


class _Factors(NamedTuple):
    sides: list[_Eliminated]
    refraction: _Refraction | None
    top: Matrix
    """(1 + Y)^-1 in the streams."""


class _Forcing(NamedTuple):
    """What sources add to the equations of one side."""

    top: Level
    within: tuple[Field, Field]
    """To the base and to the top of each layer."""
    bottom: Level


@fenced_loop
def _eliminate(stack: _Stack, shunts: Array, floor: Ground) -> tuple[Ground, _Eliminated]:
    def add_layer(ground: Ground, layer: tuple[Array, ...]) -> tuple[Ground, _Eliminated]:
        at, sech, series, shunt, w = layer
        back, one = contract_at("kj,ki->ij", stack.u, at, ground.w), identity(w)
        beneath = contract("ki,kj->ij", back, matmul(ground.admittance, back))
        # An empty layer would lose G, and one this thin is the same within rounding.
        series = jnp.maximum(series, float(jnp.finfo(series.dtype).eps) ** 2)
        settled = inverse(one + series[:, None] * beneath)
        coupling = jnp.where(one > 0, 0, settled * (-1 / series[:, None]))
        drawn = contract("ik,ki->i", beneath, settled)
        admittance = one * (shunt + sech**2 * drawn) + sech[:, None] * coupling * sech
        return Ground(w, admittance), _Eliminated(coupling, drawn, diagonal_of(settled))

    return lax.scan(add_layer, floor, (*stack.per_layer, shunts, stack.w), reverse=True)


def _refract(ground: Ground, system: System) -> tuple[Ground, _Refraction]:
    """The ground just above the surface, from that just below."""
    assert system.interface is not None
    trapped = len(ground.w) - len(system.interface.passing)
    passing = jnp.pad(system.interface.passing, ((trapped, 0), (0, 0)))
    barrier = 2 * (1 - passing)
    response = inverse(identity(passing) * passing + barrier[:, None] * ground.in_streams())
    descent = response[:, trapped:] * system.interface.passing

    # Summing the losses below and in the surface keeps a small admittance accurate.
    frame = isotropic_frame(system.sides[0].side.basis.streams)
    frame = jnp.broadcast_to(frame, descent[trapped:].shape)
    a = contract("ki,kj->ij", ground.w, matmul(descent, frame))
    drawn = matmul(ground.admittance, a)
    flow = matmul(ground.w[trapped:], drawn)
    in_surface = contract("ki,kj->ij", flow, system.interface.resistance[:, None] * flow)
    above = Ground(frame, contract("ki,kj->ij", a, drawn) + in_surface)
    return above, _Refraction(descent, response * barrier, above.in_streams())


def _factorise(system: System) -> _Factors:
    sides = [(_Stack.of(strata), strata.shunt) for strata in system.sides]
    ground, lowest = _eliminate(*sides[-1], system.bottom)
    factors, refraction = [lowest], None
    if system.interface is not None:
        ground, refraction = _refract(ground, system)
        ground, upper = _eliminate(*sides[0], ground)
        factors = [upper, lowest]
    return _Factors(factors, refraction, inverse(identity(ground.w) + ground.in_streams()))


@fenced_loop
def _ascend(
    stack: _Stack, factors: _Eliminated, within: tuple[Field, Field], glow: Level
) -> tuple[Level, tuple[Field, Field]]:
    """From the glow at the lowest level to that at the top, and what `_descend` needs."""

    def step(glow: Level, layer: tuple) -> tuple[Level, tuple[Level, Level]]:
        at, sech, series, drawn, settled, to_base, to_top = layer
        beneath = _transposed_times(stack.u, at, glow)
        pushed, alone = series * beneath + to_base, settled * beneath - drawn * to_base
        b_base = alone - _times(factors.coupling, at, pushed)
        return _times(stack.w, at, sech * b_base + to_top), (pushed, alone)

    layers = *stack.per_layer, factors.drawn, factors.settled, *within
    return lax.scan(step, glow, layers, reverse=True)


@fenced_loop
def _descend(
    stack: _Stack, factors: _Eliminated, ascent: tuple[Field, Field], u: Level, v: Level
) -> Light:
    """The light at all levels, from that at the top."""

    def step(u: Level, layer: tuple) -> tuple[Level, tuple[Level, Level]]:
        at, sech, series, drawn, settled, pushed, alone = layer
        kept = sech * _transposed_times(stack.w, at, u)
        coupled = _times(factors.coupling, at, kept + pushed)
        u = _times(stack.u, at, settled * (kept + pushed) - series * coupled)
        return u, (u, _times(stack.w, at, alone - drawn * kept - coupled))

    _, at_bases = lax.scan(step, u, (*stack.per_layer, factors.drawn, factors.settled, *ascent))
    return Light(*(jnp.concatenate([x[None], y]) for x, y in zip((u, v), at_bases, strict=True)))


def _substitute(system: System, factors: _Factors, forcings: list[_Forcing]) -> list[Light]:
    def from_the_top(glow: Level) -> Light:
        side, forcing = (_Stack.of(system.sides[0]), factors.sides[0]), forcings[0]
        glow, ascent = _ascend(*side, forcing.within, glow)
        u = matmul(glow + forcing.top, factors.top)
        return _descend(*side, ascent, u, u - forcing.top)

    if system.interface is None or factors.refraction is None:
        return [from_the_top(forcings[0].bottom)]
    (upper, lower), below = forcings, (_Stack.of(system.sides[1]), factors.sides[1])
    descent, response, admittance = factors.refraction
    index, trapped = system.interface.n, len(descent) - len(admittance)
    glow, ascent = _ascend(*below, lower.within, lower.bottom)
    rise = lower.top[:, trapped:]
    above = from_the_top(upper.bottom + (matmul(glow, descent) - matmul(rise, admittance)) / index)
    u = contract("sj,ij->si", index * above.u[-1] + rise, descent)
    u += contract("sj,ij->si", glow, response)
    v = jnp.pad(index * (above.v[-1] - upper.bottom), ((0, 0), (trapped, 0), (0, 0)))
    return [above, _descend(*below, ascent, u, v)]


def _lit(system: System, factors: _Factors) -> list[Light]:
    """The light that the system's own sources give."""
    count, forcings = len(system.falling), []
    for strata in system.sides:
        none = jnp.zeros((count, *strata.sech.shape[1:]), strata.sech.dtype)
        beams = with_sources(strata.to_base, count), with_sources(strata.to_top, count)
        forcings.append(_Forcing(none, beams, none))
    forcings[0] = forcings[0]._replace(top=2 * system.falling)
    forcings[-1] = forcings[-1]._replace(bottom=system.glow)
    return _substitute(system, factors, forcings)


def _missing_by(system: System, factors: _Factors, rows: list[Light]) -> list[Light]:
    """The light whose `mismatch` without the sources is `rows`."""
    if system.interface is not None:
        rows = [rows[0], Light(*(system.interface.n**2 * x for x in rows[1]))]
    forcings = [
        _Forcing(v[0], (in_modes(v[1:], side.modes.w), in_modes(u[:-1], side.modes.u)), u[-1])
        for side, (u, v) in zip(system.sides, rows, strict=True)
    ]
    return _substitute(system, factors, forcings)


def solve(system: System) -> list[Light]:
    """The light on each side."""
    return solve_symmetric(system, mismatch, _factorise, _lit, _missing_by)
