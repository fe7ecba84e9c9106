"""Compiling a function ahead of time, with the options that suit its job, once for each shape."""

import collections
import contextlib
import functools
import inspect
import logging
import secrets
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
from jax.stages import Compiled

from ..kernels import (
    compiler_options,
    current_tuning,
    in_compact_form,
    is_outside_traces,
    on_any_mesh,
)
from ._key import key_of
from ._store import current_store

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_MOST_PROGRAMS = 256
_MOMENT_S = 1.0
_SETTINGS = "jax_enable_x64", "jax_default_matmul_precision", "jax_numpy_dtype_promotion"
_DEBUGGING = "jax_disable_jit", "jax_debug_nans", "jax_debug_infs"

_log = logging.getLogger("jaxrt")
_programs = collections.OrderedDict[Any, Compiled]()
_compiling = threading.RLock()


def is_plain_call(arguments: Any) -> bool:
    """Whether this is a call on the CPU, outside any transformation, mesh or debugging mode."""
    leaves = (x for x in jax.tree.leaves(arguments) if isinstance(x, jax.Array))
    return (
        is_outside_traces()
        and jax.default_backend() == "cpu"
        and jax.default_device.value is None
        and jax.sharding.get_abstract_mesh().empty
        and not any(getattr(jax.config, name) for name in _DEBUGGING)
        and not any(x.committed for x in leaves)
    )


def jit_broadcasting(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """`jax.jit`, with NumPy's broadcasting inside even where the caller has turned it off.

    A plain call is compiled by `run`. Any other is part of the caller's own program.
    """

    @functools.wraps(function)
    def call(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        if kwargs or not is_plain_call(args):
            return _jitted(function)(*args, **kwargs)
        return run(function, *args)

    return call


@functools.lru_cache(_MOST_PROGRAMS)
def _jitted(function: Callable) -> Any:
    @functools.wraps(function)
    def broadcasting(*args: Any, **kwargs: Any) -> Any:
        with jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return jax.jit(on_any_mesh(broadcasting))


def run(function: Callable[..., _Result], *arguments: Any, is_quick: bool = False) -> _Result:
    """`function(*arguments)`, compiled for a quick start or else for speed."""
    return compile_for(function, arguments, is_quick)(*arguments)


def compile_for(
    function: Callable, arguments: tuple, is_quick: bool = False, is_iterative: bool = False
) -> Compiled:
    """The program for arguments of these types: from memory, from the cache on disk, or new."""
    function = inspect.unwrap(function)
    is_cpu = jax.default_backend() == "cpu"
    options = compiler_options(is_quick, is_iterative) if is_cpu else {}
    leaves, structure = jax.tree.flatten(arguments)
    types = tuple(map(_type_of, leaves))
    settings = tuple(getattr(jax.config, name) for name in _SETTINGS)
    key = function, structure, types, settings, is_quick, tuple(options.items())
    # Threads wait here, or each would compile its own copy.
    with _compiling:
        if key not in _programs:
            with in_compact_form() if is_quick and is_cpu else contextlib.nullcontext():
                _programs[key] = _load_or_compile(function, arguments, types, options)
            if len(_programs) > _MOST_PROGRAMS:
                _programs.popitem(last=False)
        _programs.move_to_end(key)
        return _programs[key]


def _type_of(leaf: Any) -> Any:
    return leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)


def _load_or_compile(function: Callable, arguments: tuple, types: tuple, options: dict) -> Compiled:
    store = current_store()
    key = store and key_of(
        function, jax.tree.structure(arguments), (types, options, current_tuning())
    )
    if not (store and key):
        return _compile(_jitted(function), arguments, options)
    if (program := store.load(key, arguments)) is None:
        # A program that came out of JAX's own cache cannot be saved, so this one has a new name.
        renamed = functools.partial(_jitted(function))
        renamed.__name__ = f"{function.__name__}_{secrets.token_hex(4)}"  # pyright: ignore
        program = _compile(jax.jit(renamed), arguments, options)
        store.save(key, program)
    return program


def _compile(jitted: Any, arguments: tuple, options: dict) -> Compiled:
    notice = threading.Timer(_MOMENT_S, _log.info, ["Compiling, once for this kind of job."])
    notice.start()
    try:
        return jitted.lower(*arguments).compile(compiler_options=options or None)
    finally:
        notice.cancel()
