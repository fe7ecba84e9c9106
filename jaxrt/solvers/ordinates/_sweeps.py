"""The three loops over the layers of one side: the factors, and a sweep up and one down.

They read the eigenvectors in place, by the layer's number, which spares a copy of each.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import (
    Count,
    contract,
    contract_at,
    diagonal_of,
    fenced_loop,
    identity,
    inverse,
    matmul,
    scan_first,
)
from ._fields import Field, Intensities, Level, Vectors, with_sources
from ._layer import LayerSolutions
from ._riccati import Riccati

_PerMode = Float[Array, "layer mode lane"]
_times = functools.partial(contract_at, "ij,sj->si")
_transposed_times = functools.partial(contract_at, "ij,si->sj")


class Stack(NamedTuple):
    """What all three loops need of the layers: U, W, S and t of eq. 17."""

    u: Vectors
    w: Vectors
    sech: _PerMode
    tanh_over_k: _PerMode
    filled: Count

    @classmethod
    def of(cls, layers: LayerSolutions) -> "Stack":
        transfer = layers.transfer
        return cls(
            layers.modes.u, layers.modes.w, transfer.sech, transfer.tanh_over_k, layers.side.filled
        )

    @property
    def per_layer(self) -> tuple[Array, ...]:
        return jnp.arange(len(self.sech), dtype=jnp.int32), self.sech, self.tanh_over_k


class LayerFactors(NamedTuple):
    """The matrices Z and G of eq. 23, for each layer.

    Z is 1 - t G, which cancels only on the diagonal. One symmetric matrix therefore holds both.
    """

    g_off_diagonal: Float[Array, "layer mode mode lane"]
    g_diagonal: _PerMode
    z_diagonal: _PerMode


class Ascent(NamedTuple):
    """What the sweep up leaves for the sweep down."""

    f: Field
    """The term f = t sigma + p of eq. 23."""
    b_diagonal: Field
    """The part of b at the base that sigma and f give through the diagonal of G."""


@fenced_loop
def eliminate(stack: Stack, k_tanh: _PerMode, lowest: Riccati) -> tuple[Riccati, LayerFactors]:
    """The matrix Y at the top of the side from that at its `lowest` level (eqs. 23 and 24)."""

    def add_layer(beneath: Riccati, layer: tuple[Array, ...]) -> tuple[Riccati, LayerFactors]:
        at, sech, t, k_tanh, w = layer
        to_frame, one = contract_at("kj,ki->ij", stack.u, at, beneath.frame), identity(w)
        y = contract("ki,kj->ij", to_frame, matmul(beneath.matrix, to_frame))
        # An empty layer would lose G, and one this thin is the same within rounding.
        t = jnp.maximum(t, float(jnp.finfo(t.dtype).eps) ** 2)
        z = inverse(one + t[:, None] * y)
        g_off_diagonal = jnp.where(one > 0, 0, z * (-1 / t[:, None]))
        g_diagonal = contract("ik,ki->i", y, z)
        matrix = one * (k_tanh + sech**2 * g_diagonal) + sech[:, None] * g_off_diagonal * sech
        return Riccati(w, matrix), LayerFactors(g_off_diagonal, g_diagonal, diagonal_of(z))

    return scan_first(
        add_layer, lowest, (*stack.per_layer, k_tanh, stack.w), stack.filled, reverse=True
    )


@fenced_loop
def ascend(
    stack: Stack, factors: LayerFactors, p_and_q: tuple[Field, Field], upwelling: Level
) -> tuple[Level, Ascent]:
    """The term s at the top of the side from the `upwelling` at its lowest level (eq. 24)."""

    def step(upwelling: Level, layer: tuple) -> tuple[Level, Ascent]:
        at, sech, t, g_diagonal, z_diagonal, p, q = layer
        sigma = _transposed_times(stack.u, at, upwelling)
        ascent = Ascent(t * sigma + p, z_diagonal * sigma - g_diagonal * p)
        b_base = ascent.b_diagonal - _times(factors.g_off_diagonal, at, ascent.f)
        return _times(stack.w, at, sech * b_base + q), ascent

    p, q = (with_sources(x, len(upwelling)) for x in p_and_q)
    layers = *stack.per_layer, factors.g_diagonal, factors.z_diagonal, p, q
    return scan_first(step, upwelling, layers, stack.filled, reverse=True)


@fenced_loop
def descend(stack: Stack, factors: LayerFactors, ascent: Ascent, u: Level, v: Level) -> Intensities:
    """The light at all levels of the side, from that at its top (eq. 26)."""

    def step(u: Level, layer: tuple) -> tuple[Level, tuple[Level, Level]]:
        at, sech, t, g_diagonal, z_diagonal, *ascent = layer
        f, b_diagonal = (with_sources(x, len(u), 0) for x in ascent)
        from_top = sech * _transposed_times(stack.w, at, u)
        coupled = _times(factors.g_off_diagonal, at, from_top + f)
        u = _times(stack.u, at, z_diagonal * (from_top + f) - t * coupled)
        return u, (u, _times(stack.w, at, b_diagonal - g_diagonal * from_top - coupled))

    layers = *stack.per_layer, factors.g_diagonal, factors.z_diagonal, *ascent
    _, at_bases = scan_first(step, u, layers, stack.filled)
    levels = [jnp.concatenate([x[None], y]) for x, y in zip((u, v), at_bases, strict=True)]
    if stack.filled is not None:
        # Of the levels under the empty layers, only the lowest is ever read.
        levels = [x.at[-1].set(x[stack.filled]) for x in levels]
    return Intensities(*levels)
