"""Turning what users pass into floating arrays of one precision and compatible shapes."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

_Tree = TypeVar("_Tree")
_Parameters = ParamSpec("_Parameters")


def as_array(value: Any) -> Float[Array, "..."]:
    """A floating array. Python numbers and lists have no say in the working precision."""
    is_plain = not any(hasattr(leaf, "dtype") for leaf in jax.tree.leaves(value))
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.result_type(value.dtype, np.float32)), np.nan)
        is_native = isinstance(value, jax.Array | list | tuple)
        array = jnp.asarray(value if is_native else np.asarray(value))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"Expected a number, or an array or even nested list of numbers, but got {value!r}."
        ) from error
    if jnp.iscomplexobj(array):
        raise TypeError(
            "Expected real numbers, but got complex ones. The imaginary part of a refractive "
            "index goes in Column.absorption_index."
        )
    if not is_plain and jnp.issubdtype(array.dtype, jnp.floating):
        return array
    array = array.astype(float)
    if array.dtype == jnp.float32:
        return array
    # Weakly typed, as a Python scalar is, so that it does not promote float32 arrays.
    return jnp.full(array.shape, 0.0).at[...].set(array)


def working_dtype(tree: Any) -> np.dtype:
    """The widest precision among the arrays of `tree`, and at least float32."""
    with jax.numpy_dtype_promotion("standard"):
        return jnp.promote_types(jnp.result_type(*jax.tree.leaves(tree)), jnp.float32)


def cast(tree: _Tree, dtype: np.dtype) -> _Tree:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), tree)


def broadcast_named(shapes: Mapping[str, tuple[int, ...]], advice: str) -> tuple[int, ...]:
    """The shape that all of `shapes` broadcast to, or an error that names them."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"These shapes do not broadcast together: {listed}. {advice}") from None


def jit_broadcasting(function: Callable[_Parameters, _Tree]) -> Callable[_Parameters, _Tree]:
    """`jax.jit`, with NumPy's broadcasting inside even where the caller has turned it off."""

    @functools.wraps(function)
    def broadcasting(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Tree:
        with jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return jax.jit(broadcasting)
