"""What jaxrt 0.1.0 stored still opens, and what it offered is still there. See store.py."""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from interface import interface
from numpy.testing import assert_allclose, assert_array_equal

import jaxrt
from jaxrt.cli import main
from jaxrt.io import read_fits, read_result

FOLDER = Path(__file__).parent


def stored(name, variable):
    with netCDF4.Dataset(FOLDER / name) as file:
        return np.asarray(file[variable][:])


def required(arguments):
    return {x.strip("*") for x in arguments if not x.endswith("=")}


def test_every_name_argument_and_flag_is_kept():
    released, now = json.loads((FOLDER / "interface.json").read_text()), interface()
    assert not released.keys() - now.keys()
    for name, arguments in released.items():
        before, after = arguments.split(), now[name].split()
        by_place = [x.rstrip("=") for x in before if not x.startswith("*")]
        assert [x.rstrip("=") for x in after[: len(by_place)]] == by_place, name
        assert {x.strip("*=") for x in before} <= {x.strip("*=") for x in after}, name
        assert required(after) <= required(before), name


@pytest.mark.parametrize("name", ["result.nc", "result.csv"])
def test_a_result_opens_and_is_drawn(name, tmp_path):
    result = read_result(FOLDER / name)
    assert result["column"].values.tolist() == ["007", "B"]
    for variable in ("albedo", "transmittance"):
        assert_allclose(result[variable], stored("result.nc", variable))
    main(["plot", str(FOLDER / name), "-o", str(tmp_path / "result.svg")])
    assert "007" in (tmp_path / "result.svg").read_text()


@pytest.mark.parametrize("name", ["fit.nc", "fit.csv"])
def test_a_fit_opens(name):
    fits = read_fits(FOLDER / name)
    assert (fits["surface"].item(), fits["status"].item()) == ("ponded_ice", "ok")
    assert_allclose(fits["fitted"], stored("fit.nc", "fitted"))


def test_a_brdf_table_opens():
    table = jaxrt.read_brdf_table(FOLDER / "brdf_table.nc")
    for name in ("coefficients", "transmittance", "inner_albedo"):
        assert_array_equal(getattr(table, name), stored("brdf_table.nc", name))
    assert table.refractive_index == 1.31


@pytest.mark.parametrize("version", [1, 2])
def test_an_unfinished_run_is_explained_and_left(tmp_path, capsys, version):
    folder = shutil.copytree(FOLDER / "result.nc.unfinished", tmp_path / "result.nc.unfinished")
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": version}))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    options = ["--solver", "delta-eddington", "--wavelengths", "450,650,850"]
    with pytest.raises(SystemExit):
        main(["run", str(FOLDER / "columns.csv"), "-o", str(tmp_path / "result.nc"), *options])
    assert "another version of jaxrt" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
