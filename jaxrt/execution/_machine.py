"""What this machine has: its cores, and the memory that is free."""

import contextlib
import os
from pathlib import Path

import jax

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def useful_threads() -> int:
    """How many executables at a time keep this machine busy.

    One uses one core for each CPU device: XLA's own threads only slow kernels this small.
    """
    if jax.default_backend() != "cpu":
        return 2  # One prepares its input while the other computes.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // jax.local_device_count(), 1)


def free_bytes() -> int:
    """What this process can still take, within the limits of its shell and its container."""
    import psutil

    process, limits = psutil.Process(), [psutil.virtual_memory().available]
    used = process.memory_info()
    if hasattr(psutil, "RLIMIT_AS") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(most - used.vms)
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - used.rss)
    return max(min(limits), 0)


def check_fits(needed_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that cannot fit, before the system would kill it."""
    if needed_bytes > (free := free_bytes()):
        raise ValueError(
            f"{what} needs about {needed_bytes / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB "
            f"are free. {remedy}"
        )
