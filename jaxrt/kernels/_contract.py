"""Products of small matrices and vectors, unrolled so that each is one loop over the lanes."""

import functools
import operator
from typing import Any

import jax
import jax.core
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad
from jaxtyping import Array, Float

from ._rules import with_derivative
from ._tuning import Tuning, lower_by_platform, run_apart

Scalar = Float[Array, "lane"]
Vector = Float[Array, "_ lane"]
Matrix = Float[Array, "_ _ lane"]


def contract(
    subscripts: str, a: Float[Array, "... lane"], b: Float[Array, "... lane"]
) -> Float[Array, "... lane"]:
    """`einsum` of two arrays in each lane, over at most one index. The lane axis is not named."""
    operands, result = subscripts.split("->")
    return _contract_p.bind(a, b, axes=(*operands.split(","), result))


matmul = functools.partial(contract, "ik,kj->ij")
matvec = functools.partial(contract, "ik,k->i")
vecmat = functools.partial(contract, "k,kj->j")
dot = functools.partial(contract, "k,k->")


def identity(like: Matrix | Vector) -> Float[Array, "n n 1"]:
    """The identity that broadcasts against matrices with as many rows as `like`."""
    return jnp.eye(len(like), dtype=like.dtype)[..., None]


def _gram_tangent(
    tangents: list[Array | None], diagonal: Vector, rows: Matrix, weights: Vector
) -> tuple[Matrix, Matrix]:
    d_diagonal, d_rows, d_weights = tangents
    terms = [] if d_diagonal is None else [identity(diagonal) * d_diagonal]
    if d_rows is not None:
        half = contract("ki,kj->ij", weights[:, None] * rows, d_rows)
        terms.append(-half - half.swapaxes(0, 1))
    if d_weights is not None:
        terms.append(-contract("ki,kj->ij", d_weights[:, None] * rows, rows))
    return diagonal_minus_gram(diagonal, rows, weights), functools.reduce(operator.add, terms)


@with_derivative(_gram_tangent)
def diagonal_minus_gram(tuning: Tuning, diagonal: Vector, rows: Matrix, weights: Vector) -> Matrix:
    """`diag(diagonal) - rows^T diag(weights) rows`, in one pass over memory."""
    return run_apart(tuning, diagonal, rows, weights, function=_diagonal_minus_gram)


def _diagonal_minus_gram(diagonal: Vector, rows: Matrix, weights: Vector) -> Matrix:
    outer = ((weights[k] * rows[k, :, None]) * rows[k] for k in range(len(rows)))
    return identity(diagonal) * diagonal - sum(outer)


def _sum_of_products(a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    """The arithmetic of `contract`, open to fusion. XLA's own reductions are four times slower."""
    a_axes, b_axes, result = axes

    def factor(x: Array, names: str, k: int) -> Array:
        # Slice first and once: XLA stores any larger intermediate that several terms share.
        x = x[tuple(slice(None) if name in result else k for name in names)]
        kept = [name for name in names if name in result]
        x = x.transpose(*(kept.index(name) for name in result if name in kept), len(kept))
        return lax.expand_dims(x, [i for i, name in enumerate(result) if name not in kept])

    (length,) = [n for name, n in zip(a_axes, a.shape, strict=False) if name not in result] or [1]
    terms = (factor(a, a_axes, k) * factor(b, b_axes, k) for k in range(length))
    return functools.reduce(operator.add, terms)


def _shape(a: Any, b: Any, axes: tuple[str, str, str]) -> Any:
    sizes = dict(zip(axes[0] + axes[1], a.shape[:-1] + b.shape[:-1], strict=True))
    if a.shape[-1] != b.shape[-1] or a.dtype != b.dtype:
        raise TypeError(f"contract needs operands of the same lanes and dtype, got {a} and {b}")
    return jax.core.ShapedArray((*(sizes[name] for name in axes[2]), a.shape[-1]), a.dtype)


def _lower(tuning: Tuning, a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    if set(axes[0]) <= set(axes[2]):
        # Reverse mode adds up many outer products, and fused they take one pass.
        return _sum_of_products(a, b, axes)
    return run_apart(tuning, a, b, function=functools.partial(_sum_of_products, axes=axes))


# A primitive, so that tangents and cotangents are again single fenced products.
_contract_p = Primitive("contract")
_contract_p.def_abstract_eval(_shape)
lower_by_platform(_contract_p, _lower)
ad.defbilinear(
    _contract_p,
    lambda ct, _, b, axes: _contract_p.bind(ct, b, axes=(axes[2], axes[1], axes[0])),
    lambda ct, a, _, axes: _contract_p.bind(a, ct, axes=(axes[0], axes[2], axes[1])),
)
