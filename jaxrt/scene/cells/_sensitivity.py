"""The derivatives of a cell's budget in its own quantities, by forward mode."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ...kernels import map_needed
from .._means import Totals
from ._budget import CellBudget
from ._state import THICKNESSES, State

_FRACTIONS = "ice_fraction", "pond_fraction"


def derivative_name(result: str, quantity: str) -> str:
    return f"d_{result}_d_{quantity}"


def with_sensitivities(budget: CellBudget, cell: State, quantities: Sequence[str]) -> Totals:
    """The results of `budget`, and the derivative of each in each of the `quantities`.

    Cells do not depend on one another, so one tangent serves them all.
    """
    if not quantities:
        return budget(cell)
    # The derivative in a fraction needs the light of a part that has no area yet.
    solves_all = any(name in _FRACTIONS for name in quantities)

    def solve(moving: State) -> tuple[Totals, Totals]:
        found = budget(cell | moving, solves_all, is_forward=True)
        return {name: x for name, x in found.items() if x.dtype.kind == "f"}, found

    def along(tangent: State) -> tuple[Totals, Totals]:
        return jax.jvp(solve, ({n: cell[n] for n in quantities},), (tangent,), has_aux=True)[1:]

    tangents = {
        name: jnp.stack([(name == x) * _unit_change(name, cell[name]) for x in quantities])
        for name in quantities
    }
    slopes, results = map_needed(along, tangents)
    results = {name: x[0] for name, x in results.items()}
    for i, quantity in enumerate(quantities):
        is_known = results["has_all_parts"] | (quantity not in _FRACTIONS)
        for name, slope in slopes.items():
            is_number = (is_known & ~jnp.isnan(results[name]).T).T
            results[derivative_name(name, quantity)] = jnp.where(is_number, slope[i], jnp.nan)
    return results


def _unit_change(name: str, values: Array) -> Array:
    """Every layer and category moves alike, but that layers share a change of their thickness."""
    if name not in THICKNESSES:
        return jnp.ones_like(values)
    total = values.sum(axis=-1, keepdims=True)
    return jnp.where(total > 0, values / jnp.where(total > 0, total, 1), 1 / values.shape[-1])
