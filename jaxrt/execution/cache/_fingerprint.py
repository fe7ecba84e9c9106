"""The one digest of a pytree: of its arrays, its classes and its static fields."""

import dataclasses
import enum
import hashlib
import inspect
import operator
import sys
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

_PLAIN = type(None), bool, int, float, str, bytes


class _ForeignCodeError(Exception):
    pass


def fingerprint(tree: Any) -> str | None:
    """None if `tree` holds code other than jaxrt's, whose changes would go unnoticed."""
    digest = hashlib.sha256()
    try:
        for token in _tokens(tree):
            content = token if isinstance(token, bytes) else repr(token).encode()
            digest.update(len(content).to_bytes(8) + content)
    except _ForeignCodeError:
        return None
    return digest.hexdigest()


def _tokens(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray | np.generic | jax.Array) and value.dtype.kind != "O":
        yield from (value.dtype.name, value.shape, np.asarray(value).tobytes())
    elif type(value) in _PLAIN:
        yield from (type(value).__name__, value)
    elif inspect.isfunction(value) or inspect.isclass(value):
        yield _name_of(value)
    else:
        children = _children(value)
        yield _name_of(type(value)), len(children)
        for child in children:
            yield from _tokens(child)


def _children(value: Any) -> list[Any]:
    if isinstance(value, enum.Enum):
        return [value.name]
    if dataclasses.is_dataclass(value):
        # A field without `compare` follows from the others, or from what the caller identifies.
        names = (field.name for field in dataclasses.fields(value) if field.compare)
        return [(name, getattr(value, name)) for name in names]
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, tuple | list):
        return list(value)
    raise _ForeignCodeError


def _name_of(code: Any) -> str:
    """A class or function is known if it is the very one that jaxrt or Python has by that name."""
    module, name = code.__module__, code.__qualname__
    try:
        found = operator.attrgetter(name)(sys.modules[module])
    except (KeyError, AttributeError):
        raise _ForeignCodeError from None
    is_ours = module.partition(".")[0] in ("jaxrt", "builtins")
    if not (is_ours and (code is found or code is inspect.unwrap(found))):
        raise _ForeignCodeError
    return f"{module}.{name}"
