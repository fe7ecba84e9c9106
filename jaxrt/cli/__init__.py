"""The `jaxrt` command. Each module here adds one command to it."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence

import jax

from ._app import app, messages

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. What the user can put right is a message, not a traceback."""
    jax.config.update("jax_enable_x64", True)
    try:
        app(arguments, result_action="return_value")
    except (ValueError, OSError) as error:
        messages.print(f"Error: {error}")
        sys.exit(1)
