"""Look-up tables of the BRDF of bare sea ice: the ISBRDF of Stamnes et al., section 4."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..execution import compiled
from ..optics import (
    Column,
    FourierBRDF,
    HenyeyGreenstein,
    Illumination,
    Lambertian,
    Layers,
    cast,
    ray_of,
    screen,
    validate,
    working_dtype,
)
from ..solvers import DEFAULT_SOLVER, DiscreteOrdinates, blank, fluxes, fourier_brdf
from ..solvers.radiance import ReflectedView, Sun, check_solver
from ._axes import KINDS, Axes, Ice

_OPAQUE = 50
"""The number of e-foldings beyond which transmittance is not resolved."""


class BRDFTable(eqx.Module):
    """The Fourier coefficients of the BRDF of one Henyey-Greenstein layer of ice on water.

    They are stored for black water. A Lambertian ocean adds a term that follows exactly from
    `transmittance` and `inner_albedo`, so its albedo needs no axis.
    """

    axes: Axes = eqx.field(static=True)
    refractive_index: float = eqx.field(static=True)
    coefficients: Float[Array, "depth coalbedo asymmetry order cosine cosine"]
    transmittance: Float[Array, "depth coalbedo asymmetry cosine"]
    """The transmittance for the sun at each cosine, down to black water."""
    inner_albedo: Float[Array, "depth coalbedo asymmetry"]
    """The albedo of the ice and its surface, for isotropic light from below."""

    @classmethod
    def build(
        cls,
        kind: Literal["thick", "thin", "pure"] = "thick",
        solver: DiscreteOrdinates = DEFAULT_SOLVER,
        *,
        refractive_index: float = 1.31,
        progress: Callable[[Sequence], Iterable] = iter,
    ) -> "BRDFTable":
        """Solve every node. `progress` wraps the list of steps, as `rich.progress.track` does."""
        if kind not in KINDS:
            raise ValueError(f"kind is {kind!r}, but must be one of {', '.join(KINDS)}.")
        check_solver(solver)
        axes, index = KINDS[kind], float(refractive_index)
        validate(Column(refractive_index=index))
        depths, coalbedo, g = (axis.nodes for axis in axes)
        slices = [_solve(depth, coalbedo, g, index, solver) for depth in progress(depths.tolist())]
        table = cls(axes, index, *(jnp.stack(parts) for parts in zip(*slices, strict=True)))
        if not table.is_sound():
            raise ValueError(
                f"{solver.streams} streams are too few for {kind} ice: the azimuthal mean of its "
                "BRDF is not positive everywhere. Use more streams."
            )
        return table

    def is_sound(self) -> bool:
        """@private Whether it can be interpolated."""
        is_finite = all(np.isfinite(x).all() for x in jax.tree.leaves(self))
        return is_finite and bool((np.asarray(self.coefficients)[:, :, :, 0] > 0).all())

    def status(
        self,
        optical_depth: ArrayLike | Sequence,
        coalbedo: ArrayLike | Sequence,
        asymmetry: ArrayLike | Sequence,
    ) -> Int[Array, "..."]:
        """`Status.OUTSIDE_TABLE` for ice that the table does not cover, and otherwise 0."""
        return screen(Ice(optical_depth, coalbedo, asymmetry, 0, self.axes))[1]

    def surface(
        self,
        optical_depth: ArrayLike | Sequence,
        coalbedo: ArrayLike | Sequence,
        asymmetry: ArrayLike | Sequence,
        ocean_albedo: ArrayLike | Sequence = 0.0,
        *,
        throw: bool = True,
    ) -> FourierBRDF:
        """The ice as the bottom of a `Column`. `coalbedo` is 1 - single-scattering albedo.

        Ice outside the table raises `ValueError`, or is NaN where `throw` cannot act.
        """
        ice = Ice(optical_depth, coalbedo, asymmetry, ocean_albedo, self.axes)
        if throw:
            validate(ice)
        return _surface(self, ice)

    def brdf(
        self,
        optical_depth: ArrayLike | Sequence,
        coalbedo: ArrayLike | Sequence,
        asymmetry: ArrayLike | Sequence,
        mu0: ArrayLike | Sequence,
        mu: ArrayLike | Sequence,
        azimuth_deg: ArrayLike | Sequence,
        ocean_albedo: ArrayLike | Sequence = 0.0,
        *,
        throw: bool = True,
    ) -> Float[Array, "... mu azimuth"]:
        """The BRDF of the bare ice in 1/sr, without the mirrored beam. See `surface`."""
        ice = Ice(optical_depth, coalbedo, asymmetry, ocean_albedo, self.axes)
        sun, view = Sun(mu0), ReflectedView.of(mu, azimuth_deg)
        if throw:
            validate((ice, sun, view))
        return _brdf(self, ice, sun, view)


def _solve(
    depth: float, coalbedo: np.ndarray, g: np.ndarray, index: float, solver: DiscreteOrdinates
) -> tuple[Array, Array, Array]:
    """The three arrays of a table, at one optical depth."""

    def column(axes: int, bottom: ArrayLike) -> Column:
        absorbed, phase = (x.reshape(x.shape + (1,) * axes) for x in (coalbedo[:, None], g))
        ice = Layers(depth * absorbed, depth * (1 - absorbed), HenyeyGreenstein(phase))
        return Column(below=ice, refractive_index=index, bottom=Lambertian(bottom))

    coefficients = fourier_brdf(column(1, 0.0), solver).coefficients
    sun = Illumination(FourierBRDF.cosines(coefficients.shape[-1]))
    through = fluxes(column(3, np.array([[0.0], [1.0]])), sun, solver).transmittance
    black, white = through[..., 0, -1], through[..., 1, -1]
    # Reflections between the two raise the light on white water by 1 / (1 - inner albedo).
    inner_albedo = jnp.where(white > 0, 1 - black / jnp.where(white > 0, white, 1), 0)
    return coefficients, through[..., 0, :], inner_albedo


def _interpolate(table: BRDFTable, ice: Ice) -> FourierBRDF:
    """Interpolate functions of the table that are close to polynomials of its axes."""
    weights = jnp.einsum("i...,j...,k...->...ijk", *ice.weights())

    def at(values: Array) -> Array:
        return jnp.tensordot(weights, values, 3, precision="highest")

    mean = table.coefficients[:, :, :, :1]
    albedo = (1 - table.axes.coalbedo.nodes).astype(mean.dtype)[:, None, None, None, None]
    scale = jnp.exp(at(jnp.log(mean / albedo))) * (1 - ice.coalbedo)[..., None, None, None]
    black = scale * at(table.coefficients / mean)
    # The logarithm of the number of e-foldings, levelled off where nothing gets through.
    is_lit = table.transmittance > 0
    clarity = jnp.where(is_lit, -1 / jnp.log(jnp.where(is_lit, table.transmittance, 0.5)), 0)
    clarity = jnp.exp(at(jnp.log(clarity + 1 / _OPAQUE))) - 1 / _OPAQUE
    through = jnp.where(clarity > 0, jnp.exp(-1 / jnp.where(clarity > 0, clarity, 1)), 0)

    bounces = 1 / (1 - ice.ocean_albedo * (1 - jnp.exp(at(jnp.log1p(-table.inner_albedo)))))
    strength = ice.ocean_albedo * bounces / (math.pi * table.refractive_index**2)
    ocean = strength[..., None, None] * through[..., :, None] * through[..., None, :]
    is_mean = (jnp.arange(black.shape[-3]) == 0)[:, None, None]
    coefficients = black + jnp.where(is_mean, ocean[..., None, :, :], 0)
    return FourierBRDF(coefficients, jnp.asarray(table.refractive_index, black.dtype))


@compiled
def _surface(table: BRDFTable, ice: Ice) -> FourierBRDF:
    table, ice = cast((table, ice), working_dtype(ice))
    ice, status = screen(ice)
    surface = _interpolate(table, ice)
    return FourierBRDF(blank(surface.coefficients, status), surface.refractive_index)


@compiled
def _brdf(
    table: BRDFTable, ice: Ice, sun: Sun, view: ReflectedView
) -> Float[Array, "... mu azimuth"]:
    table, asked = cast((table, (ice, sun, view)), working_dtype((ice, sun)))
    (ice, sun, view), status = screen(asked)
    surface = _interpolate(table, ice)
    values = surface.at_rays(ray_of(sun.mu0), ray_of(view.mu), jnp.deg2rad(view.azimuth_deg))
    return blank(values, jnp.broadcast_to(status, values.shape[:-2]))
