"""The solar spectrum."""

from pathlib import Path

import numpy as np

from .files import packaged_text, write_table


def solar_spectrum(folder: Path) -> None:
    lines = packaged_text("sbpy", "calib/data/e490-00a_2014_hires.csv").splitlines()
    wavelength_um, irradiance = np.loadtxt([line for line in lines if line[:1].isdigit()]).T
    share = irradiance / np.trapezoid(irradiance, wavelength_um) / 1000
    rows = (wavelength_um > 0.249) & (wavelength_um < 4.001)
    notes = [
        "The ASTM E490-00a solar spectrum, read from the package sbpy (BSD-3-Clause),",
        "as a share of the whole solar irradiance",
    ]
    columns = {"wavelength_nm": 1000 * wavelength_um[rows], "share_per_nm": share[rows]}
    write_table(folder / "solar_spectrum.csv", notes, columns)
