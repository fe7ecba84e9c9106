"""Executables on disk. Compilations are counted, and never timed."""

import copy
import functools
import logging
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.execution import _executables, fingerprint
from jaxrt.execution.cache import _environment, _store

MU0, RADIUS_UM = 0.1, 100.0
# Eqs. 12 and 13 of Dang et al. (2019).
FACTOR = (1.304 * MU0**2 - 0.631 * MU0 + 0.086) * -4 + 6.807 * MU0**2 - 3.338 * MU0 + 1.467


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(_store, "_store", None)
    jaxrt.use_cache(tmp_path)
    return tmp_path / "programs"


@pytest.fixture
def session(compilations, monkeypatch):
    """A call as in a new process. It gives the number of executables that were compiled."""

    def call(dtype=np.float64):
        monkeypatch.setattr(_executables, "_executables", type(_executables._executables)())
        _executables.jitted.cache_clear()
        compilations.clear()
        assert_allclose(jaxrt.low_sun_factor(dtype(MU0), dtype(RADIUS_UM)), FACTOR, rtol=1e-6)
        return len(compilations)

    return call


def test_an_executable_is_loaded_and_is_private(folder, session):
    assert [session(), session()] == [1, 0]
    assert [path.stat().st_mode & 0o77 for path in (folder, *folder.iterdir())] == [0, 0]


def test_nothing_is_written_unless_asked(monkeypatch, session):
    monkeypatch.setattr(_store, "_store", None)
    assert [session(), session()] == [1, 1]


def test_another_setting_or_machine_gets_another_executable(folder, session, monkeypatch):
    assert [session(), session(np.float32)] == [1, 1]
    with jax.default_matmul_precision("highest"):
        assert session() == 1
    monkeypatch.setenv("XLA_FLAGS", os.environ.get("XLA_FLAGS", "") + " ")
    assert session() == 1
    monkeypatch.setattr(_environment, "_machine", lambda: ("another processor",))
    assert [session(), session()] == [1, 0]


def test_a_changed_source_never_gets_stale_code(tmp_path):
    package = shutil.copytree(Path(jaxrt.__file__).parent, tmp_path / "jaxrt")
    program = f"import jaxrt; jaxrt.use_cache('.'); print(jaxrt.low_sun_factor({MU0}, {RADIUS_UM}))"

    def factor():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": "jax"}
        environment["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
        command = [sys.executable, "-c", program]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    os.utime(package / "_version.py", (4e9, 4e9))  # A date in the future changes nothing.
    assert_allclose(factor(), FACTOR, rtol=1e-6)
    assert len(list((tmp_path / "programs").iterdir())) == 1
    assert not list(tmp_path.glob("jax/*low_sun*"))
    source = package / "scene/climate/_low_sun.py"
    source.write_text(source.read_text().replace("1.467", "2.467"))
    assert_allclose(factor(), FACTOR + 1, rtol=1e-6)


def test_a_source_that_changed_since_the_import_is_not_stored(folder, session, monkeypatch):
    monkeypatch.setattr(_environment, "_IMPORTED", {})
    monkeypatch.setattr(
        _environment, "_source_digest", functools.cache(_environment._source_digest.__wrapped__)
    )
    with pytest.warns(UserWarning, match="source has changed") as said:
        assert [session(), session()] == [1, 1]
    assert len(said) == 1 and not list(folder.iterdir())


@pytest.mark.parametrize("module", [None, "mine", "jaxrt.media"])
def test_a_users_own_code_has_no_fingerprint(module):
    names = {} if module is None else {"__name__": module}
    exec("import equinox\nclass Snow(equinox.Module): value: float\ndef own(): pass", names)
    assert fingerprint([names["Snow"](1.0)]) is None
    assert fingerprint({"function": names["own"]}) is None
    assert fingerprint(functools.wraps(jaxrt.fluxes)(lambda: 0)) is None


def test_a_fingerprint_tells_classes_static_fields_and_arrays_apart():
    trees = [
        *(jaxrt.DiscreteOrdinates(4, below) for below in (6, 8)),
        *(kind(20, 0.1, 1000, 1000) for kind in (jaxrt.WaterCloud, jaxrt.IceCloud)),
        *(jaxrt.Snow(0.1, 300, 200, optics=optics) for optics in ("closed_form", "raisanen")),
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(8, np.float32), np.ones(4)),
        *(1, 1.0, True, "1", [1], (1,), [[1], 2], [[1, 2]], {"a": 1}, {"b": 1}),
        *(jaxrt.fluxes, jaxrt.spectrum, jaxrt.Status.SOLVER_FAILED),
    ]
    found = list(map(fingerprint, trees))
    assert len(set(found) - {None}) == len(trees)
    assert found == list(map(fingerprint, copy.deepcopy(trees)))


def test_an_executable_that_fails_to_load_is_named_once(folder, session, monkeypatch):
    session()
    monkeypatch.setattr(_store, "deserialize_and_load", lambda *_, **__: 1 / 0)
    with pytest.warns(UserWarning, match=r"failed to load \(ZeroDivisionError\)") as said:
        assert [session(), session()] == [1, 1]
    assert len(said) == 1


@pytest.mark.filterwarnings("ignore:A damaged file")
@pytest.mark.parametrize("damage", ["cut", "changed", "shared"])
def test_a_damaged_or_foreign_executable_is_replaced(folder, session, damage):
    session()
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    path.write_bytes({"cut": whole[:100], "changed": whole[:-1] + b"?", "shared": whole}[damage])
    path.chmod(0o666 if damage == "shared" else 0o600)
    assert [session(), session()] == [1, 0]


def test_the_cache_is_bounded_and_deletes_only_its_own_files(folder, session, monkeypatch):
    (folder / "notes.txt").write_text("mine")
    session()
    (first,) = folder.glob("*.executable")
    os.utime(first, (0, 0))
    monkeypatch.setattr(_store, "MOST_BYTES", 1.5 * first.stat().st_size)
    session(np.float32)
    assert sorted(path.suffix for path in folder.iterdir()) == [".executable", ".txt"]
    assert not first.exists()


def test_runs_that_share_a_cache_see_whole_executables(folder):
    arguments = (np.ones(3),)
    store, program = _store.Store(folder), jax.jit(lambda x: 2 * x).lower(*arguments)
    # JAX cannot save a program that came out of its own cache, which keeps none this small.
    program, loaded = program.compile(), []
    store.save("key", program)

    def work():
        for _ in range(20):
            store.save("key", program)
            loaded.append(store.load("key", arguments))

    threads = [threading.Thread(target=work) for _ in range(3)]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert len(loaded) == 60 and None not in loaded
    assert_allclose(loaded[-1](*arguments), 2)


def test_a_folder_that_cannot_serve_only_costs_time(tmp_path, monkeypatch, session):
    monkeypatch.setattr(_store, "_store", None)
    (tmp_path / "file").write_text("")
    (tmp_path / "programs").mkdir()
    (tmp_path / "programs").chmod(0o777)
    for home in (tmp_path / "file", tmp_path):
        with pytest.warns(UserWarning, match="not kept"):
            jaxrt.use_cache(home)
        assert session() == 1


def test_a_long_compilation_is_announced(session, caplog, monkeypatch):
    monkeypatch.setattr(_store, "_store", None)
    monkeypatch.setattr(_executables, "_MOMENT_S", 0)
    with caplog.at_level(logging.INFO, "jaxrt"):
        session()
    assert "Compiling" in caplog.text
