"""Keeping the few results that all the blocks of a run need."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import jax

from ..programs import fingerprint

_Value = TypeVar("_Value")


class Memo(Generic[_Value]):
    """It keeps the `most` newest values. Threads that want the same one compute it once."""

    def __init__(self, most: int) -> None:
        self._most, self._lock, self._values = most, threading.Lock(), dict[str, _Value]()

    def get(self, arguments: object, compute: Callable[[], _Value]) -> _Value:
        """`compute()`, which depends on `arguments` and on JAX's precision alone."""
        if (key := fingerprint((arguments, jax.enable_x64.value))) is None:
            return compute()
        with self._lock:
            if key not in self._values:
                self._values = dict(list(self._values.items())[1 - self._most :]) | {key: compute()}
            return self._values[key]
