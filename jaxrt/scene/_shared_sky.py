"""The sunlight on parts that share one sky, which sees the mean of their reflections (eq. 44).

A single scene is a mosaic of one part.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..execution import compiled
from ..kernels import map_needed
from ..media import AbstractMedium
from ..optics import (
    IRRADIANCE,
    Checked,
    Column,
    Illumination,
    Range,
    Slip,
    Status,
    cast,
    first_failure,
    quantity,
    screen,
    side_by_side,
    take,
    working_dtype,
)
from ..solvers import (
    AbstractSolver,
    Air,
    AirTable,
    ColumnOperators,
    Pieces,
    Probe,
    Response,
    Sky,
    as_one_layer,
    blank,
    by_day,
    cut_at,
    prepare,
    sky_over,
    solver_for_air,
    tabulate_air,
    trimmed,
    with_failures,
    without_cuts,
)
from ._bands import MOST_TERMS, Bands
from ._means import AreaFractions
from ._products import Budget
from ._scene import Scene
from ._sky import air_of
from ._stacking import column_of
from ._summary import Integrator, summarise

_OVERHEAD = Slip(-90, 0, "The zenith angle counts from overhead: it is 90 less the elevation.")
_ZENITH = Range(0, 180, Status.BAD_ILLUMINATION, 60, "degrees", slips=(_OVERHEAD,))
_DISTANCE = Range(0, math.inf, Status.BAD_ILLUMINATION, 1, "AU", "(]")
_PENETRATION_M = 0.1


class Insolation(Checked):
    zenith_deg: Float[Array, "..."] = quantity(_ZENITH)
    distance_au: Float[Array, "..."] = quantity(_DISTANCE)
    solar_constant_w_m2: Float[Array, "..."] = quantity(IRRADIANCE)


class Parts(NamedTuple):
    """Scenes of one structure and without air. Every array has a first axis that counts them."""

    scene: Scene
    probe: Probe
    fraction: Float[Array, "part ..."]
    """It has all the batch axes, if only with length 1."""
    is_needed: Bool[Array, "part ..."] | None = None
    """If it is given, a part may go unsolved where it is false."""


class _Solved(NamedTuple):
    """One part, as far as it can be solved without its sky."""

    scene: Scene
    column: Any
    """Its `ColumnOperators`, or where there is no air, its `Response`."""
    sides: list[Pieces | None]
    level: Int[Array, "... node depth"]
    absorption_per_m: Float[Array, "... node depth"]
    status: Int[Array, "..."]


class Sunlit(NamedTuple):
    """Groups of solved parts, and the light that falls on all of them."""

    groups: list[_Solved]
    fractions: Float[Array, "part ..."]
    sky: Sky | None
    atmosphere: AbstractMedium | None
    has_open_sides: bool
    is_day: Bool[Array, "... 1"]
    sums: Integrator
    status: Int[Array, "..."]

    def surface_down(self, solar_share: Float[Array, "node"]) -> Float[Array, "..."]:
        """In W/m2, if each node has this share of the sun."""
        assert self.sky is not None
        down = self.sky.beam + self.sky.diffuse[..., 0, :].sum(axis=-1)
        return self.sums.w_m2 * (solar_share * down).sum(axis=-1)

    def mixed(self, weights: Float[Array, "... sky"]) -> "Sunlit":
        """Under the mean of the skies on the last batch axis, which then has length 1."""

        def mean(x: Array) -> Array:
            own = (..., *[None] * (x.ndim - weights.ndim))
            return (weights[own] * x).sum(axis=weights.ndim - 1, keepdims=True)

        return self._replace(sky=jax.tree.map(mean, self.sky))

    def budgets(self) -> list[tuple[Budget, Float[Array, "part ... depth"]]]:
        """For each group its budgets, and the heating in W/m3 at the depths of its probe."""
        return [map_needed(self._budget, group) for group in self.groups]

    def _budget(self, part: _Solved) -> tuple[Budget, Float[Array, "... depth"]]:
        response = part.column if self.sky is None else part.column.under(self.sky)
        at_levels, at_depths = without_cuts(response, part.sides, part.level)
        status = first_failure(part.status, self.status)
        status = first_failure(with_failures(status[..., None], at_levels), axis=-1)
        at_levels, at_depths = (self._in_sunlight(x, status.shape) for x in (at_levels, at_depths))
        scene = dataclasses.replace(part.scene, atmosphere=self.atmosphere)
        # By Gershun's law, the heating is the absorption coefficient times the scalar irradiance.
        scalar = (at_depths.scalar_down + at_depths.scalar_up)[..., 1:]
        heating_w_m3 = blank(self.sums.total(part.absorption_per_m * scalar), status)
        found = summarise(scene, self.sums, at_levels, at_depths, status, self.has_open_sides)
        return found, heating_w_m3

    def _in_sunlight(self, response: Response, batch: tuple[int, ...]) -> Response:
        """That to each node's share of the sun, `(..., node, level)`. At night, to the sky."""
        is_day, share = self.is_day[..., None], self.sums.bands.nodes.solar_share[:, None]
        lit = (share * jnp.where(is_day, x[..., 0, :], x[..., 1, :]) for x in response)
        return Response(*(jnp.broadcast_to(x, (*batch, *x.shape[-2:])) for x in lit))


def sunlit(
    groups: Sequence[Parts],
    air: AbstractMedium | AirTable | None,
    sun: Insolation,
    bands: Bands,
    solver: AbstractSolver,
    batch: tuple[int, ...],
    dtype: np.dtype,
    is_forward: bool = False,
) -> Sunlit:
    """`batch` may have length 1 where only an `air_table` varies. `is_forward` is of `trimmed`."""
    bands = _in_precision(bands, dtype)
    solver = trimmed(solver, float(jnp.finfo(dtype).eps), is_forward)
    atmosphere, status = screen(None if isinstance(air, AirTable) else cast(air, dtype))
    sun, sun_status = screen(cast(sun, dtype))
    # As the sine of the elevation, the cosine is exactly zero at the horizon.
    mu0 = jnp.sin(jnp.radians(90 - sun.zenith_deg))[..., None]
    light = by_day(Illumination(mu0, mu0.clip(0)))
    solve = functools.partial(_solve_part, light, bands, solver, batch, air is not None)
    solved = [map_needed(solve, cast(x[:2], dtype), x.is_needed) for x in groups]

    fractions = [jnp.broadcast_to(x.fraction, (len(x.fraction), *batch)) for x in groups]
    fractions = jnp.moveaxis(jnp.concatenate(fractions).astype(dtype), 0, -1)
    cover, cover_status = screen(AreaFractions(fractions))
    fractions, statuses = jnp.moveaxis(cover.fractions, -1, 0), [x.status for x in solved]
    covering = first_failure(jnp.where(fractions > 0, jnp.concatenate(statuses), 0), axis=0)
    status, sky = first_failure(status, covering, cover_status, sun_status), None
    has_open_sides = air is not None and (len(fractions) > 1 or _is_spherical(air))
    if air is not None:
        overlying: Any = air
        if atmosphere is not None:
            overlying, found = _air_in(bands, atmosphere)
            status = first_failure(status, found)
        mu0 = light.mu0.reshape((1,) * (len(batch) + 1 - light.mu0.ndim) + light.mu0.shape)
        sky = sky_over(overlying, mu0, _mean_reflection(solved, fractions), solver)
    sums = Integrator(bands, light.direct[..., 0] * sun.solar_constant_w_m2 / sun.distance_au**2)
    is_day = light.direct > 0
    return Sunlit(solved, fractions, sky, atmosphere, has_open_sides, is_day, sums, status)


def _is_spherical(air: AbstractMedium | AirTable) -> bool:
    return air.is_spherical if isinstance(air, AirTable) else air.is_spherical()


def _solve_part(
    light: Illumination,
    bands: Bands,
    solver: AbstractSolver,
    batch: tuple[int, ...],
    has_air: bool,
    part: tuple[Scene, Probe],
) -> _Solved:
    (scene, probe), status = screen(part)
    wavelength_nm = bands.nodes.wavelength_nm
    column, so_far = column_of(scene, wavelength_nm), jnp.broadcast_to(status, batch)[..., None]
    problem, _, status = prepare(column, light, solver, so_far, {"bands": wavelength_nm.shape})
    # The depth of the penetrating fraction comes first.
    skin_m = jnp.minimum(_PENETRATION_M, probe.thicknesses.sum(axis=-1, keepdims=True))
    depth_m = side_by_side([skin_m, probe.depth])[..., None, :]
    cut, sides, level = cut_at(problem, Probe(probe.thicknesses[..., None, :], depth_m))
    found = ColumnOperators.of(cut, solver) if has_air else solver.solve(cut)
    if isinstance(found, ColumnOperators):
        status = with_failures(status, Response(*(x[..., None, :] for x in found.sun.response)))
    per_m = _absorption_per_m(column, probe)
    return _Solved(scene, found, sides, level, per_m, first_failure(status, axis=-1))


def _absorption_per_m(column: Column, probe: Probe) -> Float[Array, "... node depth"]:
    sides = [x for x in (column.above, column.below) if x is not None]
    if not (sides and probe.depth.size):
        return jnp.zeros_like(probe.depth[..., None, :])
    layer = probe.locate()[0]
    absorption = side_by_side([jnp.broadcast_to(x.absorption, x.shape) for x in sides])
    thickness_m = take(probe.thicknesses, layer)[..., None, :]
    return take(absorption, layer[..., None, :]) / jnp.where(thickness_m > 0, thickness_m, 1)


def _mean_reflection(solved: list[_Solved], fractions: Float[Array, "part ..."]) -> Any:
    """A part that failed reflects nothing. If it has any area, the status says so."""
    if len(fractions) == 1:
        return jax.tree.map(operator.itemgetter(0), solved[0].column.reflection)

    def total(weights: Array, status: Array, x: Array) -> Array:
        own = (..., *[None] * (x.ndim - weights.ndim))
        return (weights[own] * jnp.where(status[own] == 0, x, 0)).sum(axis=0)

    ends = np.cumsum([len(group.status) for group in solved])
    weights = jnp.split(fractions / fractions.sum(axis=0), ends[:-1])
    sums = (
        jax.tree.map(functools.partial(total, own, group.status), group.column.reflection)
        for own, group in zip(weights, solved, strict=True)
    )
    return jax.tree.map(lambda *x: functools.reduce(operator.add, x), *sums)


def _in_precision(bands: Bands, dtype: np.dtype) -> Bands:
    return jax.tree.map(lambda x: x.astype(dtype) if x.dtype.kind == "f" else x, bands)


def _air_in(bands: Bands, atmosphere: AbstractMedium) -> tuple[Air, Int[Array, "..."]]:
    return air_of(atmosphere, bands.nodes.wavelength_nm, bands.terms, MOST_TERMS)


@compiled
def air_table(atmosphere: AbstractMedium, bands: Bands, solver: AbstractSolver) -> AirTable:
    """A valid `atmosphere`, solved once for all suns. A budget under it sees it as one layer."""
    dtype = working_dtype(atmosphere)
    air, _ = _air_in(_in_precision(bands, dtype), cast(atmosphere, dtype))
    return as_one_layer(tabulate_air(air, solver_for_air(solver)))
