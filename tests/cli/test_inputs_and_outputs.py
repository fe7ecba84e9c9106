"""From model output to a result that passes CF's checker, and runs that lose and mix nothing."""

import json
from pathlib import Path

import jax.monitoring
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from numpy.testing import assert_allclose

import jaxrt
from jaxrt import DeltaEddington, datasets
from jaxrt.batch import AbstractColumnJob
from jaxrt.batch._unfinished import Unfinished
from jaxrt.cli import main
from jaxrt.execution import _machine

QUICK = ["--solver", "delta-eddington", "--wavelengths", "450,800"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text("a,ice_thickness,snow_depth,snow_on_ridge_m\n3,1,0,1\n4,2,0,1\n")
    return tmp_path


def run(*options):
    main(["run", "in.csv", "-o", "out.nc", *QUICK, *options])


def refusal(capsys, *options):
    with pytest.raises(SystemExit):
        run(*options)
    return capsys.readouterr().err


def albedo(ice_m, snow_m):
    scene, light = jaxrt.typical_scene(ice_m, snow_m), jaxrt.Illumination(0.5)
    return np.asarray(jaxrt.spectrum(scene, light, [450.0, 800.0], jaxrt.DeltaEddington()).albedo)


def cf_faults(path):
    CheckSuite.load_all_available_checkers()
    options = {"output_filename": "cf.json", "output_format": "json"}
    ComplianceChecker.run_checker(path, ["cf:1.11"], 0, "normal", **options)
    found = json.loads(Path("cf.json").read_text())["cf:1.11"]
    faults = [x for level in ("high", "medium") for x in found[f"{level}_priorities"]]
    # CF would rather have the wavelength left of time and place, but does not demand it.
    return [text for x in faults for text in x["msgs"] if "recommended order" not in text]


def test_categories_in_several_files_give_one_result_that_keeps_its_bounds(capsys):
    dims, days = ("time", "nc", "x"), {"units": "days since 2005-01-01", "calendar": "noleap"}
    values = {"aicen": [0.5, 0, 0.2], "vicen": [0.5, 0, 0.6], "vsnon": [0, 0, 0.06]}
    for month, edges in enumerate(([151.0, 181], [181.0, 212])):
        coords = {
            "time": ("time", edges[1:], days | {"bounds": "time_bounds"}),
            "TLAT": ("x", [80.0], {"units": "degrees_north", "bounds": "corners"}),
            "TLON": ("x", [10.0], {"units": "degrees_east", "bounds": "absent"}),
        }
        bounds = {"time_bounds": (("time", "d2"), [edges]), "corners": (("x", "d2"), [[79.0, 81]])}
        variables = {name: (dims, np.reshape(x, (1, 3, 1))) for name, x in values.items()}
        xr.Dataset(variables | bounds, coords).to_netcdf(f"iceh.{month}.nc")
    main(["run", "iceh.1.nc", "iceh.0.nc", "-o", "out.nc", *QUICK])
    assert "3 thickness categories are weighted" in capsys.readouterr().out

    found = xr.load_dataset("out.nc", decode_times=False)
    expected = 0.5 * albedo(1, 0) + 0.2 * albedo(3, 0.3) + 0.3 * albedo(0, 0)
    assert_allclose(found["albedo"], [[expected]] * 2, rtol=1e-10)
    assert_allclose(found["layer_thickness"][0, 0, :2], [0.06 / 0.7, 1.1 / 0.7])
    assert_allclose(found[found["time"].bounds], [[151, 181], [181, 212]])
    assert_allclose(found[found["TLAT"].bounds], [[79, 81]])
    assert "'vicen'" in found.attrs["comment"]
    assert cf_faults("out.nc") == []


def test_the_result_of_a_table_passes_the_checker():
    rows = "column,ice_thickness,snow_depth,date,lat,lon\n007,1,0,2020-06-01,80,0\nB,1,0,,80,1\n"
    Path("in.csv").write_text(rows)
    run()
    assert xr.load_dataset("out.nc")["albedo"].sel(column="007").notnull().all()
    assert cf_faults("out.nc") == []


def test_inspect_says_what_a_run_says_and_compiles_nothing(capsys):
    Path("in.csv").write_text("ice_thickness,snow_on_floe_cm\n1,20\n")
    events = []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    main(["inspect", "in.csv"])
    said = capsys.readouterr()
    assert not events
    assert "--map snow_thickness_m=snow_on_floe_cm" in said.err and "no snow" in said.out
    main(["inspect", "in.csv", "--map", "snow_thickness_m=snow_on_floe_cm"])
    said = capsys.readouterr().out
    run("--map", "snow_thickness_m=snow_on_floe_cm")
    assert capsys.readouterr().out.startswith(said)
    # The run may find its program compiled, so a new one shows that the listener hears.
    jax.jit(lambda x: x + 1)(0)
    assert events
    Path("spectra.csv").write_text("wavelength,A,B\n400,0.9,0.5\n500,0.8,0.4\n")
    main(["inspect", "spectra.csv"])
    assert "2 spectra of albedo" in capsys.readouterr().out


def test_the_local_sun_asks_for_the_order_of_a_date(capsys):
    Path("in.csv").write_text("ice_thickness,date,lat,lon\n1,01/02/2020,80,0\n")
    assert "--dates day-first" in refusal(capsys, "--zenith", "local")


@pytest.mark.parametrize(
    "option",
    [["--map", "ice_thickness_m=a"], ["--set", "snow_thickness_m=1"], ["--period", "day"]],
)
def test_a_run_is_not_resumed_under_another_reading(capsys, monkeypatch, option):
    with monkeypatch.context() as patch:
        patch.setattr(Unfinished, "remove", lambda *_: None)
        run()
    assert "differs in" in refusal(capsys, "--overwrite", *option)


def test_a_second_run_to_one_output_is_refused(capsys, monkeypatch):
    save, said = Unfinished.save, []

    def save_while_another_starts(self, *arguments):
        monkeypatch.setattr(Unfinished, "save", save)
        said.append(refusal(capsys, "--zenith", "80"))
        save(self, *arguments)

    monkeypatch.setattr(Unfinished, "save", save_while_another_starts)
    run()
    assert "Another run is writing out.nc" in said[0]
    assert (xr.load_dataset("out.nc")["solar_zenith_angle"] == 60).all()


def test_an_output_that_appears_meanwhile_is_kept(capsys, monkeypatch):
    monkeypatch.setattr(AbstractColumnJob, "check", lambda *_: Path("out.nc").write_text("theirs"))
    assert "--overwrite" in refusal(capsys)
    assert Path("out.nc").read_text() == "theirs"


@pytest.mark.parametrize("name", ["notes.txt", "0.nc", "manifest.json"])
def test_a_folder_that_jaxrt_did_not_make_is_left(capsys, name):
    (mine := Path("out.nc.unfinished", name)).parent.mkdir()
    mine.write_text("{}")
    assert "jaxrt did not make it" in refusal(capsys)
    assert list(mine.parent.iterdir()) == [mine] and mine.read_text() == "{}"


def test_a_file_that_is_put_among_the_blocks_is_left(monkeypatch):
    save, mine = Unfinished.save, Path("out.nc.unfinished/notes.txt")
    monkeypatch.setattr(Unfinished, "save", lambda *x: (mine.write_text("mine"), save(*x)))
    run()
    assert list(mine.parent.iterdir()) == [mine]


def test_a_job_too_large_for_memory_is_refused_in_a_line(capsys, monkeypatch, folder):
    monkeypatch.setattr(_machine, "free_bytes", lambda: 2 * 10**9)
    Path("in.csv").write_text("medium,thickness_m\n" + "ice,0.001\n" * 1000)
    with pytest.raises(SystemExit):
        main(
            ["run", "in.csv", "-o", "out.nc", "--streams", "64", "--wavelengths", "300:1299.9:0.1"]
        )
    (line,) = capsys.readouterr().err.splitlines()
    assert "GB of memory, and 2 GB are free" in line
    assert [path.name for path in folder.iterdir()] == ["in.csv"]


@pytest.mark.slow
def test_shallow_columns_are_solved_without_the_layers_of_a_deep_one(monkeypatch):
    rows = "A,snow,0.1\nA,ice,1\n" + "deep,snow,0.0025\n" * 40 + "deep,ice,1\n"
    Path("in.csv").write_text(f"column,medium,thickness_m\n{rows}")
    monkeypatch.setattr(AbstractColumnJob, "block_size", lambda *_: 1)
    run()
    found = xr.load_dataset("out.nc")
    assert_allclose(found["albedo"][0], albedo(1, 0.1), rtol=1e-9)
    assert_allclose(found["albedo"] + found["absorbed"].sum("layer"), 1, rtol=1e-9)
    assert found["layer_name"].values.tolist()[-3:] == ["snow_40", "ice_1", "ocean"]
    assert_allclose(found["layer_thickness"][0, :-1], [0.1, *[0] * 39, 1])
    assert_allclose(found["absorbed"][0, :, 1:40], 0, atol=1e-15)


def test_a_fill_solves_the_gaps_and_names_stay_text():
    snow_m = [[np.nan, 0.05], [np.nan, 0.05]]
    grid = xr.Dataset(
        {"aicen": (("nc", "x"), np.full((2, 2), 0.5)), "vsnon": (("nc", "x"), snow_m)}
    )
    grid = grid.assign(vicen=grid["aicen"]).assign_coords(name=("x", [b"Alert", b"=Nord"]))
    grid.to_netcdf("in.nc")
    quick = ["--solver", "delta-eddington", "--wavelengths", "500"]
    main(["run", "in.nc", "-o", "out.csv", "--fill", "snow_thickness_m=0.1", *quick])
    table = pd.read_csv("out.csv")
    assert table["name"].tolist() == ["Alert", "'=Nord"] and set(table["status"]) == {"ok"}
    assert table["albedo"][0] == pytest.approx(table["albedo"][1])


def test_the_lazy_result_of_an_older_store_can_be_stored():
    grid = xr.Dataset({"sithick": ("x", [0.5, 1.0])}, {"x": [3, 4]})
    grid.to_zarr("in.zarr", zarr_format=2, consolidated=False)
    lazy = datasets.spectrum(xr.open_zarr("in.zarr", consolidated=False), [500], DeltaEddington())
    lazy.to_zarr("out.zarr", consolidated=False)
    assert xr.open_zarr("out.zarr", consolidated=False)["x"].values.tolist() == [3, 4]
