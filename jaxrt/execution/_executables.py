"""Compiling a function ahead of time, once for each type of its arguments and each effort."""

import collections
import functools
import logging
import math
import threading
from collections.abc import Callable
from typing import Any

import jax
from jax.sharding import NamedSharding, PartitionSpec
from jax.stages import Compiled

from ..kernels import current_tuning, least_cached_seconds, on_any_mesh, tuned_as
from ._effort import Effort
from .cache import current_store, jax_settings, key_on_disk, recent

_MOST_EXECUTABLES = 256
_MOMENT_S = 1.0

_log = logging.getLogger("jaxrt")
_executables = collections.OrderedDict[Any, Compiled]()
_compiling = threading.RLock()


@functools.lru_cache(_MOST_EXECUTABLES)
def jitted(function: Callable) -> Any:
    """`jax.jit`, with NumPy's broadcasting inside even where the caller has turned it off."""

    @functools.wraps(function)
    def broadcasting(*arguments: Any) -> Any:
        with jax.numpy_rank_promotion("allow"):
            return function(*arguments)

    return jax.jit(on_any_mesh(broadcasting))


def executable(function: Callable, arguments: tuple, effort: Effort) -> Compiled:
    """That for arguments of these types: from memory, from the cache on disk, or new."""
    leaves, structure = jax.tree.flatten(arguments)
    key = function, structure, tuple(map(_type_of, leaves)), effort, jax_settings()
    make = functools.partial(_load_or_compile, function, arguments, effort)
    # Threads wait here, or each would compile its own copy.
    with _compiling, tuned_as(effort.tuning):
        return recent(_executables, _MOST_EXECUTABLES, key, make)


def _type_of(leaf: Any) -> Any:
    return leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)


def _load_or_compile(function: Callable, arguments: tuple, effort: Effort) -> Compiled:
    types = jax.tree.map(lambda x: repr(_type_of(x)), arguments)
    store, call = (
        current_store(),
        (function, types, jax.tree.leaves(types), effort.options, current_tuning()),
    )
    spread = _on_each_device(function, arguments)
    if not (store and store.keeps_executables and (key := key_on_disk(call))):
        return _compile(jitted(spread), arguments, effort)
    if (found := store.load(key, arguments)) is None:
        # What comes out of JAX's own cache cannot be saved. Nothing gets there under this name.
        renamed = functools.partial(jitted(spread))
        renamed.__name__ = f"{function.__name__}_stored"  # pyright: ignore
        with least_cached_seconds(math.inf):
            found = _compile(jax.jit(renamed), arguments, effort)
        store.save(key, found)
    return found


def _on_each_device(function: Callable, arguments: tuple) -> Callable:
    """`function` under `shard_map`, if the type of any argument has its rows sharded."""
    types = (x for x in jax.tree.leaves(arguments) if isinstance(x, jax.ShapeDtypeStruct))
    if not (sharded := [x for x in types if isinstance(x.sharding, NamedSharding)]):
        return function
    rows: Any = sharded[0].sharding
    specs = jax.tree.map(
        lambda x: rows.spec if getattr(x, "sharding", None) == rows else PartitionSpec(), arguments
    )
    return jax.shard_map(
        function, mesh=rows.mesh, in_specs=specs, out_specs=rows.spec, check_vma=False
    )


def _compile(function: Any, arguments: tuple, effort: Effort) -> Compiled:
    notice = threading.Timer(_MOMENT_S, _log.info, ["Compiling, once for this kind of job."])
    notice.start()
    try:
        return function.lower(*arguments).compile(compiler_options=effort.options or None)
    finally:
        notice.cancel()
