from .solvers.approximate import DeltaEddington, Toon, TwoStreamOrdinates

__all__ = ["DeltaEddington", "Toon", "TwoStreamOrdinates"]
