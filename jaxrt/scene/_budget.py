"""The solar energy budget of a scene (Jin 1995, chapters 3 and 4)."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..media import AIR_KG_MOL, SOLAR_CONSTANT_W_M2, Ocean
from ..optics import (
    BATCH_ADVICE,
    IRRADIANCE,
    Checked,
    Fluxes,
    Illumination,
    Irradiance,
    Range,
    Slip,
    Status,
    broadcast_named,
    cast,
    jit_broadcasting,
    quantity,
    screen,
    side_by_side,
    validate,
    working_dtype,
)
from ..solvers import (
    DEFAULT_SOLVER,
    AbstractSolver,
    Probe,
    Response,
    blank,
    check_call,
    prepare,
    solve_with_depths,
    with_failures,
)
from ._bands import PAR_NM, Bands, thesis_bands
from ._products import Budget, Light
from ._scene import Scene
from ._sky import under_the_air

_OVERHEAD = Slip(-90, 0, "The zenith angle counts from overhead: it is 90 less the elevation.")
_ZENITH = Range(0, 180, Status.BAD_ILLUMINATION, 60, "degrees", slips=(_OVERHEAD,))
_DISTANCE = Range(0, math.inf, Status.BAD_ILLUMINATION, 1, "AU", "(]")
_PENETRATION_M = 0.1
_UMOL_PER_J_NM = 1e-3 / (6.62607015e-34 * 299792458 * 6.02214076e23)
_AIR_J_KG_K, _DAY_S = 1004.0, 86400.0
_PARTS = ("atmosphere", "snow", "pond", "ice", "ocean")


class Sun(Checked):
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
    sun = Sun(solar_zenith_deg, sun_distance_au, solar_constant_w_m2)
    probe = Probe(scene._surface.layer_thickness_m, depth_m)
    shapes = {
        "scene": scene.batch_shape,
        "solar_zenith_deg": sun.zenith_deg.shape,
        "sun_distance_au": sun.distance_au.shape,
        "solar_constant_w_m2": sun.solar_constant_w_m2.shape,
        "depth_m": probe.depth.shape[:-1],
    }
    broadcast_named(shapes, BATCH_ADVICE)
    if throw:
        validate((scene, sun, probe))
    return _budget(scene, sun, probe, bands or thesis_bands(), solver)


@jit_broadcasting
def _budget(scene: Scene, sun: Sun, probe: Probe, bands: Bands, solver: AbstractSolver) -> Budget:
    dtype = working_dtype((scene, sun))
    (scene, sun, probe), status = screen(cast((scene, sun, probe), dtype))
    bands = jax.tree.map(lambda x: x.astype(dtype) if x.dtype.kind == "f" else x, bands)
    wavelength_nm = jnp.asarray(bands._wavelength_nm)
    if scene.atmosphere is not None:
        terms: tuple[Any, Any, Any] = bands._node, bands._weight, bands._m2_mol
        solver = under_the_air(solver, scene.atmosphere, wavelength_nm, *terms)

    # As the sine of the elevation, the cosine is exactly zero at the horizon.
    mu0 = jnp.sin(jnp.radians(90 - sun.zenith_deg))[..., None]
    batch = jnp.broadcast_shapes(status.shape, scene.batch_shape)
    problem, light, status = prepare(
        scene._surface._column(wavelength_nm),
        Illumination(mu0, mu0.clip(0)),
        solver,
        jnp.broadcast_to(status, batch)[..., None],
        {"bands": wavelength_nm.shape},
    )
    skin_m = jnp.minimum(_PENETRATION_M, probe.thicknesses.sum(axis=-1, keepdims=True))
    depth_m = side_by_side([skin_m, probe.depth])
    probe = Probe(probe.thicknesses[..., None, :], depth_m[..., None, :])
    responses = solve_with_depths(problem, solver, probe)
    status = with_failures(status, responses[0]).max(axis=-1)
    full = (*status.shape, *wavelength_nm.shape)

    def spectral(x: Float[Array, "... source level"]) -> Float[Array, "... node level"]:
        unit = jnp.where(light.direct[..., None] > 0, x[..., 0, :], x[..., 1, :])
        return jnp.broadcast_to(bands._solar_share[:, None] * unit, (*full, x.shape[-1]))

    w_m2 = light.direct[..., 0] * sun.solar_constant_w_m2 / sun.distance_au**2
    at_levels, at_depths = jax.tree.map(spectral, responses)
    return _summary(scene, bands, w_m2, at_levels, at_depths, status)


def _ratio(part: Array, whole: Array, otherwise: float = math.nan) -> Array:
    return jnp.where(whole > 0, part / jnp.where(whole > 0, whole, 1), otherwise)


def _summary(
    scene: Scene,
    bands: Bands,
    w_m2: Float[Array, "..."],
    at_levels: Response,
    at_depths: Response,
    status: Int[Array, "..."],
) -> Budget:
    """The products, from spectra `(..., node, level)` that are in units of `w_m2`."""
    nm, top, base = jnp.asarray(bands._wavelength_nm), scene._surface_level, scene._base_level
    is_visible = nm < PAR_NM[1]
    is_par = is_visible & (nm > PAR_NM[0])
    photons = jnp.where(is_par, _UMOL_PER_J_NM * nm, 0)

    def summed(x: Float[Array, "... node level"], weight: Array | float = 1.0) -> Array:
        return (jnp.asarray(weight, x.dtype)[..., None] * x).sum(axis=-2)

    def total(x: Float[Array, "... node level"], weight: Array | float = 1.0) -> Array:
        return w_m2[..., None] * summed(x, weight)

    def light(x: Response) -> Light:
        scalar = total(x.scalar_down + x.scalar_up, photons)
        plane = total(x.down), total(x.up), total(x.direct)
        return Light(*plane, total(x.down, is_par), total(x.down, photons), scalar)

    def albedo(weight: Array | float) -> Array:
        return _ratio(summed(at_levels.up, weight), summed(at_levels.down, weight))[..., top]

    def by_band(x: Float[Array, "... node level"]) -> Float[Array, "... band level"]:
        empty = jnp.zeros((*x.shape[:-2], len(bands.edges_nm) - 1, x.shape[-1]), x.dtype)
        return empty.at[..., bands._band, :].add(x)

    def spectra(x: Response) -> dict[str, Array]:
        names = (name for name in x._fields if name != "absorbed")
        fields = {name: w_m2[..., None, None] * by_band(getattr(x, name)) for name in names}
        return fields | {"status": jnp.broadcast_to(status[..., None], fields["up"].shape[:-1])}

    levels, layers = light(at_levels), total(at_levels.absorbed)
    owner = np.array(
        ["ice" if name == "surface_layer" else name for name in scene.layer_names], str
    )
    absorbed = {part: jnp.where(owner == part, layers, 0).sum(axis=-1) for part in _PARTS}
    floor = "ocean" if isinstance(scene.bottom, Ocean) else "ground"
    absorbed[floor] = absorbed.get(floor, 0) + (levels.down - levels.up)[..., -1]
    air = scene.atmosphere
    air_kg_m2 = layers[..., :0] if air is None else AIR_KG_MOL * air._strata().air.mol_m2
    net, net_within = (summed(x.down - x.up) for x in (at_levels, at_depths))
    up, down = by_band(at_levels.up), by_band(at_levels.down)
    asked = jax.tree.map(lambda x: x[..., 1:], at_depths)
    result = Budget(
        incoming=levels.down[..., 0],
        reflected=levels.up[..., 0],
        absorbed=absorbed,
        surface_down=levels.down[..., top],
        surface_up=levels.up[..., top],
        surface_down_visible=total(at_levels.down, is_visible)[..., top],
        transmitted=levels.down[..., base],
        transmitted_par_w_m2=levels.par_w_m2[..., base],
        transmitted_par_umol_m2_s=levels.par_umol_m2_s[..., base],
        albedo=albedo(1.0),
        albedo_visible=albedo(is_visible),
        albedo_near_infrared=albedo(~is_visible),
        penetrating_fraction=_ratio(net_within[..., 0], net[..., top], 0),
        layer_absorbed=layers,
        heating_w_m3=_ratio(layers, scene.layer_thickness_m, 0),
        air_heating_k_day=_DAY_S / _AIR_J_KG_K * _ratio(layers[..., :top], air_kg_m2, 0),
        levels=levels,
        depths=light(asked),
        bands=Fluxes(
            **spectra(at_levels),
            absorbed=w_m2[..., None, None] * by_band(at_levels.absorbed),
            albedo=_ratio(up[..., top], down[..., top]),
            transmittance=_ratio(down[..., base], down[..., top]),
        ),
        bands_at_depths=Irradiance(**spectra(asked)),
        status=status,
    )
    return jax.tree.map(lambda x: blank(x, status) if x.dtype.kind == "f" else x, result)
