"""The posterior density that a retrieval maximises, for samplers."""

import functools
import math
from collections.abc import Callable, Mapping

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PyTree

from ..optics import as_array, broadcast_named
from ._problem import InverseProblem, Model, Parameters, pose


def log_density(
    model: Model, observed: PyTree, noise: PyTree, parameters: Parameters
) -> Callable[[Mapping[str, ArrayLike]], Float[Array, "..."]]:
    """The log posterior density, up to a constant, as a function of a dictionary of values.

    The arguments are those of `retrieve`. The values broadcast against the batch of spectra. It is
    a density in the values themselves, so it holds -log(value) for each parameter with `log=True`.
    It is -inf outside the bounds, and NaN where the spectrum is unusable or the model fails.
    """
    return functools.partial(_log_density, pose(model, observed, noise, parameters))


def _log_density(problem: InverseProblem, values: Mapping[str, ArrayLike]) -> Float[Array, "..."]:
    if missing := [name for name in problem.names if name not in values]:
        raise ValueError(f"The density needs a value for {', '.join(missing)}.")
    return _evaluate(problem, {name: as_array(values[name]) for name in problem.names})


@eqx.filter_jit
def _evaluate(problem: InverseProblem, values: dict[str, Array]) -> Float[Array, "..."]:
    def of_one(index: Array, point: Array) -> Array:
        single = problem.single(index)
        box, given = single.box, single.box.stacked
        is_outside = (point < given.lower) | (point > given.upper) | (box.is_log & (point <= 0))
        # The model need not hold outside the bounds, and its NaN would spoil the gradient.
        point = jnp.where(is_outside, given.guess, point)
        misfit = single.whiten((single.model(point) - single.observed)[:, None])
        cost = (misfit**2).sum() + (box.prior_residual(box.position(point)) ** 2).sum()
        density = -cost / 2 - jnp.log(jnp.where(box.is_log, point, 1)).sum()
        density = jnp.where(is_outside.any(), -jnp.inf, density)
        return jnp.where(single.status() == 0, density, jnp.nan)

    shapes = {"spectra": problem.batch_shape} | {name: x.shape for name, x in values.items()}
    batch = broadcast_named(shapes, "Values broadcast against the batch of spectra.")
    dtype = problem.measurements[0].observed.dtype
    points = [jnp.broadcast_to(values[name].astype(dtype), batch).ravel() for name in problem.names]
    indices = jnp.arange(math.prod(problem.batch_shape)).reshape(problem.batch_shape)
    flat = jax.vmap(of_one)(jnp.broadcast_to(indices, batch).ravel(), jnp.stack(points, axis=-1))
    return flat.reshape(batch)
