"""The response of a column at its own levels and at depths between them, from one solution."""

import jax.numpy as jnp
from jaxtyping import Array

from ._depth import Probe, _cut, _take
from ._problem import AbstractSolver, Problem, Response


def _at(response: Response, levels: Array, absorbed: Array) -> Response:
    return Response._make([*(_take(x, levels) for x in response[:-1]), absorbed])


def solve_with_depths(
    problem: Problem, solver: AbstractSolver, probe: Probe
) -> tuple[Response, Response]:
    """The response as `solver` gives it, and that at the depths, which absorb nothing.

    The solver may put levels of its own above those of the problem.
    """
    if problem.above is None and problem.below is None:
        response = solver._solve(problem)
        bottom = jnp.full_like(probe.depth, -1, jnp.int32)[..., None, :]
        return response, _at(response, bottom, response.absorbed[..., :0])

    layer, fraction = probe.locate()
    # Each side gets a level for every depth: at its top, if the depth lies on the other side.
    added = layer.shape[-1] * sum(slab is not None for slab in (problem.above, problem.below))
    slabs, level, is_added, first = [], jnp.zeros_like(layer), [], 0
    for slab in (problem.above, problem.below):
        if slab is None:
            is_added += [] if slabs else [jnp.zeros((*layer.shape[:-1], 1), bool)]
        else:
            count = slab.absorption.shape[-1]
            is_here = (layer >= 0) & (layer < count)
            slab, cuts = _cut(slab, jnp.where(is_here, layer, 0), jnp.where(is_here, fraction, 0))
            level, layer = jnp.where(is_here, first + cuts, level), layer - count
            is_added.append(
                (cuts[..., None] == jnp.arange(slab.absorption.shape[-1] + 1)).any(axis=-2)
            )
        slabs.append(slab)
        first = sum(x.shape[-1] for x in is_added)
    response = solver._solve(problem._replace(above=slabs[0], below=slabs[1]))

    extra = response.up.shape[-1] - first
    padding = [(0, 0)] * (level.ndim - 1) + [(extra, 0)]
    added_level = jnp.pad(jnp.concatenate(is_added, axis=-1), padding)[..., None, :]
    own = jnp.argsort(added_level, axis=-1, stable=True)[..., :-added]
    # The piece under an added level belongs to the layer above it.
    added_layer = jnp.pad(jnp.concatenate([x[..., :-1] for x in is_added], axis=-1), padding)
    owner = jnp.cumsum(~added_layer, axis=-1)[..., None, :, None] - 1
    count = added_layer.shape[-1] - added
    absorbed = jnp.where(owner == jnp.arange(count), response.absorbed[..., None], 0).sum(axis=-2)
    return _at(response, own, absorbed), _at(
        response, extra + level[..., None, :], absorbed[..., :0]
    )
