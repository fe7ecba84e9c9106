"""Products of small matrices and vectors, unrolled so that each is one loop over the lanes."""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ._compat import ShapedArray, defbilinear, primitive
from ._fences import fence, run_apart, stored
from ._rules import with_derivative
from ._tuning import current_tuning, lower_by_platform

Scalar = Float[Array, "lane"]
Vector = Float[Array, "_ lane"]
Matrix = Float[Array, "_ _ lane"]
Index = Int[Array, ""]
# A library's product pays for its transposes if it uses each element so many times.
_LEAST_REUSE = 4


def contract(
    subscripts: str, a: Float[Array, "... lane"], b: Float[Array, "... lane"]
) -> Float[Array, "... lane"]:
    """`einsum` of two arrays in each lane. The lane axis is not named, and is 1 for a constant.

    The sum over one small letter is unrolled. A capital stands for an axis that may be long.
    """
    return _contract(a, b, _axes(subscripts))


def contract_at(
    subscripts: str, stack: Float[Array, "... lane"], index: Index, b: Array
) -> Float[Array, "... lane"]:
    """`contract` of `stack[index]`, without copying that out. It has no derivative."""
    if len(stack) == 0:  # The body of a loop is traced even if it never runs.
        stack = jnp.zeros((1, *stack.shape[1:]), stack.dtype)
    if not current_tuning().fences:
        return contract(subscripts, pick(stack, index), b)
    return fence(_product(_axes(subscripts)))(stack, b, index)


def _axes(subscripts: str) -> tuple[str, str, str]:
    a, b, result = subscripts.replace("->", ",").split(",")
    return a, b, result


def _contract(a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    long = "".join(name for name in axes[0] if name.isupper() and name not in axes[2])
    result = _bind(a, b, axes=(*axes[:2], long + axes[2]))
    return result.sum(axis=range(len(long))) if long else result


matmul = functools.partial(contract, "ik,kj->ij")
matvec = functools.partial(contract, "ik,k->i")
vecmat = functools.partial(contract, "k,kj->j")
dot = functools.partial(contract, "k,k->")


def identity(like: Matrix | Vector) -> Float[Array, "n n 1"]:
    """The identity that broadcasts against matrices with as many rows as `like`."""
    return jnp.asarray(np.eye(len(like), dtype=like.dtype)[..., None])


def pick(x: Array, index: Index, axis: int = 0) -> Array:
    return lax.dynamic_index_in_dim(x, index, axis, keepdims=False, allow_negative_indices=False)


def put(x: Array, values: Array, index: Index) -> Array:
    return lax.dynamic_update_index_in_dim(x, values, index, 0, allow_negative_indices=False)


def diagonal_of(a: Matrix) -> Vector:
    return a.reshape(-1, a.shape[-1])[:: len(a) + 1]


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
def diagonal_minus_gram(diagonal: Vector, rows: Matrix, weights: Vector) -> Matrix:
    """`diag(diagonal) - rows^T diag(weights) rows`, in one pass over memory."""
    if not current_tuning().fences:
        gram = contract("ki,kj->ij", weights[:, None] * rows, rows)
        return identity(diagonal) * diagonal - gram
    return run_apart(_diagonal_minus_gram, diagonal, rows, weights)


def _diagonal_minus_gram(diagonal: Vector, rows: Matrix, weights: Vector) -> Matrix:
    outer = (weights[k] * (rows[k, :, None] * rows[k]) for k in range(len(rows)))
    return identity(diagonal) * diagonal - sum(outer)


def _sum_of_products(a: Array, b: Array, *index: Array, axes: tuple[str, str, str]) -> Array:
    """The arithmetic of `contract`, open to fusion. XLA's own reductions are four times slower."""
    a_axes, b_axes, result = axes

    def factor(x: Array, names: str, k: int, *index: Array) -> Array:
        # Slice first and once: XLA stores any larger intermediate that several terms share.
        for axis in (len(index) + i for i, name in enumerate(names) if name not in result):
            x = lax.index_in_dim(x, k, axis, keepdims=False)
        if index:
            x = pick(x, index[0])
        return _aligned(x, "".join(name for name in names if name in result), result)

    pairs = ((factor(a, a_axes, k, *index), factor(b, b_axes, k)) for k in range(_terms(b, axes)))
    return functools.reduce(lax.add, itertools.starmap(lax.mul, pairs))


def _reduced(a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    """`contract` for an accelerator, which runs a short reduction as a loop in each thread."""
    a_axes, b_axes, result = axes
    names = "".join(name for name in b_axes if name not in result) + result
    product = _aligned(a, a_axes, names) * _aligned(b, b_axes, names)
    return product.sum(axis=range(len(names) - len(result)))


def _by_library(a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    """`contract` as XLA's own product, which needs no code compiled and no optimiser."""
    lanes = max(a.shape[-1], b.shape[-1])
    (a, a_axes), (b, b_axes) = (
        (x, names + "_") if x.shape[-1] == lanes else (x[..., 0], names)
        for x, names in zip((a, b), axes, strict=False)
    )
    return jnp.einsum(f"{a_axes},{b_axes}->{axes[2]}_", a, b, precision="highest")


def _aligned(x: Array, own: str, names: str) -> Array:
    """`x`, whose axes are called `own`, with the axes `names`."""
    x = lax.transpose(x, [*(own.index(name) for name in names if name in own), len(own)])
    return lax.expand_dims(x, [i for i, name in enumerate(names) if name not in own])


@functools.cache
def _product(axes: tuple[str, str, str]) -> Callable[..., Array]:
    """One function for each kind of product, so that JAX's caches know it again."""
    return functools.partial(_sum_of_products, axes=axes)


def _terms(b: Array, axes: tuple[str, str, str]) -> int:
    (count,) = [n for name, n in zip(axes[1], b.shape, strict=False) if name not in axes[2]] or [1]
    return count


def _shape(a: Any, b: Any, axes: tuple[str, str, str]) -> Any:
    sizes = dict(zip(axes[0] + axes[1], a.shape[:-1] + b.shape[:-1], strict=True))
    if a.dtype != b.dtype:
        raise TypeError(f"contract needs operands of the same dtype, got {a} and {b}")
    lanes = np.broadcast_shapes(a.shape[-1:], b.shape[-1:])
    return ShapedArray((*(sizes[name] for name in axes[2]), *lanes), a.dtype)


def _lower(a: Array, b: Array, axes: tuple[str, str, str]) -> Array:
    terms, size, largest = _terms(b, axes), _shape(a, b, axes).size, max(a.size, b.size)
    if current_tuning().compact and terms > 1 and size * terms >= _LEAST_REUSE * largest:
        return _by_library(a, b, axes)
    if not current_tuning().fences:
        return _reduced(a, b, axes)
    is_outer = size > largest
    if terms > 1 + is_outer:
        return run_apart(_product(axes), a, b)
    # Reverse mode adds up many outer products, and fused they take one pass. Their factors are
    # stored first, or each would be computed again for every use.
    if is_outer:
        a, b = stored(a), stored(b)
    return _sum_of_products(a, b, axes=axes)


def _define(product: Any) -> None:
    product.def_abstract_eval(_shape)
    lower_by_platform(product, _lower)
    defbilinear(
        product,
        lambda ct, _, b, axes: _contract(ct, b, (axes[2], axes[1], axes[0])),
        lambda ct, a, _, axes: _contract(a, ct, (axes[0], axes[2], axes[1])),
    )


# A primitive, so that tangents and cotangents are again single fenced products.
_bind = primitive("contract", _define, _reduced)
