"""Spheres of any size by Mie theory, averaged over log-normal radii and interpolated smoothly."""

import functools
import math
from typing import Literal, get_args

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ..optics import HenyeyGreenstein, Layers
from ._index import Index
from ._tables import read_table

Optics = Literal["closed_form", "mie"]
_CONTRAST = 0.02
"""The table's rows crowd within this distance of n = 1."""


def check_optics(owner: object, optics: str, allowed: object = Optics) -> None:
    """Raise `ValueError` unless `optics` is one of the names in the `Literal` type `allowed`."""
    if optics not in get_args(allowed):
        names = " or ".join(f'"{name}"' for name in get_args(allowed))
        raise ValueError(f"{type(owner).__name__}.optics must be {names}, but got {optics!r}.")


def _axes() -> Float[np.ndarray, "axis 3"]:
    """The first and the last coordinate of each axis, and its length."""
    return np.column_stack([*read_table("mie_axes").values()])


@functools.cache
def _spline_coefficients() -> Float[np.ndarray, "n k x 3"]:
    """Those of the natural cubic B-spline through the table, with one more at each end."""
    counts = _axes()[:, 2].astype(int)
    values = np.stack([*read_table("mie_spheres").values()], axis=-1).reshape(*counts, 3)
    for axis, count in enumerate(counts):
        system = (np.eye(count + 2, k=-1) + 4 * np.eye(count + 2) + np.eye(count + 2, k=1)) / 6
        system[0, :3] = system[-1, -3:] = 1, -2, 1
        solved = np.tensordot(np.linalg.inv(system)[:, 1:-1], values, (1, axis))
        values = np.moveaxis(solved, 0, axis)
    return values


def _stencil(axis: np.ndarray, value: Float[Array, "..."]) -> tuple[Int[Array, "..."], Array]:
    """The first of the four coefficients around `value`, and their weights."""
    first, last, count = axis.tolist()
    place = jnp.clip((value - first) / (last - first), 0, 1) * (count - 1)
    start = jnp.minimum(jnp.floor(lax.stop_gradient(place)), count - 2)
    t = place - start
    u = 1 - t
    weights = u**3, 4 - 3 * t**2 * (1 + u), 4 - 3 * u**2 * (1 + t), t**3
    return start.astype(jnp.int32), jnp.stack(weights, axis=-1) / 6


def efficiencies(
    n: Float[Array, "..."], k: Float[Array, "..."], x: Float[Array, "..."]
) -> tuple[Float[Array, "..."], Float[Array, "..."], Float[Array, "..."]]:
    """Those of absorption and scattering, and the asymmetry, at the effective size parameter."""
    least_k, most_x = 10 ** float(_axes()[1, 0]), 10 ** float(_axes()[2, 1])
    # Beyond the table lie the limits of geometric optics and of weak absorption, where only the
    # product kx counts. Both are approached smoothly.
    shrink = (1 + (x / most_x) ** 4) ** 0.25
    log_k, log_x = jnp.log10(jnp.hypot(k * shrink, least_k)), jnp.log10(x / shrink)
    coordinates = jnp.broadcast_arrays(jnp.arcsinh((n - 1) / _CONTRAST), log_k, log_x)
    starts, (along_n, along_k, along_x) = zip(*map(_stencil, _axes(), coordinates), strict=True)
    table = jnp.asarray(_spline_coefficients(), x.dtype)
    block = jnp.vectorize(
        lambda i, j, m: lax.dynamic_slice(table, (i, j, m, np.int32(0)), (4, 4, 4, 3)),
        signature="(),(),()->(n,k,x,quantity)",
    )(*starts)
    weights = along_n[..., None, None] * along_k[..., None, :, None] * along_x[..., None, None, :]
    logs = (weights[..., None] * block).sum(axis=(-4, -3, -2))
    ratio, scattering, one_minus_g = jnp.moveaxis(jnp.exp(logs), -1, 0)
    return -ratio * jnp.expm1(-8 / 3 * k * x), scattering, 1 - one_minus_g


def mie_spheres(
    volume_m: Float[Array, "... layer"],
    radius_um: Float[Array, "... layer"],
    index: Index,
    wavelength_nm: Float[Array, "... 1"],
    host_n: Float[Array, "... 1"] | float = 1.0,
) -> Layers:
    """Spheres of this effective radius that take up `volume_m` per unit area of each layer."""
    x = 2e3 * math.pi * host_n * radius_um / wavelength_nm
    absorbed, scattered, g = efficiencies(index.n / host_n, index.k / host_n, x)
    cross_section = 0.75e6 * volume_m / radius_um
    return Layers(cross_section * absorbed, cross_section * scattered, HenyeyGreenstein(g))
