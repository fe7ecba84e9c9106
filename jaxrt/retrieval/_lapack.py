"""Keeping batches of matrices away from LAPACK on the CPU."""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax.custom_batching import sequential_vmap

_Function = TypeVar("_Function", bound=Callable)


def one_at_a_time(function: _Function) -> _Function:
    """`function`, which `vmap` turns into a loop on the CPU.

    jaxlib 0.10 shares a batched LAPACK call among XLA's threads, and waits for them on one of
    those same threads. With as many calls under way as there are cores, they all wait for ever.
    """
    return sequential_vmap(function) if jax.default_backend() == "cpu" else function  # pyright: ignore
