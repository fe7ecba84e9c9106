"""The command line, as a user meets it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.batch import AbstractColumnJob
from jaxrt.cli import main
from jaxrt.io import read_result

TABLE = """column,medium,thickness_m,temperature_c,salinity_ppt,density_kg_m3,grain_radius_um
=1+1,snow,0.08,,,300,200
=1+1,ice,0.5,-8,6,905,
[b]$\\x$,ice,0.3,0.1,3,,
[b]$\\x$,ice,0.4,-3,4,950,
"""
QUICK = ["--solver", "delta-eddington", "--wavelengths", "400:600:100"]


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(TABLE)
    return tmp_path / "in.csv"


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(arguments))
    assert stopped.value.code == 1
    return capsys.readouterr().err


def test_run_gives_the_spectrum_of_each_column(capsys):
    options = "--zenith", "45", "--diffuse", "0.25", "--set", "typical_laws=0"
    main(["run", "in.csv", "-o", "out.nc", *options, *QUICK])
    scene = jaxrt.Scene(snow=jaxrt.Snow(0.08, 300, 200), ice=jaxrt.SeaIce(0.5, -8, 6, 905))
    light = jaxrt.Illumination(0.5**0.5, 0.75, 0.25)
    expected = jaxrt.spectrum(scene, light, [400, 500, 600], jaxrt.DeltaEddington())
    found = xr.load_dataset("out.nc")
    assert found["albedo"].dims == ("column", "wavelength")
    assert_allclose(found["albedo"].sel(column="=1+1"), expected.albedo, rtol=1e-12)
    assert_allclose(found["transmittance"][0], expected.transmittance, rtol=1e-12)
    assert_allclose(found["albedo"] + found["absorbed"].sum("layer"), 1, rtol=1e-12)
    assert list(found["layer_name"]) == ["snow_1", "ice_1", "ice_2", "ocean"]
    said = capsys.readouterr().out
    for count in ("2 ok", "1 missing values", "1 layers at or above", "1 layers denser"):
        assert count in said


def test_csv_holds_the_same_and_labels_stay_text(tmp_path):
    for name in ("out.nc", "out.csv"):
        main(["run", "in.csv", "-o", name, *QUICK])
        main(["plot", name, "-o", f"{name}.svg"])
        assert "[b]" in (tmp_path / f"{name}.svg").read_text()
    rows, expected = pd.read_csv("out.csv"), xr.load_dataset("out.nc")
    assert list(rows["column"].unique()) == ["'=1+1", "[b]$\\x$"]
    assert_allclose(rows["albedo"], expected["albedo"].values.ravel())
    assert_allclose(rows["absorbed_ice_2"], expected["absorbed"][..., 2].values.ravel())


@pytest.mark.parametrize("name", ["out.nc", "out.csv", "out.zarr"])
def test_labels_follow_their_columns_through_many_blocks(table, monkeypatch, name):
    monkeypatch.setattr(AbstractColumnJob, "block_size", lambda *_: 1)
    main(["run", "in.csv", "-o", name, *QUICK])
    found = read_result(table.with_name(name))["albedo"].sel(wavelength=500)
    assert found.sel(column="[b]$\\x$") < 0.8 < found[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("905", "0.92"), [], "density_kg_m3[0] is 0.92, outside the allowed range [200, 1050]"),
        (("905", "0.92"), [], "It looks like g/cm3"),
        (("-8", "263"), [], "column =1+1: SeaIce.temperature_c[0] is 263"),
        (("", ""), ["--wavelengths", "5e-7"], "metres"),
        (("", ""), ["--wavelengths", "400:300:10"], "start:stop:step"),
        (("", ""), ["--wavelengths", "300:4000:0.1"], "1 to 10000 wavelengths"),
        (("", ""), ["--streams", "7"], "must be even"),
        (("", ""), ["--streams", "1000"], "from 2 to 256"),
        (("", ""), ["--zenith", "-5"], "from 0 to 180"),
        (("", ""), ["--zenith", "noon"], "degrees or the word local"),
        (("", ""), ["--zenith", "local"], "latitude"),
        (("", ""), ["--diffuse", "30"], "from 0 to 1"),
        (("", ""), ["--set", "ocean_depth_m=deep"], "takes a number"),
        (("", ""), ["--map", "salinity_ppt=S"], "no heading 'S'"),
    ],
)
def test_bad_input_is_explained_before_anything_is_written(table, capsys, change, options, message):
    table.write_text(TABLE.replace(*change))
    assert message in refusal(capsys, "run", "in.csv", "-o", "out.nc", *options)
    assert list(table.parent.iterdir()) == [table]


def test_no_file_is_overwritten_unasked(table, tmp_path, capsys):
    (tmp_path / "out.nc").write_text("precious")
    (tmp_path / "folder.zarr").mkdir()
    assert "--overwrite" in refusal(capsys, "run", "in.csv", "-o", "out.nc")
    assert "is the input" in refusal(capsys, "run", "in.csv", "-o", "in.csv", "--overwrite")
    assert "no Zarr store" in refusal(capsys, "run", "in.csv", "-o", "folder.zarr", "--overwrite")
    assert (tmp_path / "out.nc").read_text() == "precious" and table.read_text() == TABLE
    for name in ("out.nc", "out.zarr", "out.zarr"):
        main(["run", "in.csv", "-o", name, "--overwrite", *QUICK])
    assert xr.load_dataset("out.nc")["albedo"].shape == (2, 3)


def test_plot_refuses_what_is_no_result(capsys):
    assert "is no result of jaxrt" in refusal(capsys, "plot", "in.csv")
    xr.Dataset(attrs={"format_version": 99}).to_netcdf("later.nc")
    assert "Upgrade jaxrt" in refusal(capsys, "plot", "later.nc")


def test_the_demo_ranks_its_surfaces(tmp_path, capsys):
    (tmp_path / "jaxrt-demo.png").write_text("precious")
    main(["demo"])
    rows = [line.split("│")[1:-1] for line in capsys.readouterr().out.splitlines() if "│" in line]
    albedo = {row[0].strip(): float(row[2]) for row in rows}
    order = "snow on ice", "melting bare ice", "melt pond", "open water"
    assert (np.diff([albedo[name] for name in order]) < 0).all()
    # Fresnel's reflectance of sea water at 60 degrees.
    assert albedo["open water"] == pytest.approx(0.061, abs=0.002)
    assert (tmp_path / "jaxrt-demo.png").read_text() == "precious"
    assert (tmp_path / "jaxrt-demo-2.png").stat().st_size > 10_000


def test_importing_changes_no_setting_and_loads_no_edge_package(pytestconfig):
    program = """
import sys, jax
before = dict(jax.config.values)
from jaxrt import *
assert all(jax.config.values[name] == value for name, value in before.items())
edges = {"xarray", "pandas", "matplotlib", "netCDF4", "rich", "cyclopts", "dask"}
assert not edges & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=pytestconfig.rootpath)
