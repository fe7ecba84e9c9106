"""The energy budget of a grid cell from its quantities, as the mean over its parts and suns."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...kernels import map_needed
from ...media import SOLAR_CONSTANT_W_M2, AbstractMedium
from ...optics import first_failure, side_by_side
from ...solvers import AbstractSolver, AirTable, Probe, blank
from .._bands import Bands
from .._means import RATIOS, Totals, mean_by_area, totals_of, weighted
from .._products import Budget
from .._shared_sky import Insolation, Parts, sunlit
from .._summary import ABSORBERS
from ._means import adjusted_layers, along_parts, most_in_a_part, with_axes
from ._own_sky import choose_cloud
from ._parts import Group, parts_of
from ._state import State, in_given_layers, in_scene_depths, scene_of

_AT_DEPTHS = "par_w_m2", "par_umol_m2_s", "scalar_par_umol_m2_s"
_SEA_WATER_J_M3_K = 1027 * 3985.0
"""Its density times its specific heat, at the freezing point."""
_DAY_S = 86400.0


class CellBudget(eqx.Module):
    """What the budgets of all cells share."""

    solver: AbstractSolver
    air: AbstractMedium | AirTable | None
    bands: Bands
    depth_m: Float[Any, "depth"]
    under_ice_m: Float[Any, "depth_under_ice"]
    broadband_share: Float[Any, "node"] | None = None
    """Each node's share of all sunlight, if the air has the clouds of `under_each_cloud`.

    Each cell then gets the cloud that gives its `surface_down_w_m2`.
    """
    has_parts: bool = eqx.field(static=True, default=False)
    """Whether the results include those of each of `part_names`."""

    def __call__(self, cell: State, solves_all: bool = False, is_forward: bool = False) -> Totals:
        """The results of each cell, `(cell, ...)`, from `(category, cell)` and any layers.

        "zenith_deg" and "sun_weight" are `(cell, sun)`, and "surface_down_w_m2" is `(cell,)`. The
        axis of cells may have length 1. Parts without area are skipped unless it `solves_all`.
        """
        cell = dict(cell)
        zenith_deg, weight = cell.pop("zenith_deg"), cell.pop("sun_weight")
        known_w_m2 = cell.pop("surface_down_w_m2", None)
        groups = parts_of(cell)
        # The batch is (cell, sun, cloud).
        wide = [Group(with_axes(x, 2), area[..., None, None], labels) for x, area, labels in groups]
        sun = Insolation(zenith_deg[..., None], 1.0, SOLAR_CONSTANT_W_M2)
        parts, batch = [self._parts(x, solves_all) for x in wide], (*weight.shape, 1)
        lit = sunlit(parts, self.air, sun, self.bands, self.solver, batch, weight.dtype, is_forward)
        status, scale, own = first_failure(lit.status[..., 0], axis=1), None, {}
        if self.broadband_share is not None and known_w_m2 is not None:
            solved_w_m2 = (weight[..., None] * lit.surface_down(self.broadband_share)).sum(axis=1)
            chosen = choose_cloud(jnp.where(status[:, None] == 0, solved_w_m2, 1), known_w_m2)
            lit, status = lit.mixed(chosen.weights[:, None]), first_failure(status, chosen.status)
            scale, own = chosen.scale, {"cloud_water_path": blank(chosen.water_g_m2, status)}
            own["sky_scaled"] = (jnp.abs(scale - 1) > 1e-4).astype(np.int32)

        found = [self._of_group(x, *y) for x, y in zip(wide, lit.budgets(), strict=True)]
        by_sun = jax.tree.map(lambda x: jnp.moveaxis(x[:, :, :, 0], 2, 0), along_parts(found))
        by_part = weighted(by_sun, weight.T[:, None])
        if scale is not None:
            fluxes = [name for name in by_part if name not in (*RATIOS, "status")]
            by_part |= {name: (by_part[name].T * scale[:, None]).T for name in fluxes}
        results = self._means(by_part, lit.fractions[:, :, 0, 0], groups, status)
        return (
            results | own | most_in_a_part(map_needed(adjusted_layers, parts[0].scene), groups[0])
        )

    def _parts(self, group: Group, solves_all: bool) -> Parts:
        def part(state: State) -> tuple:
            scene = scene_of(state)
            layer_m, depth_m = scene.layer_thickness_m, in_scene_depths(state, scene, self.depth_m)
            if self.under_ice_m.size and scene.ice is not None:
                base_m = jnp.cumsum(layer_m, axis=-1)[..., -2:-1]
                depth_m = side_by_side([depth_m, base_m + self.under_ice_m])
            return scene, Probe(layer_m, depth_m)

        scene, probe = map_needed(part, group.state)
        return Parts(scene, probe, group.fraction, None if solves_all else group.is_needed)

    def _of_group(self, group: Group, found: Budget, heating_w_m3: Array) -> Totals:
        results, count = totals_of(found, (*ABSORBERS, "ground")), len(self.depth_m)
        # The air is one layer if it comes as a table.
        air = self.air.shape[-1] if isinstance(self.air, AbstractMedium) else self.air is not None
        results["absorbed"] = in_given_layers(group.state, found.layer_absorbed[..., int(air) :])
        at_depths = {name: getattr(found.depths, name) for name in _AT_DEPTHS}
        results |= {name: x[..., :count] for name, x in at_depths.items()}
        at_depths["heating_k_day"] = _DAY_S / _SEA_WATER_J_M3_K * heating_w_m3
        return results | {f"under_ice_{name}": x[..., count:] for name, x in at_depths.items()}

    def _means(
        self, by_part: Totals, fractions: Array, groups: list[Group], status: Array
    ) -> Totals:
        """Over the cell, over all of its ice for what lies under that, and over each named part."""
        labels = [label for group in groups for label in group.labels]

        def over(is_member: Sequence[bool]) -> Totals:
            own = jnp.where(np.array(is_member)[:, None], fractions, 0)
            return mean_by_area(by_part, own, status)

        results = mean_by_area(by_part, fractions, status)
        if self.under_ice_m.size:
            ice = over([label.kind != "open_water" for label in labels])
            results |= {name: x for name, x in ice.items() if name.startswith("under_ice_")}
        results["has_all_parts"] = (by_part["status"] == 0).all(axis=0)
        if not self.has_parts:
            return results
        kinds, categories = {x.kind for x in labels}, max(x.category or 1 for x in labels)
        names = part_names("pond" in kinds, "open_water" in kinds, categories)
        means = [
            over([name in (x.kind, f"category_{x.category}") for x in labels]) for name in names
        ]
        stack = jax.tree.map(lambda *x: jnp.stack(x, axis=1), *means)
        return results | {f"part_{name}": x for name, x in stack.items()}


def part_names(has_ponds: bool, has_water: bool, categories: int) -> list[str]:
    """The kinds of surface, and then the thickness categories, each with its ponds."""
    numbers = range(1, categories + 1) if categories > 1 else ()
    kinds = "ice", *["pond"] * has_ponds, *["open_water"] * has_water
    return [*kinds, *(f"category_{i}" for i in numbers)]
