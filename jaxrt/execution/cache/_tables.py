"""Tables that take long to compute. Each is kept under its function and that one's arguments."""

import collections
import io
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ._environment import jax_settings, key_on_disk
from ._fingerprint import fingerprint
from ._store import current_store

_Table = TypeVar("_Table")
_MOST_TABLES = 8

_tables = collections.OrderedDict[Any, Any]()
_computing = threading.RLock()


def recent(
    kept: collections.OrderedDict, most: int, key: Any, make: Callable[[], _Table]
) -> _Table:
    """What is `kept` under `key`, or else is made. Only the `most` latest are kept."""
    if key not in kept:
        kept[key] = make()
        if len(kept) > most:
            kept.popitem(last=False)
    kept.move_to_end(key)
    return kept[key]


def remembered(function: Callable[..., _Table], *arguments: Any) -> _Table:
    """`function(*arguments)`, which threads that want the same one compute once."""
    if (call := fingerprint((function, arguments))) is None:
        return function(*arguments)
    with _computing:
        return recent(_tables, _MOST_TABLES, (call, jax_settings()), lambda: function(*arguments))


def stored(function: Callable[[Any], np.ndarray], report: Any) -> np.ndarray:
    """`function(report)`, from memory or disk if it can be. It depends on jaxrt's source alone."""

    def load_or_compute() -> np.ndarray:
        store = current_store()
        if not (store and (key := key_on_disk(function, is_portable=True))):
            return function(report)
        if (content := store.read(f"{key}.table")) is not None:
            return np.load(io.BytesIO(content))
        np.save(buffer := io.BytesIO(), array := function(report))
        store.write(f"{key}.table", buffer.getvalue())
        return array

    with _computing:
        return recent(_tables, _MOST_TABLES, function, load_or_compute)
