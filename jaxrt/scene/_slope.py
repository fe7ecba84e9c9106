"""The albedo that is measured over a slope, or by a tilted sensor (Picard et al. 2020)."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from ..execution import compiled
from ..media import Spectrum
from ..optics import (
    BATCH_ADVICE,
    Checked,
    Illumination,
    Range,
    Slip,
    Status,
    at_most_one,
    broadcast_named,
    cast,
    first_failure,
    quantity,
    ray_of,
    screen,
    validate,
    with_batch_axis,
)
from ..solvers import DEFAULT_SOLVER, AbstractSolver, blank, pose_fluxes, solve_posed
from ._scene import Scene
from ._spectrum import SpectralIllumination, check_scene_call, to_optical

Terrain = Literal["dark_top", "dark_middle", "snow_top", "snow_middle"]
_Values = Float[Array, "..."]

_AZIMUTH_SLIP = Slip(60, 360, "It looks like an azimuth: give the angle from the horizontal.")
_SLOPE = Range(-60, 60, Status.BAD_DIRECTION, 0, "degrees", slips=(_AZIMUTH_SLIP,))
_TILT = Range(-20, 20, Status.BAD_DIRECTION, 0, "degrees", slips=(_AZIMUTH_SLIP,))
_AZIMUTH = Range(-math.inf, math.inf, Status.BAD_DIRECTION, 0, "degrees", bounds="()")


class Tilts(Checked):
    """How the surface and the sensor lean. At an azimuth of 0, they lean towards the sun."""

    slope_deg: _Values = quantity(_SLOPE, default=0.0)
    slope_azimuth_deg: _Values = quantity(_AZIMUTH, default=0.0)
    sensor_tilt_deg: _Values = quantity(_TILT, default=0.0)
    sensor_azimuth_deg: _Values = quantity(_AZIMUTH, default=0.0)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: x.shape for name, x in vars(self).items()}


class _Surroundings(NamedTuple):
    is_snow: Bool[ArrayLike, ""]
    is_middle: Bool[ArrayLike, ""]


def apparent_albedo(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    wavelength_nm: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    slope_deg: ArrayLike | Sequence = 0.0,
    slope_azimuth_deg: ArrayLike | Sequence = 0.0,
    sensor_tilt_deg: ArrayLike | Sequence = 0.0,
    sensor_azimuth_deg: ArrayLike | Sequence = 0.0,
    terrain: Terrain | None = None,
    throw: bool = True,
) -> Float[Array, "... wavelength"]:
    """What an albedometer reads over a sloping `scene`, or if it is not level. It may exceed 1.

    The azimuths are those that the slope and the upper sensor face, counted from the sun's. `light`
    is that on a horizontal plane in the open.

    A steep slope needs a `terrain`: it stands among "dark" land or more of the same "snow", and the
    sensor is at its "top" or in its "middle". A bad column is NaN, and `throw` is as for `fluxes`.
    """
    check_scene_call(scene, light, solver)
    if scene.atmosphere is not None:
        raise ValueError(
            "An apparent albedo takes the light at the surface, so the scene cannot have an "
            "atmosphere. Leave it out, and give its direct and diffuse light as the illumination."
        )
    if terrain not in (None, *get_args(Terrain)):
        raise ValueError(
            f"terrain is {terrain!r}, but must be None or one of {', '.join(get_args(Terrain))}."
        )
    asked = Spectrum(wavelength_nm)
    tilts = Tilts(slope_deg, slope_azimuth_deg, sensor_tilt_deg, sensor_azimuth_deg)
    shapes = {"scene": scene.batch_shape, "mu0": light.mu0.shape, **tilts.shapes}
    broadcast_named(shapes, BATCH_ADVICE)
    if throw:
        validate((scene, light, asked, tilts))
    around = None
    if terrain is not None:
        around = _Surroundings(np.asarray("snow" in terrain), np.asarray("middle" in terrain))
    return _apparent_albedo(scene, light, asked, tilts, solver, around)


def _facing_sun(mu0: _Values, tilt_deg: _Values, azimuth_deg: _Values) -> _Values:
    """The cosine of the sun's angle from the normal of a leaning plane, or 0 in its shadow."""
    tilt, sine = jnp.deg2rad(tilt_deg), ray_of(mu0).sine
    cosine = mu0 * jnp.cos(tilt) + sine * jnp.sin(tilt) * jnp.cos(jnp.deg2rad(azimuth_deg))
    return jnp.where(cosine > 0, at_most_one(cosine), 0)


@compiled
def _apparent_albedo(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    tilts: Tilts,
    solver: AbstractSolver,
    around: _Surroundings | None,
) -> Float[Array, "... wavelength"]:
    column, light, status = to_optical(scene, light, asked)
    (light, tilts), found = screen((light, with_batch_axis(cast(tilts, light.mu0.dtype))))
    status = first_failure(status, found)

    # The light is shared out of 1, and is all the sky's if there is none.
    is_day = light.mu0 > jnp.finfo(light.mu0.dtype).eps
    mu0, direct = jnp.where(is_day, light.mu0, 1), jnp.where(is_day, light.direct, 0)
    sun = direct / jnp.where(direct + light.diffuse > 0, direct + light.diffuse, 1)
    local = _facing_sun(mu0, tilts.slope_deg, tilts.slope_azimuth_deg)
    on_slope, sky = sun * local / mu0, 1 - sun
    on_sensor = sun * _facing_sun(mu0, tilts.sensor_tilt_deg, tilts.sensor_azimuth_deg) / mu0

    def reflected(light: Illumination) -> tuple[_Values, Array]:
        fluxes = solve_posed(pose_fluxes(column, light, solver, status), solver)
        return jnp.where(fluxes.status == 0, fluxes.up[..., 0], 0), fluxes.status

    if around is None:
        (up, status), down = reflected(Illumination(local, on_slope, sky)), on_sensor + sky
    else:
        # This is the share of the slope's view that the sky fills, and of the level land's too.
        view = (1 + jnp.cos(jnp.deg2rad(tilts.slope_deg))) / 2
        lights = (local, mu0, mu0), (on_slope, sun, 0 * sun), (view * sky, view * sky, 1 + 0 * sun)
        (slope, land, albedo), found = reflected(
            Illumination(*(_stacked(x, status) for x in lights))
        )
        # Snowy land and the slope light one another, over and over.
        mutual = (1 - view) * albedo
        land = jnp.where(around.is_snow, (land + mutual * slope) / (1 - mutual**2), 0)
        slope += mutual * land
        up, status = view * slope + (1 - view) * land, first_failure(*found)
        hemmed_in = jnp.where(local > 0, on_sensor, 0) + view * sky + (1 - view) * slope
        down = jnp.where(around.is_middle, hemmed_in, on_sensor + sky)

    # A sensor that no light reaches reads nothing.
    status = first_failure(status, jnp.where(down > 0, 0, int(Status.BAD_ILLUMINATION)))
    albedo = blank(up / jnp.where(down > 0, down, 1), status)
    return albedo[..., 0] if asked.wavelength_nm.ndim == 0 and albedo.shape[-1] == 1 else albedo


def _stacked(values: Sequence[Array], like: Array) -> Array:
    """`values` on a new axis, in front of all those of `like`."""
    stack = jnp.stack(jnp.broadcast_arrays(*values))
    return jnp.expand_dims(stack, range(1, like.ndim - stack.ndim + 2))
