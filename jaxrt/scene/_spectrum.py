"""The light field of a scene at each wavelength."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from ..execution import PerRow, Run, compiled, execute, in_blocks, on_host, per_column, plan_call
from ..media import Spectrum, term_weights
from ..optics import (
    BATCH_ADVICE,
    COSINE,
    IRRADIANCE,
    Checked,
    Column,
    Fluxes,
    Illumination,
    Irradiance,
    broadcast_named,
    cast,
    first_failure,
    quantity,
    screen,
    validate,
    with_batch_axis,
    working_dtype,
)
from ..solvers import (
    DEFAULT_SOLVER,
    AbstractSolver,
    Air,
    Overlain,
    Posed,
    Probe,
    check_call,
    irradiance_within,
    pose_fluxes,
    solve_in_steps,
    solve_posed,
    trimmed,
)
from ..solvers.radiance import Reflectance
from ._bands import MOST_TERMS
from ._scene import Scene, base_level, surface_level, without_air
from ._sky import Terms, air_at, air_of
from ._stacking import column_of
from ._work import rows_of, work_on

_Result = TypeVar("_Result", Fluxes, Irradiance, Reflectance)


class SpectralIllumination(Checked):
    """An `Illumination` whose `direct` and `diffuse` have a last axis of wavelengths."""

    mu0: Float[Array, "..."] = quantity(COSINE)
    direct: Float[Array, "... wavelength"] = quantity(IRRADIANCE, axes=1, default=1.0)
    diffuse: Float[Array, "... wavelength"] = quantity(IRRADIANCE, axes=1, default=0.0)


class Optical(NamedTuple):
    """A scene and its light as the solvers take them. Wavelength is the last batch axis."""

    column: Column
    light: Illumination
    status: Int[Array, "... wavelength"]


def _screened(
    scene: Scene, light: Illumination | SpectralIllumination, asked: Spectrum
) -> tuple[Scene, Illumination, Float[Array, "... wavelength"], Int[Array, "... wavelength"]]:
    """Valid values of one dtype, with wavelength as the last batch axis, and their status."""
    scene, light, asked = cast((scene, light, asked), working_dtype((scene, light, asked)))
    (scene, scene_status), (asked, wavelength_status) = screen(scene), screen(asked)
    wavelength_nm = jnp.atleast_1d(asked.wavelength_nm)
    batch = _batch_of(scene, light, wavelength_nm)
    status = jnp.broadcast_to(first_failure(scene_status[..., None], wavelength_status), batch)
    return scene, _by_wavelength(light), wavelength_nm, status


def _by_wavelength(light: Illumination | SpectralIllumination) -> Illumination:
    """`light` with a last batch axis for the wavelengths."""
    if isinstance(light, Illumination):
        return Illumination(light.mu0[..., None], light.direct[..., None], light.diffuse[..., None])
    return Illumination(light.mu0[..., None], light.direct, light.diffuse)


def _batch_of(
    scene: Scene, light: Illumination | SpectralIllumination, wavelength_nm: Array
) -> tuple[int, ...]:
    """The shape of the whole batch, whose last axis counts the wavelengths."""
    if isinstance(light, Illumination):
        lights = {"light": (*light.batch_shape, 1)}
        advice = "For light that varies with wavelength, use SpectralIllumination."
    else:
        lights = {"light.mu0": (*light.mu0.shape, 1), "light.direct": light.direct.shape}
        lights["light.diffuse"] = light.diffuse.shape
        advice = "The last axis of a SpectralIllumination counts wavelengths."
    shapes = {"scene": (*scene.batch_shape, 1), **lights, "wavelength_nm": wavelength_nm.shape}
    return broadcast_named(shapes, f"{BATCH_ADVICE} {advice}")


def to_optical(
    scene: Scene, light: Illumination | SpectralIllumination, asked: Spectrum
) -> Optical:
    """One column for each wavelength. An atmosphere's gases have one term."""
    scene, light, wavelength_nm, status = _screened(scene, light, asked)
    return Optical(column_of(scene, wavelength_nm), light, status)


def with_air_apart(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    terms: Terms | None = None,
) -> tuple[Optical, Air | None]:
    """What lies under the atmosphere, and the atmosphere with these or all terms of its gases."""
    (scene, light, wavelength_nm, status), air = _screened(scene, light, asked), None
    if scene.atmosphere is not None:
        if terms is None:
            air, found = air_at(scene.atmosphere, wavelength_nm)
        else:
            terms = Terms(terms.node, *cast(terms[1:], wavelength_nm.dtype))
            air, found = air_of(scene.atmosphere, wavelength_nm, terms, MOST_TERMS)
        status = first_failure(status, found[..., None])
    return Optical(column_of(without_air(scene), wavelength_nm), light, status), air


def _under(
    air: Air | None, solver: AbstractSolver, light: Illumination, hidden: bool
) -> AbstractSolver:
    """`solver` under any `air`. It skips only the layers whose light would underflow."""
    solver = trimmed(solver, float(jnp.finfo(light.mu0.dtype).tiny))
    return solver if air is None else Overlain(solver, air, hidden)


def like_wavelengths(result: _Result, asked: Spectrum) -> _Result:
    """`result` without its axis of wavelengths, if a single number was asked for."""
    if asked.wavelength_nm.ndim > 0 or result.status.shape[-1] > 1:
        return result
    return jax.tree.map(lambda x: x.squeeze(result.status.ndim - 1), result)


def check_scene_call(
    scene: Scene, light: Illumination | SpectralIllumination, solver: AbstractSolver
) -> None:
    is_spectral = isinstance(light, SpectralIllumination)
    check_call(scene, Scene, Illumination(light.mu0) if is_spectral else light, solver)


def spectrum(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    wavelength_nm: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    throw: bool = True,
) -> Fluxes:
    """`fluxes` of `scene`, with `(..., wavelength)` in front.

    `albedo` is that of the surface, and `transmittance` is at the base of the ice, or of the snow
    on land. Both are relative to the light that reaches the surface. `Scene.layer_names` and
    `Scene.level_depth_m` label the layers and the levels. `throw` is as for `fluxes`.
    """
    check_scene_call(scene, light, solver)
    asked = Spectrum(wavelength_nm)
    if throw:
        validate((scene, light, asked))
    return _solve_spectral(_spectrum, scene, light, asked, (), solver)


def _spectrum(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    solver: AbstractSolver,
) -> Fluxes:
    return like_wavelengths(solve_posed(*_pose_spectrum(scene, light, asked, solver)), asked)


def _pose_spectrum(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    solver: AbstractSolver,
) -> tuple[Posed, AbstractSolver]:
    (column, light, status), air = with_air_apart(scene, light, asked)
    solver = _under(air, solver, light, hidden=False)
    posed = pose_fluxes(column, light, solver, status, surface_level(scene), base_level(scene))
    return posed, solver


def _solve_spectral(
    function: Callable[..., _Result],
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    probes: tuple[Probe, ...],
    solver: AbstractSolver,
) -> _Result:
    """Call `function`. Outside `jit`, each wavelength of each column is a row of a block."""
    inputs, has_air = (scene, light, asked, *probes), scene.atmosphere is not None
    batch = _batch_of(scene, light, asked.wavelength_nm)
    for probe in probes:
        shapes = {"scene, light and wavelengths": batch, "depth_m": (*probe.batch_shape, 1)}
        batch = broadcast_named(shapes, BATCH_ADVICE)
    surface, terms = without_air(scene), len(term_weights())
    work = work_on([surface], scene.atmosphere, solver, batch[:-1], 1, terms)._replace(batch=batch)
    work = work._replace(rows=(14, 448), is_shared=True) if has_air else work
    if (plan := plan_call(inputs, work)) is None or plan.rows is None:
        return execute(function, inputs, solver, work=work)
    scene, light, asked, *depths = on_host(inputs, working_dtype((scene, light, asked)))
    rows = (
        *rows_of(with_batch_axis((scene,))),
        per_column(on_host(_by_wavelength(light))),
        jax.tree.map(lambda nm: PerRow(nm[..., None], 1), asked),
        *per_column(with_batch_axis(depths)),
    )
    in_steps = None if has_air or probes else _spectrum_in_steps
    found = in_blocks(function, (*rows, solver), batch, plan, in_steps)
    found = jax.tree.map(lambda x: x.squeeze(len(batch)), found)
    return jax.device_put(like_wavelengths(found, asked))


def _spectrum_in_steps(run: Run, *arguments: Any) -> Fluxes:
    return solve_in_steps(run, run(_pose_spectrum, *arguments)[0], arguments[-1])


def spectrum_at(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    wavelength_nm: ArrayLike | Sequence,
    depth_m: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    throw: bool = True,
) -> Irradiance:
    """Irradiance at each `depth_m`, `(..., depth)`, under the top of the snow, ice or water.

    The results are `(..., wavelength, depth)`. At the refracting surface they are those just
    below it. `throw` is as for `fluxes`.
    """
    check_scene_call(scene, light, solver)
    asked, probe = Spectrum(wavelength_nm), Probe(without_air(scene).layer_thickness_m, depth_m)
    if throw:
        validate((scene, light, asked, probe))
    return _solve_spectral(_spectrum_at, scene, light, asked, (probe,), solver)


def _spectrum_at(
    scene: Scene,
    light: Illumination | SpectralIllumination,
    asked: Spectrum,
    probe: Probe,
    solver: AbstractSolver,
) -> Irradiance:
    (column, light, status), air = with_air_apart(scene, light, asked)
    solver = _under(air, solver, light, hidden=True)
    probe = Probe(probe.thicknesses[..., None, :], probe.depth[..., None, :])
    return like_wavelengths(irradiance_within(column, light, probe, solver, status), asked)


def scene_column(
    scene: Scene, wavelength_nm: ArrayLike | Sequence, *, throw: bool = True
) -> Column:
    """The optical properties of `scene`, with `(..., wavelength)` as batch axes.

    One column cannot hold the many lines of a gas: an atmosphere's gases get the optical depths
    that pass the right direct beam from a sun at 60 degrees.

    Where `throw` does not raise, a bad column has NaN as its refractive index.
    """
    asked = Spectrum(wavelength_nm)
    if throw:
        validate((scene, asked))
    return _scene_column(scene, asked)


@compiled
def _scene_column(scene: Scene, asked: Spectrum) -> Column:
    column, _, status = to_optical(scene, Illumination(1), asked)
    index = jnp.where(status == 0, column.refractive_index, jnp.nan)
    return dataclasses.replace(column, refractive_index=index)
