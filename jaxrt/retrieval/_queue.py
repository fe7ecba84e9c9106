"""Many searches through a few slots, so that none waits for a slower one.

Under a plain `vmap`, every search of a batch would take as many steps as the worst.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from ..kernels import varying_alike

_State = TypeVar("_State")


def run_queue(
    count: int,
    slots: int,
    begin: Callable[[Int[Array, ""]], _State],
    advance: Callable[[Int[Array, ""], _State], tuple[_State, Bool[Array, ""]]],
) -> _State:
    """The last state of each of `count` jobs. `advance` takes a step, and says if that ends it."""

    def step(carry: tuple[_State, Array, Array]) -> tuple[_State, Array, Array]:
        states, jobs, waiting = carry
        # Once none is waiting, a slot idles on the last job and its result is dropped.
        running = jnp.minimum(jobs, count - 1)
        new, is_done = jax.vmap(advance)(running, jax.tree.map(lambda x: x[running], states))
        states = jax.tree.map(lambda x, y: x.at[jobs].set(y, mode="drop"), states, new)
        taken = jnp.cumsum(is_done, dtype=jobs.dtype)
        return states, jnp.where(is_done, waiting + taken - 1, jobs), waiting + taken[-1]

    jobs = jnp.arange(count)
    states, first = jax.vmap(begin)(jobs), jobs[:slots]
    carry = varying_alike((states, first, jnp.asarray(len(first), jobs.dtype)))
    return jax.lax.while_loop(lambda carry: (carry[1] < count).any(), step, carry)[0]
