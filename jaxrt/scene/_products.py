"""What a solar energy budget holds, and its mean over an area."""

import dataclasses
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from ..execution import compiled
from ..optics import (
    BATCH_ADVICE,
    PERCENT,
    Checked,
    Fluxes,
    Irradiance,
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

_FRACTION = Range(0, 1, Status.BAD_AREA_FRACTION, 0, slips=(PERCENT,))
_ALL = Slip(0, 1e3, "Give every kind of surface, the open water too.")
_WHOLE = Range(0.99999, 1.00001, Status.BAD_AREA_FRACTION, 1, slips=(_ALL,))


class Light(eqx.Module):
    """Sunlight summed over the bands, at a list of levels. PAR is that from 400 to 700 nm."""

    down: Float[Array, "... level"]
    """In W/m2, with the direct beam."""
    up: Float[Array, "... level"]
    direct: Float[Array, "... level"]
    par_w_m2: Float[Array, "... level"]
    """Downward, on a horizontal plane."""
    par_umol_m2_s: Float[Array, "... level"]
    scalar_par_umol_m2_s: Float[Array, "... level"]
    """From all directions, as a cell or a spherical sensor receives it."""


class BudgetTotals(eqx.Module):
    """Where the sunlight on an area ends up, in W/m2 unless the name says otherwise.

    At night the ratios are those for an evenly bright sky, so that they can be averaged. A ratio
    over wavelengths that the bands leave out is NaN.
    """

    incoming: Float[Array, "..."]
    """All that enters the column. It equals `reflected` plus all of `absorbed`.

    Under spherical air, some of it enters through the sides and not through the top.
    """
    reflected: Float[Array, "..."]
    absorbed: dict[str, Float[Array, "..."]]
    """By "atmosphere", "snow", "pond", "ice" and "ocean", and on land by "ground".

    The ice includes its surface layer, and the ocean its floor.
    """
    surface_down: Float[Array, "..."]
    surface_up: Float[Array, "..."]
    surface_down_visible: Float[Array, "..."]
    """The part of `surface_down` under 700 nm."""
    transmitted: Float[Array, "..."]
    """Downward at the base of the ice, or of the snow on land."""
    transmitted_par_w_m2: Float[Array, "..."]
    transmitted_par_umol_m2_s: Float[Array, "..."]
    albedo: Float[Array, "..."]
    """That of the surface."""
    albedo_visible: Float[Array, "..."]
    albedo_near_infrared: Float[Array, "..."]
    penetrating_fraction: Float[Array, "..."]
    """The share of the net light at the surface that gets more than 10 cm under its top."""
    status: Int[Array, "..."]
    """A `Status` code. Where it is not 0, everything else is NaN."""


class Budget(BudgetTotals):
    """`BudgetTotals` of one column, with profiles that `Scene.layer_names` labels."""

    layer_absorbed: Float[Array, "... layer"]
    heating_w_m3: Float[Array, "... layer"]
    """It is zero in a layer without thickness."""
    air_heating_k_day: Float[Array, "... air"]
    """In the layers of the atmosphere."""
    levels: Light
    """At `Scene.level_depth_m`."""
    depths: Light
    """At the depths that were asked for."""
    bands: Fluxes
    """With `(..., band)` in front, in W/m2 within each band."""
    bands_at_depths: Irradiance


class AreaFractions(Checked):
    fractions: Float[Array, "... kind"] = quantity(_FRACTION, axes=1)

    def _joint_rules(self) -> list[Rule]:
        is_sound = _FRACTION.contains(self.fractions).all(axis=-1)
        total = self.fractions.__array_namespace__().where(is_sound, self.fractions.sum(axis=-1), 1)
        return [Rule("The sum of the area fractions", total, _WHOLE, 0)]


def area_mean(
    budgets: Sequence[BudgetTotals],
    fractions: Sequence[ArrayLike | Sequence],
    *,
    throw: bool = True,
) -> BudgetTotals:
    """The mean of `budgets`, such as those of ice, ponds and leads, that cover these `fractions`.

    Each albedo is weighted by the light that falls. A budget that covers nothing does not count,
    even if it failed. `throw` is as for `fluxes`.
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

    def stacked(values: Sequence[Array]) -> Array:
        return jnp.stack(jnp.broadcast_arrays(*values), axis=-1)

    statuses = stacked([part.status for part in budgets])
    counts = (cover.fractions > 0) | (statuses == 0)
    status = first_failure(status, *jnp.moveaxis(jnp.where(counts, statuses, 0), -1, 0))

    def sound(values: Sequence[Array]) -> Array:
        return jnp.where(statuses == 0, stacked(values), 0)

    def mean(values: Sequence[Array], light: Array | float = 1.0) -> Array:
        lit = cover.fractions * light
        weights = jnp.where(lit.sum(axis=-1, keepdims=True) > 0, lit, cover.fractions)
        return blank((weights * sound(values)).sum(axis=-1) / weights.sum(axis=-1), status)

    down, up, visible = (
        sound([getattr(part, name) for part in budgets])
        for name in ("surface_down", "surface_up", "surface_down_visible")
    )
    light = {
        "albedo": down,
        "albedo_visible": visible,
        "albedo_near_infrared": down - visible,
        "penetrating_fraction": down - up,
    }
    fields = {
        field.name: mean([getattr(part, field.name) for part in budgets], light.get(field.name, 1))
        for field in dataclasses.fields(BudgetTotals)
        if field.name not in ("absorbed", "status")
    }
    absorbed = {
        name: mean([part.absorbed.get(name, jnp.zeros_like(part.incoming)) for part in budgets])
        for name in {name for part in budgets for name in part.absorbed}
    }
    return BudgetTotals(**fields, absorbed=absorbed, status=status)
