"""The solar energy budget of a scene or a mosaic (Jin 1995, chapters 3 and 4)."""

import operator
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import ArrayLike

from ..execution import execute
from ..media import SOLAR_CONSTANT_W_M2
from ..optics import BATCH_ADVICE, Illumination, broadcast_named, cast, validate, working_dtype
from ..solvers import DEFAULT_SOLVER, AbstractSolver, Probe, check_call
from ._bands import Bands, thesis_bands
from ._means import as_totals, mean_by_area, totals_of
from ._mosaic import Mosaic, like_scenes
from ._products import Budget, MosaicBudget
from ._scene import Scene, without_air
from ._shared_sky import Insolation, Parts, sunlit
from ._work import rows_of, work_on

BUDGET_ROWS = 7, 224
"""The columns in a block, each with all its bands. Whole chunks of lanes then have one band."""


def budget(
    scene: Scene | Mosaic,
    solar_zenith_deg: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    bands: Bands | None = None,
    depth_m: ArrayLike | Sequence = (),
    sun_distance_au: ArrayLike | Sequence = 1.0,
    solar_constant_w_m2: ArrayLike | Sequence = SOLAR_CONSTANT_W_M2,
    throw: bool = True,
) -> Any:
    """Where the sunlight on `scene` ends up, in W/m2. Without an atmosphere, nothing dims the sun.

    `bands` defaults to the 24 from 250 to 4000 nm. `depth_m`, `(..., depth)`, counts from the top
    of the snow, ice or water. Columns under the same atmosphere and sun share its solution. From a
    zenith angle of 90 degrees on, there is no light. `throw` is as for `fluxes`.

    For a `Scene` it gives a `Budget`. For a `Mosaic` it gives the `BudgetTotals` of the whole, and
    in `parts[name]` the `Budget` of a unit area of each part. With `throw=False`, a part that
    covers nothing does not count, even if it failed.
    """
    is_mosaic = isinstance(scene, Mosaic)
    check_call(scene, Mosaic if is_mosaic else Scene, Illumination(1), solver)
    if not isinstance(bands, Bands | None):
        raise TypeError(f"bands must be Bands(edges_nm), but got {type(bands).__name__}.")
    sun = Insolation(solar_zenith_deg, sun_distance_au, solar_constant_w_m2)
    surfaces = scene.scenes if isinstance(scene, Mosaic) else {"": without_air(scene)}
    probes = {name: Probe(x.layer_thickness_m, depth_m) for name, x in surfaces.items()}
    batch = _batch_of(scene, sun, probes)
    if throw:
        validate((scene, sun, probes))
    bands, dtype = bands or thesis_bands(), working_dtype((scene, sun))
    # The suns of a block share most of the work on the air.
    sizes = len(bands.nodes.band), len(bands.terms.node) // 4
    work = work_on(list(surfaces.values()), scene.atmosphere, solver, batch, *sizes)
    options = {"work": work._replace(rows=BUDGET_ROWS), "rows": rows_of, "dtype": dtype}
    function: Any = _of_mosaic if is_mosaic else _budget
    return execute(function, (scene, sun, probes), bands, solver, **options)


def _batch_of(scene: Scene | Mosaic, sun: Insolation, probes: dict[str, Probe]) -> tuple[int, ...]:
    shapes = {
        "scene": scene.batch_shape,
        "solar_zenith_deg": sun.zenith_deg.shape,
        "sun_distance_au": sun.distance_au.shape,
        "solar_constant_w_m2": sun.solar_constant_w_m2.shape,
        "depth_m": next(iter(probes.values())).depth.shape[:-1],
    }
    return broadcast_named(shapes, BATCH_ADVICE)


def _stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *x: jnp.stack(jnp.broadcast_arrays(*x)), *trees)


def _budget(
    scene: Scene, sun: Insolation, probes: dict[str, Probe], bands: Bands, solver: AbstractSolver
) -> Budget:
    batch, dtype = _batch_of(scene, sun, probes), working_dtype((scene, sun))
    whole = Parts(without_air(scene), probes[""], jnp.ones((1,) * len(batch)))
    lit = sunlit(
        [_stacked([cast(whole, dtype)])], scene.atmosphere, sun, bands, solver, batch, dtype
    )
    return jax.tree.map(operator.itemgetter(0), lit.budgets()[0][0])


def _of_mosaic(
    mosaic: Mosaic, sun: Insolation, probes: dict[str, Probe], bands: Bands, solver: AbstractSolver
) -> MosaicBudget:
    batch, dtype = _batch_of(mosaic, sun, probes), working_dtype((mosaic, sun))
    mosaic, probes, names = *cast((mosaic, probes), dtype), like_scenes(mosaic)
    fractions = {name: jnp.broadcast_to(x, batch) for name, x in mosaic.fractions.items()}
    groups = [
        _stacked([Parts(mosaic.scenes[n], probes[n], fractions[n]) for n in x]) for x in names
    ]
    lit = sunlit(groups, mosaic.atmosphere, sun, bands, solver, batch, dtype)
    stacks = [found for found, _ in lit.budgets()]
    kinds = sorted({kind for stack in stacks for kind in stack.absorbed})
    totals = jax.tree.map(lambda *x: jnp.concatenate(x), *(totals_of(x, kinds) for x in stacks))
    parts = {
        name: jax.tree.map(operator.itemgetter(i), stack)
        for own, stack in zip(names, stacks, strict=True)
        for i, name in enumerate(own)
    }
    return as_totals(mean_by_area(totals, lit.fractions, lit.status), MosaicBudget, parts=parts)
