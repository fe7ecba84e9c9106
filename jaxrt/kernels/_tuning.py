"""What differs between platforms. It is chosen when a program is lowered, not when it is traced."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.core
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
    "cpu": Tuning(chunk_bytes=448, fences=True, lapack=True),
    "accelerator": Tuning(chunk_bytes=2**18, fences=False, lapack=False),
}


def width_for(matrix_size: int) -> int:
    """The measured best `width` for matrices under 8 x 8, whose vectors crowd the cache too."""
    return max(8 // max(matrix_size, 2), 1)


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
