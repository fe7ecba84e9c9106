"""Mie theory, averaged over sizes."""

import os
from pathlib import Path

import numpy as np

from .files import write_table

os.environ.setdefault("MIEPYTHON_USE_JIT", "1")
import miepython

SOURCE = "Computed with the package miepython (MIT)"
LOG_WIDTH = 0.35
"""The standard deviation of ln r. The effective variance is 0.13."""


def _efficiencies(index: complex, x: np.ndarray) -> np.ndarray:
    """Those of absorption and of scattering, and the latter times 1 - g."""
    extinction, scattering, _, g = miepython.efficiencies_mx(index, x)
    return np.array([extinction - scattering, scattering, scattering * (1 - g)])


def _sampled_log_sizes(low: float, high: float) -> np.ndarray:
    """Dense among small spheres, which are cheap and whose resonances are strong."""
    log_x = [low]
    while log_x[-1] < high:
        log_x.append(log_x[-1] + np.clip(np.exp(log_x[-1]) / 6e4, 1 / 600, 1 / 12))
    return np.array(log_x)


def spheres(folder: Path) -> None:
    # The axes are even in the coordinates of `jaxrt.media._mie`, and avoid n = 1.
    contrast, log_k = np.arange(-10.5, 12) * 0.36, np.linspace(-7, 0, 13)
    log_x = np.linspace(0.25, 4, 16)
    low, high = np.log(10 ** log_x[[0, -1]])
    sampled = _sampled_log_sizes(low - 3 * LOG_WIDTH, high + 3 * LOG_WIDTH)
    # Weighted by area, a log-normal distribution peaks a little under its effective radius.
    peaks = np.log(10**log_x)[:, None] - LOG_WIDTH**2 / 2
    weights = np.exp(-0.5 * ((sampled - peaks) / LOG_WIDTH) ** 2) * np.gradient(sampled)
    weights /= weights.sum(axis=1, keepdims=True)

    rows = []
    for n in 1 + 0.02 * np.sinh(contrast):
        for k in 10**log_k:
            absorption, scattering, reduced = _efficiencies(n - 1j * k, np.exp(sampled)) @ weights.T
            # A straight path through the sphere absorbs this much, which leaves a ratio near 1.
            straight = -np.expm1(-8 / 3 * k * 10**log_x)
            rows.append(np.log([absorption / straight, scattering, reduced / scattering]).round(3))
    names = "log_absorption_ratio", "log_scattering", "log_one_minus_g"
    notes = [
        f"{SOURCE}, for log-normal radii with {LOG_WIDTH} as the deviation of ln r.",
        "The rows run through the axes of mie_axes.csv, the last one fastest",
    ]
    write_table(folder / "mie_spheres.csv", notes, dict(zip(names, np.hstack(rows), strict=True)))
    axes = np.array([(axis[0], axis[-1], len(axis)) for axis in (contrast, log_k, log_x)])
    notes = ["The even axes of mie_spheres.csv: asinh((n - 1) / 0.02), log10 k and log10 x"]
    columns = dict(zip(("first", "last", "count"), axes.T, strict=True))
    write_table(folder / "mie_axes.csv", notes, columns)


def black_carbon(folder: Path) -> None:
    index, density_kg_m3, median_um, log_width = 1.95 - 0.79j, 1270, 0.04, np.log(1.8)
    deviations = np.linspace(-4, 6, 101)
    radius_um, number = median_um * np.exp(log_width * deviations), np.exp(-(deviations**2) / 2)
    area_m2_kg = number * radius_um**2 / (4e-6 / 3 * density_kg_m3 * (number @ radius_um**3))
    wavelength_nm = np.geomspace(250, 4000, 25)
    absorption = [
        _efficiencies(index, 2e3 * np.pi * radius_um / nm)[0] @ area_m2_kg for nm in wavelength_nm
    ]
    notes = [
        f"{SOURCE}, for spheres in air of index 1.95 + 0.79i",
        "(Bond & Bergstrom 2006) and 1270 kg/m3, log-normal with a median radius of 40 nm",
        "and a geometric deviation of 1.8 (Flanner et al. 2021)",
    ]
    columns = {"wavelength_nm": wavelength_nm, "m2_kg": np.round(absorption)}
    write_table(folder / "black_carbon.csv", notes, columns)
