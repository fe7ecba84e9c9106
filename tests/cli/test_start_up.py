"""What a command loads and compiles before it answers. It is counted, and never timed."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import jaxrt.cli
from jaxrt.cli import main
from jaxrt.cli._retrieve import retrieve
from jaxrt.execution import _executables
from jaxrt.execution.cache import _store
from jaxrt.retrieval import FITTING_SOLVER

DEMO = str(Path(jaxrt.cli.__file__).with_name("demo_columns.csv"))


@pytest.mark.parametrize("arguments", [["--help"], ["retrieve", "--help"], ["run", "--zenit", "1"]])
def test_help_and_mistakes_load_neither_jax_nor_the_readers(arguments):
    program = (
        "import atexit, sys; from jaxrt.cli import main; "
        "atexit.register(lambda: print('loaded', {'jax', 'numpy', 'xarray'} & set(sys.modules))); "
        "main()"
    )
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
    assert done.stdout.endswith(b"loaded set()\n")
    assert (done.returncode == 0) == ("--help" in arguments)


def test_a_later_run_at_other_wavelengths_traces_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_store, "_store", None)
    monkeypatch.setattr(_executables, "_MOMENT_S", 0)

    def run(wavelengths):
        monkeypatch.setattr(_executables, "_executables", type(_executables._executables)())
        options = ["--wavelengths", wavelengths, "--solver", "toon", "--overwrite"]
        main(["run", DEMO, "-o", str(tmp_path / "out.nc"), *options])
        return capsys.readouterr()

    assert run("400,500").err.count("Compiling") == 1
    monkeypatch.setattr(_executables, "_compile", None)
    said = run("350:1000:10")
    assert "5 ok" in said.out and "Compiling" not in said.err


def test_the_default_solver_of_retrieve_is_that_of_the_library():
    defaults = inspect.signature(retrieve).parameters
    assert defaults["solving"].default.build() == FITTING_SOLVER


def test_the_readers_load_in_a_program_that_has_set_its_locale():
    program = (
        "from locale import *; own = setlocale(LC_NUMERIC, 'C.UTF-8'); import jaxrt.datasets; "
        "assert setlocale(LC_NUMERIC) == own"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
