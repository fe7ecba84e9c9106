"""The fast, approximate solvers that climate models and older papers use."""

from ._two_stream import DeltaEddington, Toon, TwoStreamOrdinates

__all__ = ["DeltaEddington", "Toon", "TwoStreamOrdinates"]
