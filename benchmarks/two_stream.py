"""`DeltaEddington` against 16-stream cdisort on 8 layers, and against TARTES on a snow spectrum.

python benchmarks/two_stream.py [COLUMNS]

jaxrt returns all irradiances at all levels, as cdisort does. For the spectrum, both times include
working out the snow's optics, and both return the albedo alone.
"""

import sys

from timing import best_times, use_one_core

use_one_core()

import jax  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
import tartes  # noqa: E402

import jaxrt  # noqa: E402

SOLVER = jaxrt.DeltaEddington()
PEER_COLUMNS = 128


def against_cdisort(count):
    few, many = (peers.Columns.random(n, layers=8) for n in (PEER_COLUMNS, count))
    peer = peers.cdisort(few, streams=16)
    peer.solve()
    found = jaxrt.fluxes(few.column(), jaxrt.Illumination(few.mu0), SOLVER).albedo
    error = abs(np.asarray(found) - np.asarray(peer.flup)[:, 0])
    print(f"Albedo against cdisort: mean error {error.mean():.4f}, largest {error.max():.4f}")
    assert error.mean() < 0.01 and error.max() < 0.04

    solve = jax.jit(lambda column, light: jaxrt.fluxes(column, light, SOLVER))
    contenders = {"cdisort": peer.solve}
    for dtype in (np.float64, np.float32):
        inputs = many.column(dtype), jaxrt.Illumination(dtype(many.mu0))
        contenders[dtype.__name__] = lambda inputs=inputs: solve(*inputs)
    seconds = best_times(contenders, rounds=40)
    peer_us = 1e6 * seconds.pop("cdisort") / PEER_COLUMNS
    print(f"cdisort, 16 streams: {peer_us:.1f} us a column")
    for name, total in seconds.items():
        us = 1e6 * total / count
        print(f"DeltaEddington, {name}: {us:.2f} us a column, {peer_us / us:.0f} times as fast")


def against_tartes():
    nm, zenith_deg, ground = np.linspace(300, 2500, 480), 60.0, 0.25
    thickness_m, density, area = np.array([[0.01, 0.05, 0.3], [200, 300, 350], [50, 20, 10]])
    enhancement, g = 1.7, 0.82

    def peer():
        shape = {"shape_parameterization": "constant", "B0": enhancement, "g0": g}
        light = {"dir_frac": 1.0, "sza": zenith_deg}
        return tartes.albedo(
            1e-9 * nm, area, density, thickness_m, soilalbedo=ground, **shape, **light
        )

    snow = jaxrt.Snow(
        thickness_m,
        density,
        specific_surface_area_m2_kg=area,
        grain_shape=jaxrt.GrainShape(enhancement, g),
    )
    scene = jaxrt.Scene(snow=snow, bottom=jaxrt.Lambertian(ground))
    inputs = scene, jaxrt.Illumination(np.cos(np.radians(zenith_deg))), jax.numpy.asarray(nm)

    def albedo(*inputs):
        return jaxrt.spectrum(*inputs, SOLVER).albedo

    # The two codes take the optics of strongly absorbing grains from different closed forms.
    error = abs(np.asarray(albedo(*inputs)) - peer())
    weak = error[nm < 1400].max()
    print(f"Albedo against TARTES: within {weak:.4f} to 1400 nm, and {error.max():.4f} beyond")
    assert weak < 0.01 and error.max() < 0.04

    compiled = jax.jit(albedo)
    contenders = {
        "TARTES": peer,
        "under jit": lambda: compiled(*inputs),
        "with its input checks": lambda: albedo(*inputs),
    }
    seconds = best_times(contenders, rounds=40)
    peer_s = seconds.pop("TARTES")
    print(f"TARTES, 480 wavelengths and 3 layers: {1e3 * peer_s:.2f} ms")
    for name, own_s in seconds.items():
        print(f"DeltaEddington, {name}: {1e3 * own_s:.3f} ms, {peer_s / own_s:.0f} times as fast")


def main(count=7680):
    jax.config.update("jax_enable_x64", True)
    against_cdisort(count)
    against_tartes()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
