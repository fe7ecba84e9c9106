"""The public functions of irradiance. Each checks its input, and makes one call."""

import math
from collections.abc import Sequence
from typing import Any

from jaxtyping import Array, ArrayLike, Float

from ..execution import Run, Solves, Work, execute
from ..optics import (
    BATCH_ADVICE,
    Column,
    Fluxes,
    Illumination,
    Irradiance,
    Layers,
    broadcast_named,
    is_declared,
    validate,
    working_dtype,
)
from ._depth import irradiance_within, optical_probe
from ._fluxes import pose_fluxes, solve_fluxes
from ._padding import solve_in_steps
from ._problem import AbstractSolver
from .ordinates import DiscreteOrdinates, slowest_decay

DEFAULT_SOLVER = DiscreteOrdinates()


def check_call(subject: Any, kind: type, light: Any, solver: Any) -> None:
    """Raise `TypeError` unless these are a `kind`, an illumination and a solver."""
    for value, expected, example in (
        (subject, kind, f"{kind.__name__}(...)"),
        (light, Illumination, "Illumination(mu0=0.5)"),
        (solver, AbstractSolver, "DiscreteOrdinates(streams=16)"),
    ):
        if not isinstance(value, expected):
            raise TypeError(f"Expected {example} or the like, but got {type(value).__name__}.")


def fluxes(
    column: Column,
    light: Illumination,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    throw: bool = True,
) -> Fluxes:
    """Irradiance at every level of `column`, and the absorption in every layer.

    A value outside its allowed range raises `ValueError`. With `throw=False`, and always under
    `jit`, `vmap` or `grad`, its column comes back as NaN with the reason in `status`.
    """
    check_call(column, Column, light, solver)
    if throw:
        validate((column, light))
    work = _work_of(column, light, solver)
    return execute(solve_fluxes, (column, light), solver, work=work, in_steps=_fluxes_in_steps)


def _fluxes_in_steps(
    run: Run, column: Column, light: Illumination, solver: AbstractSolver
) -> Fluxes:
    return solve_in_steps(run, run(pose_fluxes, column, light, solver), solver)


def fluxes_at(
    column: Column,
    light: Illumination,
    optical_depth: ArrayLike | Sequence,
    solver: AbstractSolver = DEFAULT_SOLVER,
    *,
    throw: bool = True,
) -> Irradiance:
    """Irradiance at each `optical_depth`, `(..., depth)`, counted from the top of `column`.

    At the depth of the refracting surface it is that just below. `throw` is as for `fluxes`.
    """
    check_call(column, Column, light, solver)
    probe = optical_probe(column, optical_depth)
    if throw:
        validate((column, light, probe))
    work, dtype = _work_of(column, light, solver, probe.batch_shape), working_dtype((column, light))
    return execute(irradiance_within, (column, light, probe), solver, work=work, dtype=dtype)


def _work_of(
    column: Column, light: Illumination, solver: AbstractSolver, depths: tuple[int, ...] = ()
) -> Work:
    own = column.batch_shape
    batch = broadcast_named(
        {"column": own, "light": light.batch_shape, "depths": depths}, BATCH_ADVICE
    )
    above, below = (0 if x is None else x.shape[-1] for x in (column.above, column.below))
    return Work(
        batch,
        [Solves(1, solver.per_hemisphere, (above, below))],
        is_shared=math.prod(own) < math.prod(batch),
        is_separable=solver.is_separable and is_declared(column),
    )


def asymptotic_extinction(
    layers: Layers, solver: DiscreteOrdinates | None = None, *, throw: bool = True
) -> Float[Array, "... layer"]:
    """The number of e-foldings of irradiance across each layer, far from any boundary.

    Divide it by the thickness for the asymptotic extinction coefficient. It grows as the square
    root of absorption, so its derivative is infinite where a scattering layer absorbs nothing.
    """
    if throw:
        validate(layers)
    return execute(slowest_decay, (layers,), solver or DEFAULT_SOLVER)
