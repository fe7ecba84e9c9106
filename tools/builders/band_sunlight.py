"""The sunlight that the band schemes average with, from jaxrt's own atmosphere."""

from pathlib import Path

import jax
import numpy as np

import jaxrt

from .files import write_table

EDGES_NM = np.r_[250:1500:10, 1500:2600:20, 2600:4001:100]
ZENITH_DEG = 60.0
# Water at 0.2 g/m3 in droplets of 10 um has an optical depth of 10 in this many metres.
CLOUD_M = 320.0


def reaching_the_snow(profile: str, water_g_m3: float) -> np.ndarray:
    cloud = jaxrt.WaterCloud(10.0, water_g_m3, base_m=2000.0, thickness_m=CLOUD_M)
    air = jaxrt.Atmosphere.standard(profile, clouds=[cloud])
    # Light bounces between cloud and snow, which favours the wavelengths that both reflect.
    snow = jaxrt.Snow(thickness_m=10.0, density_kg_m3=300.0, grain_radius_um=100.0)
    scene = jaxrt.Scene(atmosphere=air, snow=snow, bottom=jaxrt.Lambertian(0.0))
    found = jaxrt.budget(scene, ZENITH_DEG, jaxrt.DiscreteOrdinates(4), bands=jaxrt.Bands(EDGES_NM))
    return np.asarray(found.bands.down[:, -2])


def band_sunlight(folder: Path) -> None:
    jax.config.update("jax_enable_x64", True)
    columns = {"lower_nm": EDGES_NM[:-1], "upper_nm": EDGES_NM[1:]}
    for profile in ("midlatitude_winter", "subarctic_summer"):
        columns[f"{profile}_clear"] = reaching_the_snow(profile, 0.0)
        columns[f"{profile}_cloudy"] = reaching_the_snow(profile, 0.2)
    notes = [
        "Sunlight on deep snow in W/m2 to each cell, computed by jaxrt for a sun at 60 degrees,",
        "under a clear sky and under a water cloud of optical depth 10",
    ]
    write_table(folder / "band_sunlight.csv", notes, columns)
