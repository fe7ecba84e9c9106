"""Small dense linear algebra with the batch on the last axis. Nothing here knows any physics."""

from ._contract import (
    Matrix,
    Scalar,
    Vector,
    contract,
    contract_at,
    diagonal_minus_gram,
    diagonal_of,
    dot,
    identity,
    matmul,
    matvec,
    vecmat,
)
from ._eigen import product_eigen
from ._factor import inverse
from ._fences import apart, fenced_loop
from ._lanes import across_lanes
from ._rules import solve_symmetric
from ._tuning import width_for

__all__ = [
    "Matrix",
    "Scalar",
    "Vector",
    "across_lanes",
    "apart",
    "contract",
    "contract_at",
    "diagonal_minus_gram",
    "diagonal_of",
    "dot",
    "fenced_loop",
    "identity",
    "inverse",
    "matmul",
    "matvec",
    "product_eigen",
    "solve_symmetric",
    "vecmat",
    "width_for",
]
