from .solvers.approximate import DeltaEddington, FourStream, Toon, TwoStreamOrdinates

__all__ = ["DeltaEddington", "FourStream", "Toon", "TwoStreamOrdinates"]
