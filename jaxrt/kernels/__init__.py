"""Small matrices with the batch on the last axis, and special functions. None of it is physics."""

from ._clusters import clustered_eigen, of_eigenvalues
from ._compat import (
    deserialize_and_load,
    is_outside_traces,
    is_traced,
    least_cached_seconds,
    serialize,
)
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
from ._decay import (
    SLOW,
    Decay,
    decay_difference,
    decay_of,
    mean_decay,
    second_decay_difference,
    smooth_step,
)
from ._distinct import map_distinct
from ._eigen import product_eigen
from ._factor import inverse
from ._fences import barrier, call_unfused, fenced_loop, stored, with_stored_tangents
from ._hints import hints_are_tested, jaxlib_version, weakly_typed
from ._interpolation import interp
from ._lanes import across_lanes
from ._rules import solve_symmetric, with_derivative
from ._scan import Count, if_any, map_layers, map_needed, recurrence, scan_first
from ._sharding import on_any_mesh, on_each_device, varying_alike
from ._tuning import COMPACT, Tuning, current_tuning, tuned_as, width_for

__all__ = [
    "COMPACT",
    "SLOW",
    "Count",
    "Decay",
    "Matrix",
    "Scalar",
    "Tuning",
    "Vector",
    "across_lanes",
    "barrier",
    "call_unfused",
    "clustered_eigen",
    "contract",
    "contract_at",
    "current_tuning",
    "decay_difference",
    "decay_of",
    "deserialize_and_load",
    "diagonal_minus_gram",
    "diagonal_of",
    "dot",
    "fenced_loop",
    "hints_are_tested",
    "identity",
    "if_any",
    "interp",
    "inverse",
    "is_outside_traces",
    "is_traced",
    "jaxlib_version",
    "least_cached_seconds",
    "map_distinct",
    "map_layers",
    "map_needed",
    "matmul",
    "matvec",
    "mean_decay",
    "of_eigenvalues",
    "on_any_mesh",
    "on_each_device",
    "product_eigen",
    "recurrence",
    "scan_first",
    "second_decay_difference",
    "serialize",
    "smooth_step",
    "solve_symmetric",
    "stored",
    "tuned_as",
    "varying_alike",
    "vecmat",
    "weakly_typed",
    "width_for",
    "with_derivative",
    "with_stored_tangents",
]
