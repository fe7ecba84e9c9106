"""Retrievals and training with a solver in the model."""

from collections import OrderedDict
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrt
from jaxrt import Parameter
from jaxrt.optics import validate

NM = np.linspace(400, 1300, 10)
SUN = jaxrt.Illumination(0.55)


def test_a_thousand_fits_converge_and_their_intervals_hold_the_truth(claim):
    """Under half a metre of snow, the albedo cannot tell how thick the old snow beneath is."""

    def model(v):
        snow = jaxrt.Snow(
            jnp.stack([v["top_m"], v["base_m"]], axis=-1),
            300.0,
            v["radius_um"][..., None],
            black_carbon_ng_g=v["soot_ng_g"][..., None],
        )
        scene = jaxrt.Scene(snow=snow, bottom=jaxrt.Lambertian(0.2))
        return jaxrt.spectrum(scene, SUN, NM, jaxrt.DiscreteOrdinates(streams=4)).albedo

    rng = np.random.default_rng(0)
    truth = {
        "radius_um": np.exp(rng.uniform(np.log(60), np.log(1000), 1000)),
        "soot_ng_g": rng.uniform(100, 1000, 1000),
        "top_m": rng.uniform(0.5, 1, 1000),
        "base_m": rng.uniform(0.1, 2, 1000),
    }
    noise = np.linspace(0.003, 0.008, len(NM))
    observed = np.array(jax.jit(model)(truth)) + noise * rng.normal(size=(1000, len(NM)))
    observed[rng.uniform(size=observed.shape) < 0.05] = np.nan
    unknown = {
        "radius_um": Parameter(200.0, 30.0, 3000.0),
        "soot_ng_g": Parameter(50.0, 0.0, 5000.0),
        "base_m": Parameter(1.0, 0.1, 2.0),
    }
    fit = jaxrt.retrieve(model, observed, noise, unknown | {"top_m": truth["top_m"]})
    held = {name: np.mean(abs(fit.values[name] - truth[name]) < fit.std[name]) for name in unknown}
    claim("1000 simulated snow spectra: grain radius within one sigma", held["radius_um"])
    claim("1000 simulated snow spectra: black carbon within one sigma", held["soot_ng_g"])
    assert fit.converged.mean() >= 0.99
    for name in ("radius_um", "soot_ng_g"):
        assert 0.63 <= held[name] <= 0.73
        assert not fit.unconstrained[name].any()
    assert fit.unconstrained["base_m"].all()
    assert fit.reduced_chi_square.mean() == pytest.approx(1, abs=0.06)


@pytest.mark.slow
def test_albedo_transmittance_and_a_profile_are_fitted_together_for_optical_properties():
    solver, optical_depths = jaxrt.DeltaEddington(), np.array([0.25, 0.5, 0.25])

    def model(v):
        phase = jaxrt.HenyeyGreenstein(0.9)
        layers = jaxrt.Layers(
            v["absorption"] * optical_depths, v["scattering"] * optical_depths, phase
        )
        found = jaxrt.fluxes(jaxrt.Column(above=layers), SUN, solver)
        return {"albedo": found.albedo, "through": found.transmittance, "profile": found.down[1:3]}

    truth = {"absorption": np.float64(0.3), "scattering": np.float64(40)}
    unknown = {name: Parameter(5.0, 1e-3, 1e3, log=True) for name in truth}
    exact = model(truth)
    alone = exact | {"through": np.nan, "profile": [np.nan, np.nan]}
    observed = {name: np.array([exact[name], alone[name]]) for name in exact}
    fit = jaxrt.retrieve(model, observed, 0.005, unknown)
    for name, value in truth.items():
        assert fit.values[name][0] == pytest.approx(value, rel=1e-4)
        assert not fit.unconstrained[name][0]
    assert fit.unconstrained["absorption"][1]
    np.testing.assert_allclose(fit.degrees_of_freedom, [2, 1])


def test_a_ready_model_takes_known_values_and_light_for_each_spectrum(monkeypatch, compilations):
    """A formula stands in for the solver, which the tests of the command use."""

    def formula(scene, light, wavelength_nm, solver):
        optical_depth = (scene.ice.thickness_m * scene.ice.scattering_per_m)[..., 0]
        path_m = scene.pond.depth_m / light.mu0
        albedo = optical_depth / (optical_depth + 30) * jnp.exp(-path_m * wavelength_nm / 1000)
        return SimpleNamespace(albedo=albedo)

    monkeypatch.setattr("jaxrt.retrieval._choice.spectrum", formula)
    # No other test may get the executables that hold the formula.
    monkeypatch.setattr("jaxrt.execution.cache._store._store", None)
    monkeypatch.setattr("jaxrt.execution._executables._executables", OrderedDict())
    mu0, thickness_m = np.array([[0.3], [0.6], [0.9]]), np.array([[0.5], [1.0], [2.0]])
    albedo = 60 * thickness_m / (60 * thickness_m + 30) * np.exp(-0.2 / mu0 * NM / 1000)

    def fit_first(count):
        known = {"ice_thickness_m": [0.5, 1.0, np.nan][:count], "calibration": 1.0}
        given = NM, albedo[:count], 1e-4, jaxrt.Illumination(mu0[:count, 0])
        return jaxrt.retrieve_surface(*given, surfaces="ponded_ice", parameters=known)

    fit = fit_first(3)
    assert fit.best.status.tolist() == [0, 0, jaxrt.Status.MISSING_INPUT]
    assert fit.scene.layer_names == ("pond", "ice")
    np.testing.assert_allclose(fit.scene.pond.depth_m[:2], 0.2, rtol=1e-3)
    np.testing.assert_allclose(fit.scene.ice.scattering_per_m[:2], 60, rtol=1e-3)

    assert compilations.count("jit(_fit)") == 1
    assert fit_first(2).choice.shape == (2,)
    assert compilations.count("jit(_fit)") == 1 and "jit(solve)" not in compilations
    with jaxrt.compile_mode("fast"):
        together = fit_first(3)
    assert compilations.count("jit(_fit)") == 2
    assert jax.tree.structure(fit) == jax.tree.structure(together)
    for ours, theirs in zip(*map(jax.tree.leaves, (fit, together)), strict=True):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9)


def test_random_scenes_are_allowed_and_physical():
    scene = jaxrt.random_scene(jax.random.key(0), (50, 60), dtype=jnp.float32)
    validate(scene)
    assert scene.batch_shape == (50, 60)
    assert {leaf.dtype for leaf in jax.tree.leaves(scene)} == {np.dtype("float32")}
    covers = [x.thickness_m[..., 0] > 0 for x in (scene.snow, scene.surface_layer, scene.pond)]
    assert (np.sum(covers, axis=0) == 1).all()
    np.testing.assert_allclose(np.mean(covers, axis=(1, 2)), 1 / 3, atol=0.03)
    phases, temperature_c = scene.ice.phases, np.asarray(scene.ice.temperature_c)
    assert not (phases.is_melted | phases.is_overdense).any()
    assert 0.002 < phases.air.min() < phases.air.max() < 0.08
    assert (np.diff(temperature_c[covers[0]]) > 0).all()
    assert (temperature_c[~np.asarray(covers[0])] > -1.8).all()
    assert jaxrt.random_scene(jax.random.key(0), surfaces="snow", ice_layers=2).layer_names == (
        "snow",
        "ice",
        "ice",
        "ocean",
    )
    with pytest.raises(ValueError, match="ponded_ice"):
        jaxrt.random_scene(jax.random.key(0), surfaces="pond")
