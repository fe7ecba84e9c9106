"""Whole jobs on a model grid, against release 0.2.0 in the same run: agreement first, then time.

Each rate is from file to file on all cores, in a process that has done the job once before.
"""

import dataclasses
import itertools
import tempfile
import time
from pathlib import Path

import grids
import jax
import numpy as np
import peers
import released
import xarray as xr

import jaxrt
from jaxrt.execution import compiled
from jaxrt.scene._sky import layers_by_term

jax.config.update("jax_enable_x64", True)
TIMED = """
import sys, time
from jaxrt.cli import main
command, *options = sys.argv[1:]
for name in ("warm", "timed"):
    start = time.perf_counter()
    main([command, f"{name}.nc", "-o", "out.nc", "--overwrite", "--zenith", "local", *options])
print(time.perf_counter() - start)
"""
REFRACTING = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
import timing
timing.use_one_core()
import jax, jaxrt, numpy, peers
jax.config.update("jax_enable_x64", True)
columns = peers.Columns.random(4096, 8)
column = jax.device_put(jaxrt.Column(
    above=columns.layers(slice(2)),
    below=columns.layers(slice(2, None)),
    refractive_index=numpy.linspace(1.29, 1.34, 4096),
))
solve = jax.jit(lambda column: jaxrt.fluxes(column, jaxrt.Illumination(columns.mu0)))
print(solve(column).albedo.mean(), timing.best_times(dict(run=lambda: solve(column)))["run"])
"""
BANDS, PROVED = jaxrt.Bands(), 6
NAMES = "surface_down", "surface_up", "reflected", "transmitted"
RUN = "run", "--wavelengths", "400:975:25"


@compiled
def whole_columns(ice_m, snow_m, pond_m, mu0, cloud_g_m2):
    """Each surface under its air as one column, for each term of the gases, by `fluxes` alone."""
    cloud = jaxrt.WaterCloud(water_content_g_m3=cloud_g_m2 / 300)
    air = jaxrt.Atmosphere.standard("subarctic_summer", clouds=cloud)
    scene = dataclasses.replace(jaxrt.typical_scene(ice_m, snow_m, pond_m), atmosphere=air)
    nm, terms, top = BANDS.nodes.wavelength_nm, BANDS.terms, air.shape[-1]
    column = jaxrt.scene_column(scene, nm[terms.node])
    absorption = column.above.absorption.at[..., :top].set(
        layers_by_term(air, nm, terms).absorption
    )
    column = dataclasses.replace(
        column, above=dataclasses.replace(column.above, absorption=absorption)
    )
    found = jaxrt.fluxes(column, jaxrt.Illumination(mu0, 1361 * mu0))
    levels = found.down[..., top], found.up[..., top], found.up[..., 0], found.down[..., -2]
    return jax.numpy.stack(levels) @ (BANDS.nodes.solar_share[terms.node] * terms.weight)


def plain(cell, moments=(grids.MOMENT,), cloud_g_m2=0.0):
    """The `NAMES` of a cell that is all of one surface, as means over these moments."""
    ice, pond = float(cell["siconc"]) / 100, float(cell["simpconc"]) / 100
    ice_m, snow_m, pond_m = (float(cell[name]) for name in ("sithick", "sisnthick", "simpthick"))
    surface, total = (ice * ice_m, ice * (1 - pond) * snow_m, ice * pond * pond_m), 0
    for moment in moments:
        sun = jaxrt.sun_position(moment, float(cell["lat"]), float(cell["lon"]))
        mu0 = float(np.cos(np.radians(sun.zenith_deg)))
        total += whole_columns(*surface, mu0, float(cloud_g_m2)) / sun.distance_au**2
    return np.asarray(total) / len(moments)


def chosen(grid):
    """A few cells along the diagonal."""
    return [{"y": i, "x": i} for i in np.linspace(0, grid.sizes["x"] - 1, PROVED, dtype=int)]


def provable(grid):
    """One column cannot hold a mosaic, so the `chosen` cells are all snow, pond or open water."""
    for at, cover in zip(chosen(grid), itertools.cycle([(100, 0), (100, 100), (0, 0)])):
        grid["siconc"][at], grid["simpconc"][at] = cover
    return grid


def rate(package, folder, grid, *arguments):
    """Cells a second."""
    grid.isel(y=slice(grid.sizes["y"] // 4)).to_netcdf(folder / "warm.nc")
    grid.to_netcdf(folder / "timed.nc")
    said = released.python(package, folder, "-c", TIMED, *arguments)
    return grid["sithick"].size / float(said.split()[-1])


def proved_rate(folder, grid, expected, most_w_m2, *options):
    """Cells a second, and the largest error in W/m2."""
    cells_s = rate(released.ROOT, folder, grid, "budget", *options)
    with xr.open_dataset(folder / "out.nc") as result:
        assert not result["status"].any()
        found = [[float(result[name][at]) for name in NAMES] for at in chosen(grid)]
    error = np.abs(np.subtract(found, expected)).max()
    assert error < most_w_m2, f"budget {options} is {error:.3f} W/m2 off the whole columns"
    return cells_s, error


def disortpp_cells_s():
    """On one core, and without refraction: three surfaces under 12 layers of air, for each term."""
    solves = 3 * len(BANDS.terms.node)
    solve = peers.disortpp(peers.Columns.random(4 * solves, 12 + 3), 16)
    start = time.perf_counter()
    solve()
    return 4 / (time.perf_counter() - start)


def row(work, cells_s, other_s, error=None):
    proof = "" if error is None else f"  within {error:.1g} W/m2"
    print(f"{work:<44}{cells_s:>8.0f}{other_s:>8.0f}{cells_s / other_s:>7.2f}{proof}", flush=True)


def against_the_release(folder, release, grid):
    def compare(work, grid, expected, most_w_m2, *options):
        before = rate(release, folder, grid, "budget", *options)
        now, error = proved_rate(folder, grid, expected, most_w_m2, *options)
        row(work, now, before, error)
        return now

    print(f"{'cells a second':<44}{'now':>8}{'0.2.0':>8}{'ratio':>7}")
    cells = [grid[at] for at in chosen(grid)]
    usual = compare("budget", grid, list(map(plain, cells)), 0.05)
    large = provable(grids.arctic(200))
    expected = [plain(large[at]) for at in chosen(large)]
    options = "--streams", 8, "--precision", "single"
    compare("  with --streams 8 --precision single", large, expected, 0.5, *options)
    large["siconc"][40:] = 0
    compare("  on 80% of open sea", large, [plain(large[at]) for at in chosen(large)], 0.05)

    day = grids.MOMENT + (np.arange(24) * 60 - 690).astype("m8[m]")
    compare("  daily means", grid, [plain(cell, day) for cell in cells], 0.05, "--period", "day")

    clouds_g_m2 = np.geomspace(1.5, 400, PROVED)
    expected = [plain(cell, cloud_g_m2=x) for cell, x in zip(cells, clouds_g_m2, strict=True)]
    cloudy = grid.assign(
        rsds=(("y", "x"), np.full(grid["sithick"].shape, 60.0), {"units": "W m-2"})
    )
    for at, values in zip(chosen(grid), expected, strict=True):
        cloudy["rsds"][at] = values[0]
    compare("  each cell's own sky", cloudy, expected, 0.25)
    row("run at 24 wavelengths", *(rate(x, folder, grid, *RUN) for x in (released.ROOT, release)))

    said = [released.python(x, folder, "-c", REFRACTING) for x in (release, released.ROOT)]
    (expected, before), (found, now) = np.loadtxt(said)
    np.testing.assert_allclose(found, expected, atol=1e-10)
    row("refracting fluxes under jit, columns", 4096 / now, 4096 / before)
    return usual


def main(folder):
    grid = provable(grids.arctic(100))
    print(f"DisORT++ does {disortpp_cells_s():.0f} cells/s on a core.")
    usual = against_the_release(folder, released.unpack(folder), grid)
    print(f"{'cells a second':<44}{'plain':>8}{'with it':>8}{'time':>7}")
    for option in (
        "--set snow_thickness_cv=0.5",
        "--sensitivity snow_thickness_m",
        "--sensitivity ice_thickness_m",
    ):
        row(option, usual, rate(released.ROOT, folder, grid, "budget", *option.split()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
