"""The one loop on the host: a function of any number of rows, compiled for a block of them."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.stages import Compiled

from ..optics import map_quantities
from ._effort import Effort
from ._executables import executable
from ._machine import check_fits, useful_threads
from ._plan import Plan

_Tree = TypeVar("_Tree")
Run = Callable[..., Any]
"""`run(function, *arguments)` compiles one step of a block, and calls it."""


@dataclass(frozen=True)
class PerRow:
    """A leaf whose leading axes broadcast to the batch. Its last `axes` belong to one row."""

    values: np.ndarray
    axes: int

    @property
    def own_shape(self) -> tuple[int, ...]:
        return self.values.shape[self.values.ndim - self.axes :]


def per_row(tree: Any, batch_ndim: int = 1) -> Any:
    """`tree` with all its arrays marked. Each has this many batch axes."""
    return jax.tree.map(lambda x: PerRow(x, x.ndim - batch_ndim), tree)


def per_column(tree: Any) -> Any:
    """`Checked` modules with their quantities marked.

    What all columns share is repeated unless it is large, so one column compiles as many do.
    """

    def marked(x: Any, axes: int) -> Any:
        row = PerRow(x.reshape((1,) * (axes - x.ndim) + x.shape), axes)
        is_shared = axes > 1 and x.size == math.prod(row.own_shape)
        return x.reshape(row.own_shape) if is_shared else row

    return map_quantities(marked, tree)


def on_host(tree: _Tree, dtype: Any = None) -> _Tree:
    """`tree` as NumPy arrays, on which no operation is compiled, with its floats in `dtype`.

    `float` stands for JAX's present precision.
    """

    def converted(leaf: Any) -> np.ndarray:
        x = np.asarray(leaf)
        kind = dtype if dtype is not None and x.dtype.kind == "f" else x.dtype
        return x.astype(jax.dtypes.canonicalize_dtype(kind), copy=False)

    return jax.tree.map(converted, tree)


def in_blocks(
    function: Callable[..., _Tree],
    arguments: tuple,
    batch: tuple[int, ...],
    plan: Plan,
    in_steps: Callable[..., _Tree] | None = None,
) -> _Tree:
    """`function(*arguments)` as NumPy arrays, where each block gets its rows of every `PerRow`.

    `in_steps(run, *arguments)` gives the same by several executables, which other jobs share. A
    small job takes that.
    """
    assert plan.rows is not None
    count, sharding = math.prod(batch), _sharding() if plan.is_spread else None
    size = plan.rows + -plan.rows % (1 if sharding is None else sharding.num_devices)
    # The last axis changes slowest, so that a block has few wavelengths.
    order = np.moveaxis(np.arange(count).reshape(batch or (1,)), -1, 0).ravel()
    is_double, is_stepped = jax.enable_x64.value, in_steps is not None and not plan.is_large
    if in_steps is not None and is_stepped:
        call: Any = functools.partial(in_steps, functools.partial(_run, plan.effort))
    else:
        call = _for_a_block(function, arguments, size, sharding, plan)
        arguments = jax.tree.map(_on_the_device, arguments) if sharding is None else arguments

    def solve(start: int) -> tuple[np.ndarray, Any]:
        # The last block is filled by repeating the last row.
        chosen = order[np.minimum(np.arange(start, start + size), count - 1)]
        index = np.unravel_index(chosen, batch or (1,))
        with jax.enable_x64(is_double):  # Each thread has its own setting.
            block = jax.tree.map(lambda x: _taken(x, batch or (1,), index, sharding), arguments)
            return chosen, on_host(call(*block))

    def room_for(x: Any) -> np.ndarray:
        """A result without an axis of rows is a constant."""
        return np.empty(batch + x.shape[1:] if x.shape[:1] == (size,) else x.shape, x.dtype)

    results = None if is_stepped else jax.tree.map(room_for, call.out_info)
    # Steps compile as they go.
    each = map if is_stepped or count <= size else _pool(useful_threads()).map
    for chosen, found in each(solve, range(0, count, size)):
        results = jax.tree.map(room_for, found) if results is None else results
        for whole, part in zip(*map(jax.tree.leaves, (results, found)), strict=True):
            if part.shape[:1] == (size,):
                whole.reshape(count, *part.shape[1:])[chosen] = part
            else:
                whole[...] = part
    return cast(_Tree, results)


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """All callers share it, so that the last of several gets the cores that the others leave."""
    return ThreadPoolExecutor(threads, "jaxrt")


def _run(effort: Effort, function: Callable, *arguments: Any) -> Any:
    return executable(function, arguments, effort)(*arguments)


def _sharding() -> NamedSharding | None:
    if jax.local_device_count() == 1:
        return None
    return NamedSharding(Mesh(jax.local_devices(), ("rows",)), PartitionSpec("rows"))


def _on_the_device(leaf: Any) -> Any:
    return leaf if isinstance(leaf, PerRow) else jax.device_put(leaf)


def _taken(leaf: Any, batch: tuple[int, ...], index: tuple, sharding: NamedSharding | None) -> Any:
    if not isinstance(leaf, PerRow):
        return leaf
    rows = np.broadcast_to(leaf.values, batch + leaf.own_shape)[index]
    return rows if sharding is None else jax.device_put(rows, sharding)


def _for_a_block(
    function: Callable, arguments: tuple, size: int, sharding: NamedSharding | None, plan: Plan
) -> Compiled:
    def typed(x: Any) -> Any:
        if not isinstance(x, PerRow):
            return x
        return jax.ShapeDtypeStruct((size, *x.own_shape), x.values.dtype, sharding=sharding)

    found = executable(function, jax.tree.map(typed, arguments), plan.effort)
    if jax.default_backend() == "cpu" and plan.is_large:
        remedy = "Take fewer wavelengths, streams, layers or starts."
        check_fits(_needed_bytes(found), "One block", remedy)
    return found


@functools.lru_cache(16)
def _needed_bytes(found: Compiled) -> int:
    """XLA takes some tenths of a second to tell, and holds up all other threads meanwhile."""
    sizes = found.memory_analysis()
    return sizes.temp_size_in_bytes + sizes.output_size_in_bytes if sizes else 0
