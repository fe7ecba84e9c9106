"""The fast, approximate solvers that climate models and older papers use."""

from ._four_stream import FourStream
from ._two_stream import NEAR_INFRARED_NM, DeltaEddington, Toon, TwoStreamOrdinates

__all__ = ["NEAR_INFRARED_NM", "DeltaEddington", "FourStream", "Toon", "TwoStreamOrdinates"]
