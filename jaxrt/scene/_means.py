"""Means of budgets, over the parts of an area or over suns. A ratio is that of the mean fluxes."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from ..execution import compiled
from ..optics import (
    BATCH_ADVICE,
    PERCENT,
    Checked,
    Range,
    Rule,
    Slip,
    Status,
    as_array,
    broadcast_named,
    cast,
    first_failure,
    quantity,
    screen,
    validate,
    working_dtype,
)
from ..solvers import blank
from ._products import BudgetTotals

FRACTION = Range(0, 1, Status.BAD_AREA_FRACTION, 0, slips=(PERCENT,))
_ALL = Slip(0, 1e3, "Give every kind of surface, the open water too.")
_WHOLE = Range(0.99999, 1.00001, Status.BAD_AREA_FRACTION, 1, slips=(_ALL,))
RATIOS = "albedo", "albedo_visible", "albedo_near_infrared", "penetrating_fraction"
Totals = dict[str, Array]
"""Results by their names, "status" among them. Each has the axes of that, and then its own."""


def totals_of(budget: BudgetTotals, kinds: Iterable[str]) -> Totals:
    """With `absorbed_ice` and so on for each of the `kinds` of absorber."""
    fields = {x.name: getattr(budget, x.name) for x in dataclasses.fields(BudgetTotals)}
    absorbed, none = fields.pop("absorbed"), 0 * budget.incoming
    return fields | {f"absorbed_{kind}": absorbed.get(kind, none) for kind in kinds}


def as_totals(totals: Totals, kind: Any = BudgetTotals, **more: Any) -> Any:
    """The inverse of `totals_of`."""
    absorbed = {n.removeprefix("absorbed_"): x for n, x in totals.items() if "absorbed_" in n}
    return kind(
        **{n: x for n, x in totals.items() if "absorbed_" not in n}, absorbed=absorbed, **more
    )


def _light_of(totals: Mapping[str, Array]) -> dict[str, Array]:
    """What each of the `RATIOS` is a share of, in a budget."""
    if "surface_down" not in totals:
        return {}
    down, visible = totals["surface_down"], totals["surface_down_visible"]
    lights = down, visible, down - visible, down - totals["surface_up"]
    return dict(zip(RATIOS, lights, strict=True))


def weighted(totals: Totals, weights: Float[Array, "item ..."]) -> Totals:
    """The sum over the first axis, where a ratio is the mean weighted by its light.

    An item without weight does not count, even if it failed. The arrays may be NumPy's.
    """
    xp: Any = weights.__array_namespace__()
    status, weights = xp.broadcast_arrays(totals["status"], weights)
    if len(weights) == 1:
        # One item needs no sums, which would take a second to compile.
        fluxes = totals.keys() - {"status", *_light_of(totals)}
        scaled = {name: (totals[name].T * weights.T).T for name in sorted(fluxes)}
        return {name: x[0] for name, x in (totals | scaled | {"status": status}).items()}

    def total(values: Array, weights: Array) -> Array:
        own = (..., *[None] * (values.ndim - status.ndim))
        is_sound = (status == 0)[own] & ~xp.isnan(values)
        found = (weights[own] * xp.where(is_sound, values, 0)).sum(axis=0)
        # A result may be NaN by right, and must then keep out of the others' gradients.
        return xp.where((~is_sound & (weights != 0)[own]).any(axis=0), xp.nan, found)

    found = {name: total(x, weights) for name, x in totals.items() if name != "status"}
    for name, light in _light_of(totals).items():
        lit = weights * xp.where(status == 0, light, 0)
        lit = xp.where(lit.sum(axis=0) > 0, lit, weights)
        found[name] = total(totals[name], lit / xp.where(lit.any(axis=0), lit.sum(axis=0), 1))
    return found | {"status": first_failure(xp.where(weights != 0, status, 0), axis=0)}


def mean_by_area(
    totals: Totals, fractions: Float[Array, "part ..."], status: Int[ArrayLike, "..."] = 0
) -> Totals:
    """The mean over the first axis. It is NaN where the status fails, or there is no area."""
    area = fractions.sum(axis=0)
    found = weighted(totals, fractions / jnp.where(area > 0, area, 1))
    failure = first_failure(status, found.pop("status"))
    is_void = first_failure(failure, area <= 0)
    return {name: blank(x, is_void) for name, x in found.items()} | {"status": failure}


class AreaFractions(Checked):
    fractions: Float[Array, "... kind"] = quantity(FRACTION, axes=1)

    def _joint_rules(self) -> list[Rule]:
        return [sum_rule(self.fractions)]


def sum_rule(fractions: Float[Array, "... kind"]) -> Rule:
    is_sound = FRACTION.contains(fractions).all(axis=-1)
    total = fractions.__array_namespace__().where(is_sound, fractions.sum(axis=-1), 1)
    return Rule("The sum of the area fractions", total, _WHOLE, 0)


def area_mean(
    budgets: Sequence[BudgetTotals],
    fractions: Sequence[ArrayLike | Sequence],
    *,
    throw: bool = True,
) -> BudgetTotals:
    """The mean of `budgets`, such as those of ice, ponds and leads, that cover these `fractions`.

    Each albedo is weighted by the light that falls. A budget that covers nothing does not count,
    even if it failed. Each keeps its own sky, as under broken cloud: for one sky over all, take a
    `Mosaic`. `throw` is as for `fluxes`.
    """
    if not all(isinstance(part, BudgetTotals) for part in budgets):
        raise TypeError("area_mean takes a list of the results of budget, and one of fractions.")
    if len(budgets) == 0 or len(budgets) != len(fractions):
        raise ValueError(
            f"area_mean needs one fraction for each budget, but got {len(budgets)} budgets and "
            f"{len(fractions)} fractions."
        )
    shares = [as_array(fraction) for fraction in fractions]
    shapes = {f"budgets[{i}]": part.status.shape for i, part in enumerate(budgets)}
    broadcast_named(
        shapes | {f"fractions[{i}]": x.shape for i, x in enumerate(shares)}, BATCH_ADVICE
    )
    cover = AreaFractions(jnp.stack(jnp.broadcast_arrays(*shares), axis=-1))
    if throw:
        validate(cover)
    return _area_mean(list(budgets), cover)


@compiled
def _area_mean(budgets: list[BudgetTotals], cover: AreaFractions) -> BudgetTotals:
    cover, status = screen(cast(cover, working_dtype((cover, [b.incoming for b in budgets]))))

    kinds = sorted({name for part in budgets for name in part.absorbed})
    totals = [totals_of(part, kinds) for part in budgets]
    batch = jnp.broadcast_shapes(status.shape, *(part.status.shape for part in budgets))
    stack = jax.tree.map(lambda *x: jnp.stack([jnp.broadcast_to(y, batch) for y in x]), *totals)
    fractions = jnp.broadcast_to(cover.fractions, (*batch, len(budgets)))
    return as_totals(mean_by_area(stack, jnp.moveaxis(fractions, -1, 0), status))
