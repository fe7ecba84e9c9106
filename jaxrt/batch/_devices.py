"""Running a function on any number of rows, compiled for one shape and spread over devices."""

import functools
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.stages import Compiled
from jaxtyping import Array, Shaped

from ..programs import compile_for
from ._memory import check_fits

Rows = Mapping[str, Shaped[np.ndarray, "row ..."]]
RowFunction = Callable[[Any, dict[str, Array]], dict[str, Array]]


def useful_threads() -> int:
    """How many calls of `in_batches` at a time keep this machine busy.

    One call uses one core for each CPU device: XLA's own threads only slow kernels this small.
    """
    if jax.default_backend() != "cpu":
        return 2  # One prepares its input while the other computes.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // jax.local_device_count(), 1)


@functools.cache
def _sharded(function: RowFunction) -> tuple[RowFunction, NamedSharding | None]:
    """`function` with its rows spread over the devices, if there are several."""
    if jax.local_device_count() == 1:
        return function, None
    mesh, rows = Mesh(jax.local_devices(), ("rows",)), PartitionSpec("rows")
    specs = {"in_specs": (PartitionSpec(), rows), "out_specs": rows}

    def spread(settings: Any, batch: dict[str, Array]) -> dict[str, Array]:
        return jax.shard_map(function, mesh=mesh, check_vma=False, **specs)(settings, batch)

    # The cache on disk knows a program by its function's name.
    spread.__module__, spread.__qualname__ = function.__module__, f"{function.__qualname__}.spread"
    return spread, NamedSharding(mesh, rows)


def in_working_precision(tree: Any) -> Any:
    """`tree` as NumPy arrays, all in double precision if JAX has it turned on, and else single."""

    def converted(leaf: Any) -> np.ndarray:
        x = np.asarray(leaf)
        kind = float if x.dtype.kind == "f" else x.dtype
        return x.astype(jax.dtypes.canonicalize_dtype(kind), copy=False)

    return jax.tree.map(converted, tree)


def in_batches(
    function: RowFunction,
    settings: Any,
    rows: Rows,
    size: int,
    is_quick: bool = False,
    is_fit: bool = False,
) -> Rows:
    """`function(settings, rows)`, about `size` rows at a time. `settings` is a pytree.

    The last batch is filled up with the last row, or if it `is_fit` with NaN, which takes no steps.
    """
    function, sharding = _sharded(function)
    size += -size % jax.local_device_count()
    settings, rows = in_working_precision((settings, dict(rows)))
    types = {
        name: jax.ShapeDtypeStruct((size, *x.shape[1:]), x.dtype, sharding=sharding)
        for name, x in rows.items()
    }
    program = compile_for(function, (settings, types), is_quick, is_iterative=is_fit)
    if jax.default_backend() == "cpu" and not is_quick:
        remedy = "Take fewer wavelengths, streams, layers or starts."
        check_fits(_needed_bytes(program), "One batch", remedy)
    count = len(next(iter(rows.values())))
    results = {n: np.empty((count, *x.shape[1:]), x.dtype) for n, x in program.out_info.items()}
    settings = jax.device_put(settings) if sharding is None else settings
    is_double = jax.enable_x64.value

    def solve(start: int) -> None:
        batch = {name: _filled(x[start : start + size], size, is_fit) for name, x in rows.items()}
        with jax.enable_x64(is_double):  # Each thread has its own setting.
            found = program(settings, jax.device_put(batch, sharding))
        for name, values in found.items():
            results[name][start : start + size] = np.asarray(values)[: count - start]

    # A large job keeps the cores busy with its blocks, and a small one has too few of those.
    with ThreadPoolExecutor(useful_threads()) as threads:
        list((threads.map if is_quick else map)(solve, range(0, count, size)))
    return results


@functools.lru_cache(16)
def _needed_bytes(program: Compiled) -> int:
    """XLA takes some tenths of a second to tell, and holds up all other threads meanwhile."""
    sizes = program.memory_analysis()
    return sizes.temp_size_in_bytes + sizes.output_size_in_bytes if sizes else 0


def _filled(x: np.ndarray, size: int, with_nan: bool) -> np.ndarray:
    widths = [(0, size - len(x))] + [(0, 0)] * (x.ndim - 1)
    return np.pad(x, widths, constant_values=np.nan) if with_nan else np.pad(x, widths, "edge")
