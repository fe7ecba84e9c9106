"""The lane kernels against LAPACK, and `across_lanes` against plain broadcasting."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose

from jaxrt.kernels import across_lanes, inverse, product_eigen


def positive_definite(seed, size):
    roots = np.random.default_rng(seed).normal(size=(50, size, size + 2))
    return roots @ roots.swapaxes(1, 2)


@pytest.mark.parametrize(
    ("size", "is_accelerator"), [*itertools.product([1, 2, 5], [False, True]), (15, False)]
)
def test_inverse_and_eigensystem_match_lapack(request, size, is_accelerator):
    if is_accelerator:
        request.getfixturevalue("accelerator")
    a, b = positive_definite(0, size), positive_definite(1, size)
    inverted, (values, u, w) = across_lanes(lambda x: (inverse(x[0]), product_eigen(*x)), (a, b), 1)
    assert_allclose(inverted, np.linalg.inv(a), rtol=1e-9)
    assert_allclose(np.sort(values), np.sort(np.linalg.eigvals(a @ b).real), rtol=1e-9)
    assert_allclose(a @ b @ u, u * values[:, None], atol=1e-9 * values.max())
    assert_allclose(w.swapaxes(1, 2) @ u, np.broadcast_to(np.eye(size), a.shape), atol=1e-10)


def test_lanes_broadcast_batch_and_differentiate():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(7, 1, 3)), rng.normal(size=(1, 13))

    def on_lanes(x, y):
        return across_lanes(lambda xy: jnp.sin(xy[0] * xy[1][None]).sum(axis=0), (x, y), 2)

    assert_allclose(on_lanes(x, y), np.sin(x * y[..., None]).sum(axis=-1), atol=1e-14)
    mapped = jax.vmap(on_lanes, in_axes=(None, 2))(x, np.stack([y, 2 * y], axis=2))
    assert_allclose(mapped[1], np.sin(2 * x * y[..., None]).sum(axis=-1), atol=1e-14)
    assert on_lanes(x[:0], y).shape == (0, 13)
    check_grads(jax.jit(on_lanes), (x, y), order=2)


@pytest.mark.parametrize("jacobian", [jax.jacfwd, jax.jacrev])
def test_the_rows_and_columns_of_a_jacobian_share_one_primal_solution(jacobian):
    def on_lanes(x):
        return across_lanes(lambda x: jnp.sin(x.sum(axis=0))[None] * x, x, 0)

    x, slopes = np.random.default_rng(0).normal(size=(60, 3)), jax.jit(jax.vmap(jacobian(on_lanes)))
    total = x.sum(axis=1)[:, None, None]
    assert_allclose(slopes(x), np.sin(total) * np.eye(3) + np.cos(total) * x[..., None], atol=1e-14)
    # The outer of two loops is over the chunks of 60 lanes, and not of 180.
    text = slopes.lower(x).as_text()
    assert text.count("stablehlo.while") == 2
    assert "tensor<2x56x3x3xf64>" in text


def test_a_symbolic_batch_is_refused_with_the_remedy():
    batch = jax.ShapeDtypeStruct(jax.export.symbolic_shape("b"), float)
    with pytest.raises(ValueError, match="Export it for a fixed size"):
        jax.export.export(jax.jit(jax.vmap(lambda x: across_lanes(jnp.sin, x, 0))))(batch)


def test_a_lane_function_is_traced_once_for_its_shapes_its_value_and_its_gradient():
    traces = []

    def on_lanes(x):
        traces.append(x.shape)
        return jnp.sin(x)

    both = jax.value_and_grad(lambda x: across_lanes(on_lanes, x, 1).sum())
    x = np.linspace(0, 1, 200)
    assert_allclose(jax.jit(both)(x)[1], np.cos(x), rtol=1e-14)
    assert len(traces) == 1


def test_a_matrix_that_lanes_share_gives_the_same_eigensystem():
    # Two kinds of matrix, on the last axis as wavelengths are. One of the copies differs a little.
    a, b = (np.tile(positive_definite(seed, 5)[:2], (130, 1, 1, 1)) for seed in (0, 1))
    b[50, 1] *= 1 + 1e-8
    values, u, _ = across_lanes(lambda x: product_eigen(*x), (a, b), 2, by_likeness=True)
    assert_allclose(np.sort(values), np.sort(np.linalg.eigvals(a @ b).real), rtol=1e-10)
    assert_allclose(u @ u.swapaxes(2, 3), a, atol=1e-10)
    assert (np.diff(values[:100, 0]) > 0).all(), "only LAPACK sorts, so these were not shared"


def test_a_loop_compiles_whole_when_its_steps_are_large_enough_to_share_among_cores():
    a = np.eye(3)[..., None] + np.random.default_rng(0).uniform(0, 0.1, (3, 3, 100_000))
    with jax.numpy_rank_promotion("allow"):
        found = jax.jit(inverse)(a)
    assert_allclose(found.T, np.linalg.inv(a.T), rtol=1e-11, atol=1e-14)
