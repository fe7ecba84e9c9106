"""How long a small job makes its user wait, against release 0.2.0 in the same run.

Each time is that of a fresh process, with its imports. The caches start empty.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import released

EXAMPLE = """
import time
import numpy as np
import jaxrt

def albedo(snow_m, wavelength_nm):
    snow, ice = jaxrt.Snow(snow_m, 300, 200), jaxrt.SeaIce(1.5, -8, 5, 900)
    found = jaxrt.spectrum(jaxrt.Scene(snow=snow, ice=ice), jaxrt.Illumination(0.5), wavelength_nm)
    return float(found.albedo[-1, -1]), time.time()

print(*albedo([[0.0], [0.01], [0.1]], np.arange(350, 1500, 10)))
print(*albedo([[0.0], [0.01], [0.05], [0.1]], np.arange(400, 1400, 10)))
"""
RUN = "run", "columns.csv", "-o", "run.nc", "--overwrite"
BUDGET = "budget", "columns.csv", "-o", "budget.nc", "--overwrite"
RETRIEVE = "retrieve", "spectra.csv", "-o", "fits.csv", "--overwrite"
COMMANDS = {
    "jaxrt run, five columns": RUN,
    "  again": RUN,
    "  then with other --wavelengths": (*RUN, "--wavelengths", "400:900:5"),
    "jaxrt budget": BUDGET,
    "  again ": BUDGET,
    "jaxrt retrieve, six spectra": RETRIEVE,
    "  again  ": RETRIEVE,
    "jaxrt --help": ("--help",),
    "a mistyped flag": (*RUN, "--zenit", "50"),
}


def write_spectra(path):
    """Two curves each like those of snow, white ice and ponds."""
    nm = np.arange(400, 1001, 10)
    shapes = [(0.95, 1250, 200), (0.9, 1150, 170), (0.8, 1000, 170), (0.7, 930, 150)]
    curves = [top / (1 + np.exp((nm - half) / width)) for top, half, width in shapes]
    curves += [0.07 + top / (1 + np.exp((nm - 660) / 45)) for top in (0.4, 0.2)]
    np.savetxt(path, np.c_[nm, *curves], "%.4f", ",", header="wavelength,a,b,c,d,e,f", comments="")


def row(work, before, now):
    print(f"{work:<48}{before:>7.1f} s{now:>7.2f} s{now / before:>7.2f}", flush=True)


def example_seconds(package, folder):
    start = time.time()
    albedo, end = np.loadtxt(released.python(package, folder, "-c", EXAMPLE).splitlines()).T
    return albedo, np.diff([start, *end])


def command_seconds(package, folder, arguments):
    start = time.perf_counter()
    released.python(package, folder, "-m", "jaxrt", *arguments, check="--zenit" not in arguments)
    return time.perf_counter() - start


def main(folder):
    packages = released.unpack(folder), released.ROOT
    shutil.copy(packages[0] / "jaxrt/cli/demo_columns.csv", folder / "columns.csv")
    write_spectra(folder / "spectra.csv")
    for package in packages:
        released.python(package, folder, "-m", "compileall", "-q", package / "jaxrt")
    print(f"{'work':<48}{'0.2.0':>9}{'now':>9}{'share':>7}")
    (expected, before), (found, now) = (example_seconds(package, folder) for package in packages)
    np.testing.assert_allclose(found, expected, atol=1e-4)
    row("spectrum in a new process", before[0], now[0])
    row("  then other numbers of columns and wavelengths", before[1], now[1])
    for work, arguments in COMMANDS.items():
        row(work, *(command_seconds(package, folder, arguments) for package in packages))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
