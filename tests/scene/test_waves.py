"""A rough surface in scenes: under the air, in band schemes, and from the wind of a file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxrt
import jaxrt.datasets
from jaxrt.cli import main

LOW_SUN = jaxrt.Illumination(np.cos(np.radians(75)))


@pytest.mark.slow
def test_the_air_solved_apart_gives_the_whole_rough_column():
    # At this wavelength the gases have no lines, so one column holds the same problem.
    air = jaxrt.Atmosphere.standard("subarctic_winter", water_vapour_kg_m2=0)
    scene = jaxrt.Scene(atmosphere=air, slope_variance=[0.003, 0.04])
    solver = jaxrt.DiscreteOrdinates(4)
    found = jaxrt.spectrum(scene, LOW_SUN, [420], solver)
    whole = jaxrt.fluxes(jaxrt.scene_column(scene, [420]), LOW_SUN, solver)
    for name in "up", "down", "direct", "absorbed":
        assert_allclose(getattr(found, name), getattr(whole, name), atol=1e-9)
    assert found.albedo[0, 0] > found.albedo[1, 0] + 0.01


def test_a_band_scheme_has_the_waves_of_the_spectrum():
    sea = jaxrt.Scene(slope_variance=[0, 0.04])
    bands = jaxrt.band_fluxes(sea, LOW_SUN.mu0, jaxrt.SnicarBands()).near_infrared_direct
    assert_allclose(bands.albedo, [0.21, 0.16], atol=0.005)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "cells.csv"
    cells = {"ice_fraction": [0, 0, 1, 0.25, 1], "wind_m_s": [0, 7, 7, 7, np.nan]}
    pd.DataFrame({"ice_thickness_m": 1.0, **cells}).to_csv(path, index=False)
    return path


def run(table, *options):
    output = table.with_name("result.csv")
    common = ["--wavelengths", "800", "--zenith", "75", "--solver", "delta-eddington"]
    main(["run", str(table), "-o", str(output), "--overwrite", *common, *options])
    return pd.read_csv(output).albedo.to_numpy()


def test_the_wind_of_a_file_roughens_its_open_water_alone(table, capsys):
    calm, windy, ice, mixed, ice_without_wind = run(table)
    assert "Cox & Munk" in " ".join("".join(capsys.readouterr()).split())
    # At 800 nm the sea is black. Random walks among facets give 0.21 and 0.16 for its surface.
    assert_allclose([calm, windy], [0.21, 0.16], atol=0.003)
    assert_allclose(ice, ice_without_wind, rtol=1e-6)
    assert_allclose(mixed, 0.25 * ice + 0.75 * windy, rtol=1e-6)


LOBE = "brdf --specular-fwhm 5 --streams 2 --view-zenith 0 --azimuth 0"


@pytest.mark.parametrize(
    "settings", ["run --solver four-stream", pytest.param(LOBE, marks=pytest.mark.slow)]
)
def test_settings_that_take_no_waves_leave_the_wind_of_a_file_out(table, settings, capsys):
    output, (command, *options) = table.with_name("result.csv"), settings.split()
    main(
        [command, str(table), "-o", str(output), "--wavelengths", "800", "--zenith", "75", *options]
    )
    assert "take no waves" in capsys.readouterr().out
    # Fresnel's reflectance of water at 75 degrees.
    assert_allclose(pd.read_csv(output).albedo[:2], 0.21, atol=0.003)


def test_the_scene_of_a_file_has_waves_only_where_nothing_covers_the_sea(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("ice_thickness_m,wind_m_s\n0,7\n1,7\n")
    assert_allclose(jaxrt.datasets.scene(path)[0].slope_variance, [0.03884, 0])


def test_no_slopes_in_float32_are_a_flat_sea_for_a_grazing_sun():
    def albedo(dtype, **rough):
        light, nm = jaxrt.Illumination(dtype([0.00175, 1e-6])), dtype([400, 1030, 2950])
        return jaxrt.spectrum(jaxrt.Scene(**rough), light, nm, jaxrt.DiscreteOrdinates(4)).albedo

    assert_allclose(albedo(np.float32, slope_variance=np.float32(0)), albedo(np.float64), atol=5e-6)
