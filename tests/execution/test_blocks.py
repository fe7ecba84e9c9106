"""Calls outside `jit`, which run in blocks, against the one executable that `jit` makes of them."""

import collections

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.execution import _executables, _plan
from jaxrt.execution.cache import _store

SOLVER = jaxrt.Toon()


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(_store, "_store", None)
    monkeypatch.setattr(_executables, "_executables", collections.OrderedDict())


def snowy_ice(snow_m, **more):
    snow, ice = jaxrt.Snow(snow_m, 300, 200), jaxrt.SeaIce(1.5, -8, 5, 900)
    return jaxrt.Scene(snow=snow, ice=ice, **more)


def assert_same(found, expected):
    assert jax.tree.structure(found) == jax.tree.structure(expected)
    for ours, theirs in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
        assert isinstance(ours, jax.Array)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert_allclose(ours, theirs, rtol=1e-11, atol=1e-14)


def test_other_sizes_compile_nothing_and_other_layers_no_solver(compilations):
    def albedo(scene, mu0, wavelength_nm):
        return jaxrt.spectrum(scene, jaxrt.Illumination(mu0), wavelength_nm, SOLVER).albedo

    albedo(snowy_ice([[0.0], [0.01], [0.1]]), 0.5, np.arange(350, 1500, 10))
    assert "jit(_solve)" in compilations
    compilations.clear()
    assert albedo(snowy_ice([[0.1]] * 7), 0.5, np.arange(400, 900, 7)).shape == (7, 72)
    assert albedo(snowy_ice(0.1), [0.3, 0.4], 500).shape == (2,)
    assert compilations == []
    albedo(snowy_ice([0.1, 0.2, 0.3], pond=jaxrt.Pond(0.0)), 0.5, 500)
    assert "jit(_pose_spectrum)" in compilations and "jit(_solve)" not in compilations


def test_other_numbers_of_typical_scenes_compile_nothing(compilations):
    thin = jaxrt.typical_scene([0.1, 0.2], 0.05)
    compilations.clear()
    many = jaxrt.typical_scene(np.linspace(0.1, 3, 300).reshape(3, 100), 0.05)
    assert compilations == []
    assert many.batch_shape == (3, 100)
    assert_allclose(many.ice.salinity_ppt[0, 0], thin.ice.salinity_ppt[0])


@pytest.mark.parametrize("is_large", [False, True])
def test_blocks_give_the_results_of_one_executable(monkeypatch, compilations, is_large):
    if is_large:
        for name, value in {
            "_LARGE_S": 0,
            "_CHEAP_ROW_S": 0,
            "_LAYER_SOLVES_IN_MEMORY": 400,
        }.items():
            monkeypatch.setattr(_plan, name, value)
    nm = np.linspace(400, 1400, 41)
    tinted = jaxrt.Pond(0.0, absorbers=[jaxrt.TabulatedAbsorber([400, 900], [1.0, 0.1])])
    scene = snowy_ice(np.array([0, 0.01, -1, 0.1, 0.2, 0.3]).reshape(2, 3, 1), pond=tinted)
    light = jaxrt.SpectralIllumination([0.2, 0.5, 0.9], nm / 1000, 0.3)

    def call(scene, light):
        return jaxrt.spectrum(scene, light, nm, SOLVER, throw=False)

    found = call(scene, light)
    assert ("jit(_spectrum)" in compilations) == is_large
    assert_same(found, jax.jit(call)(scene, light))
    assert (found.status[0, 2] == jaxrt.Status.BAD_THICKNESS).all()


def slab_albedo():
    layers = jaxrt.Layers(np.float32([0.1, 0.2]), [1.0, 2.0], jaxrt.HenyeyGreenstein(0.8))
    return jaxrt.fluxes(jaxrt.Column(layers), jaxrt.Illumination(0.5), SOLVER).albedo


@pytest.mark.parametrize(("mode", "name"), [("auto", "_solve"), ("fast", "solve_fluxes")])
def test_a_thousand_identical_calls_give_identical_bits_and_compile_once(compilations, mode, name):
    with jaxrt.compile_mode(mode):
        first = slab_albedo()
        assert compilations.count(f"jit({name})") == 1 and first.dtype == np.float32
        compilations.clear()
        assert {slab_albedo().tobytes() for _ in range(999)} == {first.tobytes()}
    assert compilations == []
    assert_allclose(first, jax.jit(slab_albedo)(), rtol=1e-6)


def test_a_mode_holds_within_its_context_alone():
    small, large = (_plan.Work((n,), [_plan.Solves(1, (8, 14), (2, 6))]) for n in (10, 10**6))

    def plans():
        return [(plan.is_large, plan.rows) for plan in map(_plan.plan_for, (small, large))]

    with jaxrt.compile_mode("fast"):
        with jaxrt.compile_mode("quick"):
            assert plans() == [(False, 112), (False, 112)]
        assert plans() == [(True, None), (True, 1792)]
    assert plans() == [(False, 112), (True, 1792)]
    with pytest.raises(ValueError, match='"auto", "quick" or "fast"'), jaxrt.compile_mode("slow"):
        pass
