"""What a GPU and a small job run, against a large job on the CPU.

`make gpu` compiles for a real GPU.
"""

import re

import jax
import numpy as np
import pytest
from columns import ABOVE, LAYERS, batch_of, random_inputs, solve
from efforts import run
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.kernels import (
    COMPACT,
    _hints,
    _jacobi,
    _tuning,
    across_lanes,
    interp,
    inverse,
    product_eigen,
    tuned_as,
)
from jaxrt.solvers import prepare
from jaxrt.solvers.ordinates import sides_of
from jaxrt.solvers.ordinates._modes import modes_of

HARD = [
    {"absorption": 0.0},
    {"absorption": 0.0, "scattering": 1e5, "bottom": 1.0},
    {"scattering": 0.0},
    {"absorption": [0.0, 0.05, 0.0, 0.1, 0.2], "scattering": [0.0, 0.8, 0.0, 1.0, 3.0]},
    {"absorption": 30.0},
    {"g": 0.999},
    {"index": 1.0001},
    {"mu0": 1e-3},
    {"mu0": 1.0},
]


def hard_inputs():
    """The hard cases, and then random columns."""
    hard, inputs = batch_of(HARD), random_inputs(0)
    return {name: np.r_[hard[name][: len(HARD)], x[len(HARD) :]] for name, x in inputs.items()}


@pytest.fixture(scope="module")
def on_a_cpu():
    return jax.jit(solve)(hard_inputs())


@pytest.mark.parametrize(
    ("streams", "dtype", "slope_variance", "tolerance"),
    [(16, np.float64, None, 1e-10), (16, np.float32, None, 1e-4), (6, np.float64, 0.03, 1e-10)],
)
def test_a_small_job_gives_the_values_of_a_large_one(streams, dtype, slope_variance, tolerance):
    inputs = hard_inputs() | {"slope_variance": slope_variance}
    inputs["absorption"][-2] = np.nan
    inputs = jax.tree.map(lambda x: np.asarray(x, dtype), inputs)

    def call(inputs):
        return solve(inputs, jaxrt.DiscreteOrdinates(streams), throw=False)

    small, large = run(call, inputs, effort="quick"), jax.jit(call)(inputs)
    assert np.flatnonzero(small.status).tolist() == [len(small.status) - 2]
    for ours, theirs in zip(*map(jax.tree.leaves, (small, large)), strict=True):
        assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(
    ("streams", "dtype", "index"),
    [(32, np.float32, 1.0001), pytest.param(96, np.float64, 1 + 1e-12, marks=pytest.mark.slow)],
)
def test_grazing_streams_spoil_no_column_that_is_solved_alone(streams, dtype, index):
    """An index near 1 bends nothing, so the same slab without a surface is the reference."""
    layers = jaxrt.Layers(dtype([1e-3]), dtype([1e4]), jaxrt.HenyeyGreenstein(dtype(0.85)))
    slab, light = jaxrt.Column(below=layers, refractive_index=dtype(index)), jaxrt.Illumination(0.5)
    expected = jaxrt.fluxes(jaxrt.Column(layers), light).albedo
    arguments = slab, light, jaxrt.DiscreteOrdinates(streams)
    for effort in ("quick", "fast"):
        found = run(jaxrt.fluxes, *arguments, effort=effort)
        assert_allclose(found.albedo, expected, atol=2e-5)


def test_a_small_job_has_no_fences_and_gives_lapack_no_batch_on_which_it_would_deadlock():
    for size in (3, 5, 28):
        a = jax.ShapeDtypeStruct((size, size, 1001), float)
        with tuned_as(COMPACT):
            program = jax.jit(product_eigen).lower(a, a).as_text()
        batches = re.findall(r"@lapack_.* : \(tensor<(\d+)x", program)
        assert len(batches) == 3 and "inlineable" not in program
        # From 200,000 operations on, jaxlib shares a batch among threads.
        assert all(int(batch) == 1 or int(batch) * 20 * size**3 < 200_000 for batch in batches)


def test_an_accelerator_gives_the_same_values_and_their_gradient(on_a_cpu, accelerator):
    def light(inputs):
        found = solve(inputs)
        each = found.albedo + found.transmittance + found.absorbed[:, ABOVE]
        return each.sum(), (each, found)

    inputs = hard_inputs()
    lowered = jax.jit(jax.grad(light, has_aux=True)).lower(inputs)
    assert "stablehlo.case" not in lowered.as_text()
    program = lowered.compile()
    gradient, (each, found) = program(inputs)
    assert not found.status.any()
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(on_a_cpu), strict=True):
        assert_allclose(ours, np.asarray(theirs), rtol=1e-8, atol=1e-11)

    # One-sided differences of second order, since many of these inputs lie on a bound.
    inward = {"absorption": 1e-7, "scattering": 1e-6, "g": -1e-7, "index": 1e-8}
    for name, step in (inward | {"bottom": -1e-7, "mu0": -1e-7}).items():
        near, far = (program(inputs | {name: inputs[name] + k * step})[1][0] for k in (1, 2))
        slope = gradient[name].reshape(len(each), -1).sum(axis=1)
        expected = (4 * near - far - 3 * each) / (2 * step)
        # Under 1e5 optical depths of white, the light is far from linear over such a step.
        assert_allclose(np.delete(slope, 1), np.delete(expected, 1), 1e-3, 1e-5, err_msg=name)
        assert np.isfinite(slope[1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_fixed_rotations_suffice_for_any_layer(accelerator, dtype):
    rng, shape = np.random.default_rng(1), (300, LAYERS)
    coalbedo = np.where(rng.random(shape) < 0.5, 10 ** rng.uniform(-9, 0, shape), rng.random(shape))
    g = np.where(
        rng.random(shape) < 0.5, 1 - 10 ** rng.uniform(-3, 0, shape), rng.random(shape) - 0.6
    )
    layers = jaxrt.Layers(coalbedo, 1 - coalbedo, jaxrt.HenyeyGreenstein(g))
    column = jaxrt.Column(layers, layers, 1 + 10 ** rng.uniform(-6, 0, shape[0]))

    def left_times_right(problem):
        sides = sides_of(problem, (8, 14), problem.mu0[None])
        modes = (modes_of(side.basis, side.optics) for side in sides)
        return [(x.w[:, :, :, None] * x.u[:, :, None]).sum(axis=1) for x in modes]

    @jax.jit
    def products(column, light):
        problem = prepare(column, light, jaxrt.DiscreteOrdinates(), 0)[0]
        return across_lanes(left_times_right, problem, 1)

    for found in products(
        *jax.tree.map(lambda x: x.astype(dtype), (column, jaxrt.Illumination(0.5)))
    ):
        tolerance = 3e-5 if dtype == np.float32 else 1e-11
        assert_allclose(found - np.eye(found.shape[-1]), 0, atol=tolerance)


def test_rotations_that_have_not_converged_fail_their_column_alone(accelerator, monkeypatch):
    monkeypatch.setattr(_jacobi, "fixed_steps", lambda *_: 2)
    # An absorber's matrices are diagonal, and need no rotation.
    layers = jaxrt.Layers([[0.1], [0.1]], [[0.0], [5.0]], jaxrt.HenyeyGreenstein(0.8))
    solver = jaxrt.DiscreteOrdinates(12)
    found = jax.jit(jaxrt.fluxes)(jaxrt.Column(layers), jaxrt.Illumination(0.5), solver)
    assert found.status.tolist() == [jaxrt.Status.OK, jaxrt.Status.SOLVER_FAILED]
    assert_allclose(found.transmittance, [np.exp(-0.2), np.nan])


def test_chunks_fit_the_memory_of_an_accelerator(accelerator, monkeypatch):
    monkeypatch.setattr(_tuning, "WORKING_BYTES", 2**20)
    a = np.eye(4) + np.random.default_rng(0).uniform(0, 0.1, (30_001, 4, 4))

    def trace_of_inverse(a):
        return across_lanes(lambda x: sum(inverse(x)[i, i] for i in range(4)), a, 1)

    program = jax.jit(trace_of_inverse).lower(a).compile()
    assert program.memory_analysis().temp_size_in_bytes < 2 * 2**20 < a.nbytes
    assert_allclose(program(a), np.linalg.inv(a).trace(axis1=1, axis2=2), rtol=1e-12)


def test_an_accelerator_interpolates_as_numpy_does(accelerator):
    known, values = np.array([1.0, 2, 4, 8]), np.array([3.0, -1, 0, 5])
    x = np.array([0, 1, 1.5, 2, 5, 8, 9, np.nan])
    assert_allclose(interp(x, known, values), np.interp(x, known, values))


@pytest.mark.parametrize("count", [66, 83, 413])
def test_a_small_job_interpolates_as_numpy_does(count):
    rng = np.random.default_rng(0)
    known, values = np.sort(rng.random(count)), rng.random(count)
    x = np.r_[known, rng.uniform(-0.1, 1.1, 2000), np.nan]
    found = run(lambda x: interp(x, known, values), x, effort="quick")
    assert_allclose(found, np.interp(x, known, values), atol=1e-12)


def test_a_program_that_is_traced_on_a_cpu_exports_for_cuda_without_hints():
    def both(inputs):
        return solve(inputs, jaxrt.DiscreteOrdinates(2)), solve(inputs, jaxrt.DeltaEddington())

    module = jax.export.export(jax.jit(both), platforms=["cuda"])(random_inputs(0)).mlir_module()
    assert "custom_call" not in module
    assert "inlineable" not in module


def test_an_untested_jax_gets_a_warning_and_no_hints(monkeypatch):
    a = np.eye(3)[..., None] + np.random.default_rng(0).uniform(0, 0.1, (3, 3, 7))
    layers = jaxrt.Layers([0.1], [1.0], jaxrt.HenyeyGreenstein(0.5))

    def program(a):
        found = jaxrt.fluxes(jaxrt.Column(layers), jaxrt.Illumination(0.5), jaxrt.Toon())
        return inverse(a), found.albedo + found.absorbed.sum() + found.transmittance

    monkeypatch.setattr(_hints, "TESTED_JAXLIB", ((0, 1),))
    _hints.hints_are_tested.cache_clear()
    try:
        with pytest.warns(RuntimeWarning, match="but slower"), jax.numpy_rank_promotion("allow"):
            lowered = jax.jit(program).lower(a)
    finally:
        _hints.hints_are_tested.cache_clear()
    assert "inlineable" not in lowered.as_text()
    inverted, energy = lowered.compile()(a)
    assert_allclose(inverted.T, np.linalg.inv(a.T), rtol=1e-12)
    assert_allclose(energy, 1, rtol=1e-12)
