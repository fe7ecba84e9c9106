"""What differs between platforms. It is chosen when a program is lowered, not when it is traced."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import jax
import jax.core
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive
from jax.interpreters import mlir
from jaxtyping import Array


@dataclass(frozen=True)
class Tuning:
    chunk_bytes: int
    """The size of one matrix element across the lanes that run together, at 8 x 8 or more."""
    fences: bool
    """Whether `fence` keeps the compiler from fusing through it."""
    lapack: bool
    """Whether lanes that all hold the same matrix have it decomposed once, by LAPACK."""

    def lanes(self, count: int, width: int, itemsize: int) -> int:
        """How many of `count` run together. Wider chunks are evened out, to pad the last less."""
        least = self.chunk_bytes // itemsize
        even = math.ceil(count / math.ceil(count / (least * width)))
        # An odd multiple of eight: whole vectors, and no power of two.
        return min(even + (8 - even) % 16 if even > least else least, count)


TUNINGS = {
    # A chunk has to stay in cache. A power of two would put a whole column of a matrix in one
    # cache set, and LLVM unrolls loops over 32 lanes or fewer before it can vectorise them.
    "cpu": Tuning(chunk_bytes=320, fences=True, lapack=True),
    "accelerator": Tuning(chunk_bytes=2**18, fences=False, lapack=False),
}


def width_for(matrix_size: int) -> int:
    """The `width` at which smaller matrices take as much of the cache as those of 8 x 8."""
    return max(8 // max(matrix_size, 2), 1) ** 2


def lower_by_platform(primitive: Primitive, implementation: Callable[..., Any]) -> None:
    """Lower `primitive` as `implementation(tuning, *operands, **parameters)`."""

    def register(name: str, platform: str | None) -> None:
        def tuned(*operands: Array, **parameters: Any) -> Any:
            # The kernels broadcast along lanes by design, whatever the caller has set.
            with jax.numpy_rank_promotion("allow"):
                return implementation(TUNINGS[name], *operands, **parameters)

        rule = mlir.lower_fun(tuned, multiple_results=primitive.multiple_results)
        mlir.register_lowering(primitive, rule, platform=platform)

    register("cpu", "cpu")
    register("accelerator", None)


def run_apart(
    tuning: Tuning, *operands: Array, function: Callable[..., Array], is_loop: bool = False
) -> Array:
    """Call `function` so that, where the tuning asks for it, nothing is fused into or out of it.

    XLA's CPU backend otherwise fuses a sum of products into its consumers, and computes it again
    for each use. A loop is also compiled whole, which spares the runtime a dispatch for each step.
    """
    if not tuning.fences:
        return function(*operands)
    hints = {"inlineable": "false"} | ({"xla_cpu_small_call": "true"} if is_loop else {})
    return cast(Array, set_xla_metadata(jax.jit(function)(*operands), **hints))


_fence_p = Primitive("fence")
lower_by_platform(_fence_p, run_apart)


@_fence_p.def_abstract_eval
def _(*operands: Any, function: Callable[..., Array], is_loop: bool) -> Any:
    result = jax.eval_shape(function, *operands)
    return jax.core.ShapedArray(result.shape, result.dtype)


def fence(function: Callable[..., Array]) -> Callable[..., Array]:
    """Compile `function` on its own. It has no derivative: use it under `with_derivative`."""
    return functools.partial(_fence_p.bind, function=function, is_loop=False)


def fenced_loop(function: Callable[..., Array]) -> Callable[..., Array]:
    """`fence` for a loop of elementwise steps, with no branch and no custom call."""
    return functools.partial(_fence_p.bind, function=function, is_loop=True)
