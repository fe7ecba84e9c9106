"""Small dense linear algebra with the batch on the last axis. Nothing here knows any physics."""

from ._contract import (
    Matrix,
    Scalar,
    Vector,
    contract,
    diagonal_minus_gram,
    dot,
    identity,
    matmul,
    matvec,
    vecmat,
)
from ._eigen import product_eigen, storing_only_eigensystems
from ._factor import inverse
from ._lanes import across_lanes
from ._tuning import width_for

__all__ = [
    "Matrix",
    "Scalar",
    "Vector",
    "across_lanes",
    "contract",
    "diagonal_minus_gram",
    "dot",
    "identity",
    "inverse",
    "matmul",
    "matvec",
    "product_eigen",
    "storing_only_eigensystems",
    "vecmat",
    "width_for",
]
