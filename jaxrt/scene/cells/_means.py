"""Means over the parts and suns of a cell, of results that no air couples."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from ...kernels import map_needed
from ...media import SeaIce
from ...optics import first_failure, screen
from .._means import Totals, mean_by_area, weighted
from .._scene import Scene
from ._parts import Group, parts_of
from ._state import State, in_given_layers, scene_of


def with_axes(state: State, count: int) -> State:
    """With so many more batch axes after those of parts and cells."""
    return {name: jnp.expand_dims(x, range(2, 2 + count)) for name, x in state.items()}


def along_parts(groups: list[Totals]) -> Totals:
    """Open water lacks the first layers, and the depths under ice. Its values there are zero."""

    def joined(*parts: Array) -> Array:
        widths = [(0, 0)] * (parts[0].ndim - 1)
        filled = [jnp.pad(x, [*widths, (parts[0].shape[-1] - x.shape[-1], 0)]) for x in parts]
        return jnp.concatenate(filled)

    return jax.tree.map(joined, *groups)


def adjusted_layers(scene: Scene) -> Totals:
    """How many layers of ice are held at their melting point, and how many have no bubbles."""
    if not isinstance(ice := scene.ice, SeaIce):
        return {}
    phases, is_there = ice.phases, ice.thickness_m > 0
    marks = {"melting_layers": phases.is_melted | (ice.temperature_c == 0)}
    marks["overdense_layers"] = phases.is_overdense
    return {name: (is_there & x).sum(axis=-1) for name, x in marks.items()}


def most_in_a_part(counts: Totals, ice: Group) -> Totals:
    return {n: (x.reshape(x.shape[:2]) * (ice.fraction > 0)).max(axis=0) for n, x in counts.items()}


def cell_status(cell: State) -> Int[Array, "cell"]:
    """That of the values of each cell, without solving it."""

    def status(group: Group) -> Array:
        found = jnp.where(group.fraction > 0, screen(scene_of(group.state))[1], 0)
        return first_failure(found, axis=0)

    return first_failure(*map(status, parts_of(cell)))


def cell_mean(function: Callable[[Scene, Array], Totals], cell: State) -> Totals:
    """The mean of `function(scene, mu0)`, which gives shares of the light for `(cell, sun)`.

    `cell` is as for `CellBudget`. The suns of a cell share its scenes, and most of the work.
    """
    cell = dict(cell)
    mu0, weight = jnp.cos(jnp.radians(cell.pop("zenith_deg"))), cell.pop("sun_weight")

    def of_part(state: State) -> tuple[Totals, Totals]:
        found = function(scene := scene_of(state), mu0)
        if "absorbed" in found:
            found["absorbed"] = in_given_layers(state, found["absorbed"])
        found = {name: jnp.broadcast_to(x, weight.shape + x.shape[2:]) for name, x in found.items()}
        return found, adjusted_layers(scene)

    groups = parts_of(cell)
    found = [map_needed(of_part, with_axes(x.state, 1), x.is_needed) for x in groups]
    by_sun = jax.tree.map(lambda x: jnp.moveaxis(x, 2, 0), along_parts([x for x, _ in found]))
    light = (weight * mu0).T[:, None]
    by_part = weighted(by_sun, light / light.sum(axis=0))
    fractions = [jnp.broadcast_to(x.fraction, (len(x.labels), len(weight))) for x in groups]
    return mean_by_area(by_part, jnp.concatenate(fractions)) | most_in_a_part(
        found[0][1], groups[0]
    )
