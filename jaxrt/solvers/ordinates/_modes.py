"""The solutions of each layer without sources, which vary as exp(+-k tau) (eqs. 13-15)."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ...kernels import (
    Count,
    Matrix,
    call_unfused,
    contract,
    diagonal_minus_gram,
    identity,
    map_distinct,
    product_eigen,
)
from ._polarised import polarised_eigen
from ._scattering import Basis, ScaledLayers, Transport, transport_of

_SLOWEST = 0.05


class Modes(NamedTuple):
    """The eigenvalues k^2 and the eigenvectors U and W of each layer (eq. 13)."""

    k_squared: Float[Array, "layer mode lane"]
    u: Float[Array, "layer stream mode lane"]
    w: Float[Array, "layer stream mode lane"]
    scalar: Float[Array, "layer mode lane"]
    """The scalar irradiance for each unit of the amplitude a."""
    coupling: Float[Array, "layer mode mode lane"] | None = None
    """The zeros off the diagonal of k^2, whose tangent counts where its values repeat (eq. 50)."""


def _is_empty(optics: ScaledLayers) -> Bool[Array, "layer lane"]:
    return optics.extinction < float(jnp.finfo(optics.absorption.dtype).eps) ** 1.5


def per_unit_depth(optics: ScaledLayers) -> ScaledLayers:
    """The rates of each layer. A conservative isotropic scatterer stands in for an empty one."""
    is_empty = _is_empty(optics)
    tau = jnp.where(is_empty, 1, optics.extinction)
    isotropic = identity(optics.moments.swapaxes(0, 1))[0]
    return ScaledLayers(
        jnp.where(is_empty, 0, optics.absorption / tau),
        jnp.where(is_empty[:, None], isotropic, optics.moments / tau[:, None]),
    )


def _is_new(unit: ScaledLayers, is_empty: Array) -> Bool[Array, "layer lane"]:
    """Where a layer needs modes of its own. Any will do for an empty one.

    The pieces of a layer that was cut at some depth have the same rates, within rounding.
    """
    tolerance = 32 * float(jnp.finfo(unit.absorption.dtype).eps)
    absorption, moments = (jnp.abs(x[1:] - x[:-1]) for x in unit)
    is_same = absorption <= tolerance * unit.absorption[1:]
    is_same &= (moments <= tolerance).all(axis=1) & ~is_empty[:-1]
    return ~(is_empty | jnp.concatenate([jnp.zeros_like(is_empty[:1]), is_same]))


def modes_of(basis: Basis, optics: ScaledLayers, filled: Count = None) -> Modes:
    """The modes of the layers, up to `filled`."""

    def decompose(rows: tuple[Matrix, Matrix], layer: Transport) -> tuple[Array, ...]:
        a = diagonal_minus_gram(layer.diagonal, rows[0], layer.odd)
        b = diagonal_minus_gram(layer.diagonal, rows[1], layer.even)
        if basis.streams.rows > 1:
            return polarised_eigen(a, b, layer, basis.streams.rows)
        return product_eigen(a, b, is_graded=basis.streams.error is None)

    rows, unit = (basis.odd, basis.even), per_unit_depth(optics)
    layers, is_new = transport_of(basis, unit), _is_new(unit, _is_empty(optics))
    k_squared, u, w, *coupling = map_distinct(decompose, rows, layers, filled, is_new)
    scalar = contract("Lij,i->Lj", u, basis.streams.scalar)
    net = contract("Lij,i->Lj", w, basis.streams.plane)

    has_mean = True if basis.order is None else basis.order == 0
    loss = unit.absorption[:, None] * scalar
    return Modes(call_unfused(_restored, k_squared, loss, net, has_mean), u, w, scalar, *coupling)


def _restored(k_squared: Array, loss: Array, net: Array, has_mean: Array | bool) -> Array:
    """Rounding swamps the smallest k^2 when absorption is weak.

    Gershun's law gives it to full relative precision (eq. 15).
    """
    modes = jnp.split(lax.stop_gradient(k_squared), k_squared.shape[1], axis=1)
    is_slowest = (k_squared == functools.reduce(jnp.minimum, modes)) & (k_squared < _SLOWEST)
    is_slowest &= has_mean
    return jnp.where(is_slowest, loss / jnp.where(is_slowest, net, 1), k_squared)
