"""The solar energy budget of a scene (Jin 1995, chapters 3 and 4)."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..execution import compiled, execute
from ..media import SOLAR_CONSTANT_W_M2, AbstractMedium
from ..optics import (
    BATCH_ADVICE,
    IRRADIANCE,
    Checked,
    Illumination,
    Range,
    Slip,
    Status,
    broadcast_named,
    cast,
    first_failure,
    quantity,
    screen,
    side_by_side,
    validate,
    working_dtype,
)
from ..solvers import (
    DEFAULT_SOLVER,
    AbstractSolver,
    Air,
    AirTable,
    Overlain,
    Probe,
    Response,
    as_one_layer,
    check_call,
    prepare,
    solve_with_depths,
    solver_for_air,
    tabulate_air,
    trimmed,
    with_failures,
)
from ._bands import MOST_TERMS, Bands, thesis_bands
from ._products import Budget
from ._scene import Scene, without_air
from ._sky import air_of
from ._stacking import column_of
from ._summary import Integrator, summarise
from ._work import rows_of, work_on

_OVERHEAD = Slip(-90, 0, "The zenith angle counts from overhead: it is 90 less the elevation.")
_ZENITH = Range(0, 180, Status.BAD_ILLUMINATION, 60, "degrees", slips=(_OVERHEAD,))
_DISTANCE = Range(0, math.inf, Status.BAD_ILLUMINATION, 1, "AU", "(]")
_PENETRATION_M = 0.1
BUDGET_ROWS = 7, 224
"""The columns in a block, each with all its bands. Whole chunks of lanes then have one band."""


class Insolation(Checked):
    zenith_deg: Float[Array, "..."] = quantity(_ZENITH)
    distance_au: Float[Array, "..."] = quantity(_DISTANCE)
    solar_constant_w_m2: Float[Array, "..."] = quantity(IRRADIANCE)


def budget(
    scene: Scene,
    solar_zenith_deg: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    bands: Bands | None = None,
    depth_m: ArrayLike | Sequence = (),
    sun_distance_au: ArrayLike | Sequence = 1.0,
    solar_constant_w_m2: ArrayLike | Sequence = SOLAR_CONSTANT_W_M2,
    throw: bool = True,
) -> Budget:
    """Where the sunlight on `scene` ends up, in W/m2. Without an atmosphere, nothing dims the sun.

    `bands` defaults to the 24 from 250 to 4000 nm. `depth_m`, `(..., depth)`, counts from the top
    of the snow, ice or water. Columns under the same atmosphere and sun share its solution. From a
    zenith angle of 90 degrees on, there is no light. `throw` is as for `fluxes`.
    """
    check_call(scene, Scene, Illumination(1), solver)
    if not isinstance(bands, Bands | None):
        raise TypeError(f"bands must be Bands(edges_nm), but got {type(bands).__name__}.")
    sun = Insolation(solar_zenith_deg, sun_distance_au, solar_constant_w_m2)
    probe = Probe(without_air(scene).layer_thickness_m, depth_m)
    shapes = {
        "scene": scene.batch_shape,
        "solar_zenith_deg": sun.zenith_deg.shape,
        "sun_distance_au": sun.distance_au.shape,
        "solar_constant_w_m2": sun.solar_constant_w_m2.shape,
        "depth_m": probe.depth.shape[:-1],
    }
    batch = broadcast_named(shapes, BATCH_ADVICE)
    if throw:
        validate((scene, sun, probe))
    bands, dtype = bands or thesis_bands(), working_dtype((scene, sun))
    # The suns of a block share most of the work on the air.
    work = work_on(scene, solver, batch, len(bands.nodes.band), len(bands.terms.node) // 4)
    options = {"work": work._replace(rows=BUDGET_ROWS), "rows": rows_of, "dtype": dtype}
    return execute(_budget, (scene, sun, probe), bands, solver, **options)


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


def budget_under(
    air: AirTable,
    scene: Scene,
    zenith_deg: ArrayLike,
    solver: AbstractSolver,
    bands: Bands,
    depth_m: ArrayLike,
) -> Budget:
    """`budget` of a `scene` that has no atmosphere but this `air_table`. It raises no error."""
    sun, probe = (
        Insolation(zenith_deg, 1.0, SOLAR_CONSTANT_W_M2),
        Probe(scene.layer_thickness_m, depth_m),
    )
    return _budget(scene, sun, probe, bands, solver, air)


def _budget(
    scene: Scene,
    sun: Insolation,
    probe: Probe,
    bands: Bands,
    solver: AbstractSolver,
    table: AirTable | None = None,
) -> Budget:
    dtype = working_dtype((scene, sun))
    (scene, sun, probe), status = screen(cast((scene, sun, probe), dtype))
    bands = _in_precision(bands, dtype)
    wavelength_nm, solver = bands.nodes.wavelength_nm, trimmed(solver, float(jnp.finfo(dtype).eps))
    is_spherical = False
    if scene.atmosphere is not None:
        air, found = _air_in(bands, scene.atmosphere)
        solver, status = Overlain(solver, air), first_failure(status, found)
        is_spherical = scene.atmosphere.is_spherical()
    elif table is not None:
        solver, is_spherical = Overlain(solver, table), table.is_spherical

    # As the sine of the elevation, the cosine is exactly zero at the horizon.
    mu0 = jnp.sin(jnp.radians(90 - sun.zenith_deg))[..., None]
    batch = jnp.broadcast_shapes(status.shape, scene.batch_shape)
    problem, light, status = prepare(
        column_of(without_air(scene), wavelength_nm),
        Illumination(mu0, mu0.clip(0)),
        solver,
        jnp.broadcast_to(status, batch)[..., None],
        {"bands": wavelength_nm.shape},
    )
    responses = solve_with_depths(problem, solver, _with_skin(probe))
    status = first_failure(with_failures(status, responses[0]), axis=-1)
    at_levels, at_depths = (_in_sunlight(x, light, bands, status.shape) for x in responses)
    w_m2 = light.direct[..., 0] * sun.solar_constant_w_m2 / sun.distance_au**2
    return summarise(scene, Integrator(bands, w_m2), at_levels, at_depths, status, is_spherical)


def _with_skin(probe: Probe) -> Probe:
    """`probe` for each wavelength, with the depth of the penetrating fraction first."""
    skin_m = jnp.minimum(_PENETRATION_M, probe.thicknesses.sum(axis=-1, keepdims=True))
    depth_m = side_by_side([skin_m, probe.depth])
    return Probe(probe.thicknesses[..., None, :], depth_m[..., None, :])


def _in_sunlight(
    response: Response, light: Illumination, bands: Bands, batch: tuple[int, ...]
) -> Response:
    """The response to each node's share of the sun, `(..., node, level)`. At night, to the sky."""
    is_day, share = light.direct[..., None] > 0, bands.nodes.solar_share[:, None]
    lit = (share * jnp.where(is_day, x[..., 0, :], x[..., 1, :]) for x in response)
    return Response(*(jnp.broadcast_to(x, (*batch, *x.shape[-2:])) for x in lit))
