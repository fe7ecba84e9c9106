"""Timing on a noisy machine: contenders take turns, and each keeps its best time."""

import os
import time


def use_one_core():
    """Call this before JAX starts its threads."""
    os.environ["OMP_NUM_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    else:
        print("This system cannot pin a process, so JAX may use several cores.")


def best_times(contenders, rounds=9):
    """The shortest time in seconds of each function in the dictionary `contenders`."""
    import jax

    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, run in contenders.items():
            start = time.perf_counter()
            jax.block_until_ready(run())
            best[name] = min(best[name], time.perf_counter() - start)
    return best
