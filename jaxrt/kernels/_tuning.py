"""What differs between platforms, and between small and large jobs on a CPU.

A function is traced for the default platform. If it is then lowered for another, the kernels in it
are traced again.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import jax

from . import _compat
from ._sharding import mesh_of


@dataclass(frozen=True)
class Tuning:
    chunk_bytes: int | None
    """The size of one matrix element across the lanes that run together, at 8 x 8 or more.

    With None, as many run together as `WORKING_BYTES` hold.
    """
    fences: bool
    """Whether `fence` keeps the compiler from fusing through it."""
    branches: bool
    """Whether loops and branches may depend on data. An accelerator would wait for each test."""
    few_launches: bool
    """Whether steps take the form that needs the fewest kernels, at some cost in arithmetic."""
    compact: bool = False
    """Whether steps take the form that is quickest to compile, and leave the most to libraries."""

    def lanes(self, count: int, width: int, itemsize: int) -> int:
        """How many of `count` run together. Wider chunks are evened out, to pad the last less."""
        if self.chunk_bytes is None:
            return count
        least = self.chunk_bytes // itemsize
        even = math.ceil(count / math.ceil(count / (least * width)))
        # An odd multiple of eight: whole vectors, and no power of two.
        return min(even + (8 - even) % 16 if even > least else least, count)


TUNINGS = {
    # A chunk has to stay in cache. A power of two would put a whole column of a matrix in one
    # cache set, and LLVM unrolls loops over 32 lanes or fewer before it can vectorise them.
    "cpu": Tuning(chunk_bytes=448, fences=True, branches=True, few_launches=False),
    "accelerator": Tuning(chunk_bytes=None, fences=False, branches=False, few_launches=True),
}
# The time to compile goes with the number of instructions, and this has under half of them.
COMPACT = Tuning(chunk_bytes=None, fences=False, branches=False, few_launches=False, compact=True)
WORKING_BYTES = 2**31
"""What the intermediates of one chunk may take of an accelerator's memory."""
# JAX's caches tell traces apart by this.
_chosen = jax.make_user_context(None)


def current_tuning() -> Tuning:
    """The tuning that the code being traced is for."""
    if not _compat.HAS_PRIMITIVES:
        return TUNINGS["accelerator"]
    return _chosen.value or TUNINGS["cpu" if jax.default_backend() == "cpu" else "accelerator"]


@contextlib.contextmanager
def tuned_for(tuning: Tuning) -> Iterator[None]:
    """The settings under which kernels are traced. They broadcast along lanes by design."""
    # Lowering always sets the mesh, and JAX's caches tell an empty one from none.
    mesh = jax.sharding.use_abstract_mesh(jax.sharding.get_abstract_mesh())
    with _chosen(tuning), mesh, jax.numpy_rank_promotion("allow"):
        yield


def tuned_as(tuning: Tuning | None) -> contextlib.AbstractContextManager:
    """Within this, a whole function is traced and lowered with `tuning`, or its platform's."""
    return contextlib.nullcontext() if tuning is None else _chosen(tuning)


def width_for(matrix_size: int) -> int:
    """The measured best `width` for matrices under 8 x 8, whose vectors crowd the cache too."""
    return max(8 // max(matrix_size, 2), 1)


def lower_by_platform(primitive: Any, implementation: Callable[..., Any]) -> None:
    """Lower `primitive` as `implementation`, traced with the tuning of the platform."""
    lower = _compat.lower_fun(implementation, multiple_results=primitive.multiple_results)

    def register(name: str, platform: str | None) -> None:
        def rule(context: Any, *operands: Any, **parameters: Any) -> Any:
            # Lowering comes after a `with jax.enable_x64()` inside `jit` has ended.
            is_double = any(x.dtype.itemsize == 8 for x in context.avals_in)
            precision = jax.enable_x64(is_double or jax.enable_x64.value)
            with precision, jax.sharding.use_abstract_mesh(mesh_of(context)):
                # A kernel need not know what varies under `shard_map`: its lanes never mix.
                types = [
                    _compat.ShapedArray(x.shape, x.dtype, x.weak_type) for x in context.avals_in
                ]
                with tuned_for(COMPACT if current_tuning().compact else TUNINGS[name]):
                    return lower(context.replace(avals_in=types), *operands, **parameters)

        _compat.register_lowering(primitive, rule, platform=platform)

    register("cpu", "cpu")
    register("accelerator", None)
