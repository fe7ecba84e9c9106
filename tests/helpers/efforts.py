"""Calling a function as a small job or a large one is compiled."""

from jaxrt.execution._effort import Effort
from jaxrt.execution._executables import executable


def run(function, *arguments, effort):
    return executable(function, arguments, Effort[effort.upper()])(*arguments)
