"""Small dense linear algebra with the batch on the last axis. Nothing here knows any physics."""

from ._contract import Matrix, Scalar, Vector, contract, dot, matmul, matvec, vecmat
from ._eigen import product_eigen
from ._factor import identity, inverse
from ._lanes import across_lanes

__all__ = [
    "Matrix",
    "Scalar",
    "Vector",
    "across_lanes",
    "contract",
    "dot",
    "identity",
    "inverse",
    "matmul",
    "matvec",
    "product_eigen",
    "vecmat",
]
