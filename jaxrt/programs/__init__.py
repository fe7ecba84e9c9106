"""Compiling for calls outside `jit`, and keeping what was compiled. None of it is physics."""

from ._arrays import computed_once
from ._compiling import compile_for, is_plain_call, jit_broadcasting, run
from ._fingerprint import fingerprint
from ._store import use_cache

__all__ = [
    "compile_for",
    "computed_once",
    "fingerprint",
    "is_plain_call",
    "jit_broadcasting",
    "run",
    "use_cache",
]
