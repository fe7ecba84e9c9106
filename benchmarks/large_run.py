"""`jaxrt run` from file to file against the bare solver: time, memory and use of cores.

Columns have 8 distinct layers and 24 wavelengths, at the default streams. The argument is the
number of columns of the largest run, one million by default, which needs 5 GB of disk. Linux only.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from timing import best_times, use_one_core

WAVELENGTHS_NM = 350 + 50 * np.arange(24)
CORES = sorted(os.sched_getaffinity(0))


def write_columns(path, count):
    """Two layers of snow and five of ice. The ocean is the eighth."""
    rng = np.random.default_rng(0)
    ranges = {
        "snow_thickness_m": (0.01, 0.2),
        "snow_density_kg_m3": (200, 400),
        "snow_grain_radius_um": (50, 1000),
        "ice_thickness_m": (0.05, 0.6),
        "ice_temperature_c": (-20, -2),
        "ice_salinity_ppt": (1, 8),
        "ice_density_kg_m3": (850, 915),
    }
    for number, (name, bounds) in enumerate(ranges.items()):
        dim, layers = ("snow_layer", 2) if name.startswith("snow") else ("ice_layer", 5)
        values = xr.Dataset({name: (("column", dim), rng.uniform(*bounds, (count, layers)))})
        values.to_netcdf(path, mode="a" if number else "w")


def run(folder, count, cores):
    """The seconds and the peak gigabytes of the whole command."""
    source, output = folder / f"{count}.nc", folder / "out.nc"
    if not source.exists():
        write_columns(source, count)
    wavelengths = ",".join(map(str, WAVELENGTHS_NM))
    command = ["-m", "jaxrt", "run", source, "-o", output, "--wavelengths", wavelengths]
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *command, "--overwrite"], preexec_fn=lambda: os.sched_setaffinity(0, cores)
    )
    _, status, usage = os.wait4(child.pid, 0)
    seconds, gigabytes = time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9
    assert status == 0
    print(f"{count} columns on {len(cores)} cores: {seconds:.1f} s, {gigabytes:.2f} GB", flush=True)
    return seconds


def bare_seconds_per_column(folder, count):
    """`fluxes` on optics that are already in memory. It has to agree with the last output."""
    use_one_core()
    import jax

    import jaxrt
    from jaxrt import datasets

    jax.config.update("jax_enable_x64", True)
    part = {"column": slice(500)}
    scene, _ = datasets.scene(xr.open_dataset(folder / f"{count}.nc").isel(part))
    column, light = jaxrt.scene_column(scene, WAVELENGTHS_NM), jaxrt.Illumination(0.5)
    solve = jax.jit(lambda column: jaxrt.fluxes(column, light))
    written = xr.open_dataset(folder / "out.nc")["albedo"].isel(part)
    np.testing.assert_allclose(written, solve(column).albedo, atol=1e-10)
    return best_times({"bare": lambda: solve(column)})["bare"] / 500


def main(count):
    with tempfile.TemporaryDirectory() as name:
        folder, tenth = Path(name), count // 10
        run(folder, 100, CORES)  # Fills the cache of compiled code.
        run(folder, 100, CORES[:1])
        one_core, all_cores = run(folder, tenth, CORES[:1]), run(folder, tenth, CORES)
        whole = run(folder, count, CORES)
        bare = bare_seconds_per_column(folder, count)
    print(f"bare solver on one core: {1 / bare:.0f} columns/s")
    print(f"share of its throughput, {tenth} columns on one core: {bare * tenth / one_core:.0%}")
    print(
        f"the same, {count} columns on each of all cores: {bare * count / whole / len(CORES):.0%}"
    )
    print(f"{len(CORES)} cores against one: {one_core / all_cores:.2f}x")
    print(f"ten times the columns take {whole / all_cores:.1f} times as long")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
