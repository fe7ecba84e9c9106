"""The response of a column at its own levels and at depths between them, from one solution."""

import jax.numpy as jnp
from jaxtyping import Array, Int

from ..optics import take
from ._depth import Pieces
from ._problem import Response


def _at(response: Response, levels: Array, absorbed: Array) -> Response:
    return Response._make([*(take(x, levels[..., None, :]) for x in response[:-1]), absorbed])


def without_cuts(
    response: Response, sides: list[Pieces | None], level: Int[Array, "... depth"]
) -> tuple[Response, Response]:
    """From the response of what `cut_at` gave, that of the whole layers and that at the depths."""
    # Count from the bottom, since the air's layers may lie above those of the problem.
    top, rest, own, absorbed = response.up.shape[-1], response.absorbed, [], []
    for pieces in (pieces for pieces in sides[::-1] if pieces is not None):
        count = pieces.layer.shape[-1]
        numbers = jnp.arange(count - level.shape[-1] + 1)
        top, rest, here = top - count - 1, rest[..., :-count], rest[..., -count:]
        own.append(top + (pieces.layer[..., None] < numbers).sum(axis=-2))
        is_part = pieces.layer[..., None, :, None] == numbers[:-1]
        absorbed.append(jnp.where(is_part, here[..., None], 0).sum(axis=-2))
    own.append(jnp.broadcast_to(jnp.arange(top), (*level.shape[:-1], top)))
    own, absorbed = (jnp.concatenate(x[::-1], axis=-1) for x in (own, [*absorbed, rest]))
    first = top - (sides[0] is None)
    return _at(response, own, absorbed), _at(response, first + level, absorbed[..., :0])
