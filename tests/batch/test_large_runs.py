"""Stopping and going on, devices and clusters. Every way has to give the same numbers."""

import errno
import functools
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time

import jax
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import jaxrt
from jaxrt import datasets
from jaxrt.batch import BudgetJob, SpectrumJob
from jaxrt.batch._blocks import portable
from jaxrt.cli import main
from jaxrt.cli._execute import showing_progress
from jaxrt.io import Reading, describe

pytestmark = pytest.mark.optimised

OPTIONS = ["--solver", "delta-eddington", "--wavelengths", "400:899:1"]
COLUMNS = 3600


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    ice_m = np.random.default_rng(0).uniform(0.1, 3, (COLUMNS // 100, 100))
    path = tmp_path_factory.mktemp("large") / "ice.nc"
    labels = {"y": np.arange(len(ice_m)) * 25.0}
    xr.Dataset({"sithick": (("y", "x"), ice_m)}, coords=labels).to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def expected(source):
    """From one call on the whole grid, which shares nothing with the runner."""
    scene = jaxrt.typical_scene(xr.load_dataset(source)["sithick"].values[::7])
    light, solver = jaxrt.Illumination(0.5), jaxrt.DeltaEddington()
    return jaxrt.spectrum(scene, light, [400.0, 899.0], solver).albedo


def check(path, expected):
    options = {"consolidated": False} if path.suffix == ".zarr" else {}
    with xr.open_dataset(path, **options) as found:
        assert not found["status"].any() and found["albedo"].notnull().all()
        np.testing.assert_allclose(found["albedo"][::7, :, [0, -1]], expected, rtol=1e-11)
    assert [x.name for x in path.parent.iterdir()] == [path.name]


def command(source, output, *more):
    return ["run", str(source), "-o", str(output), *OPTIONS, *more]


def parts(output):
    return sorted(output.with_name(f"{output.name}.unfinished").glob("[0-9]*.nc"))


def wait_for_a_part(output, is_running):
    while not parts(output):
        assert is_running()
        time.sleep(0.005)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_goes_on(source, expected, tmp_path, capsys, stop):
    output = tmp_path / "out.nc"
    # A job in the background inherits a deaf ear for Ctrl-C.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    program = [sys.executable, "-c", f"{listen}; from jaxrt.cli import script; script()"]
    with subprocess.Popen([*program, *command(source, output)], stderr=subprocess.PIPE) as child:
        wait_for_a_part(output, lambda: child.poll() is None)
        child.send_signal(stop)
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode != 0 and not output.exists()

    other = tmp_path.with_name(f"{tmp_path.name}-other.nc")
    (2 * xr.load_dataset(source)).to_netcdf(other)
    for changed, reason in (
        (command(source, output, "--zenith", "50"), "differs in: zenith"),
        (command(other, output), "differs in: input"),
        (command(source, output, "--map", "ice_thickness_m=sithick [cm]"), "differs in: reading"),
    ):
        with pytest.raises(SystemExit):
            main(changed)
        assert reason in capsys.readouterr().err

    main(command(source, output))
    assert "Resuming after" in capsys.readouterr().err
    check(output, expected)


def test_ctrl_c_waits_for_the_file_that_is_being_written(source, tmp_path, monkeypatch):
    output, write = tmp_path / "out.nc", xr.Dataset.to_netcdf

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return write(*arguments, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(SystemExit):
        main(command(source, output))
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    (part,) = parts(output)
    assert xr.load_dataset(part)["albedo"].notnull().all()


def test_a_full_disk_leaves_no_output(source, expected, tmp_path, capsys, monkeypatch):
    output, synced = tmp_path / "out.nc", []

    def sync(_):
        synced.append(1)
        if len(synced) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", sync)
        main(command(source, output))
    assert "No space left" in capsys.readouterr().err
    assert len(parts(output)) == 2 and not output.exists()
    main(command(source, output))
    check(output, expected)


@pytest.mark.parametrize("damage", ["hole", "cut", "swap"])
def test_a_damaged_block_is_solved_again(source, expected, tmp_path, capsys, monkeypatch, damage):
    output = tmp_path / "out.nc"
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("jaxrt.batch._run.write_result", lambda *_: open(tmp_path))  # noqa: SIM115
        main(command(source, output))
    first, second = parts(output)[:2]
    whole = first.read_bytes()
    hole = whole[:200_000] + bytes(65536) + whole[265_536:]
    first.write_bytes({"hole": hole, "cut": whole[:20], "swap": second.read_bytes()}[damage])
    main(command(source, output))
    assert "damaged" in capsys.readouterr().err
    check(output, expected)


def test_a_large_grid_is_a_large_job_at_any_number_of_wavelengths():
    grid, columns = describe(xr.Dataset({"sithick": ("x", np.ones(200_000))}), Reading())
    for count in (1, 2, 66):
        job = SpectrumJob(
            jaxrt.Toon(), np.linspace(400, 900, count), 0.0, zenith=None, float64=True
        )
        plans = [job.on(columns).planned_for(x).plan for x in (grid.isel(x=slice(5)), grid)]
        assert [plan.is_large for plan in plans] == [False, True]


def test_several_devices_share_each_batch(source, expected, tmp_path):
    output = tmp_path / "out.nc"
    program = (
        "import jax; from jaxrt.cli import main; from jaxrt.execution._rows import _sharding; "
        "main(); print(_sharding().num_devices, 'devices')"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", program, *command(source, output)],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"},
    )
    assert b"3 devices" in said
    check(output, expected)


@pytest.fixture(scope="module")
def cluster():
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def test_a_cluster_gives_the_same_result(source, expected, tmp_path, cluster):
    output = tmp_path / "out.zarr"
    arguments = command(source, output, "--scheduler", cluster.scheduler_address)
    subprocess.run([sys.executable, "-m", "jaxrt", *arguments], check=True)
    check(output, expected)


def test_a_job_reaches_a_float32_worker_unrounded():
    air = jaxrt.Atmosphere.standard("subarctic_summer")
    job = BudgetJob(
        jaxrt.DeltaEddington(),
        air,
        jaxrt.Bands(),
        np.zeros(0),
        np.zeros(0),
        zenith=None,
        float64=True,
    )
    sent = pickle.dumps(portable(functools.partial(_arrays_of, job)))
    with jax.enable_x64(False):
        arrived = pickle.loads(sent)(None)
    for ours, theirs in zip(arrived, _arrays_of(job, None), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def _arrays_of(job, _):
    return [np.asarray(x) for x in jax.tree.leaves(job)]


@pytest.mark.slow
def test_a_cluster_computes_a_lazy_dataset(source, expected, cluster):
    with Client(cluster):
        grid = xr.load_dataset(source).chunk(y=20)
        found = datasets.spectrum(grid, np.arange(400, 900), jaxrt.DeltaEddington()).compute()
    np.testing.assert_allclose(found["albedo"][::7, :, [0, -1]], expected, rtol=1e-11)


def test_a_cluster_survives_a_killed_worker(source, expected, tmp_path, cluster):
    output, parts_at_kill = tmp_path / "out.zarr", []
    with Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))

    def kill():
        wait_for_a_part(output, lambda: not output.exists())
        os.kill(victim, signal.SIGKILL)
        parts_at_kill.append(len(parts(output)))

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    main(command(source, output, "--scheduler", cluster.scheduler_address))
    killer.join()
    assert 0 < parts_at_kill[0] < 10
    check(output, expected)


def test_a_slow_rate_is_not_shown_as_zero(capsys):
    with showing_progress("spectra") as report:
        report(0, 2)
        time.sleep(2.1)
        report(1, 2)
    assert re.search(r"1/2, 0\.\d+ spectra/s", capsys.readouterr().err)
