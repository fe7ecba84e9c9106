"""The solver that skips empty layers and shares modes between equal ones, against the plain one."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.kernels import across_lanes, map_distinct
from jaxrt.solvers import trimmed

SOLVER, SUN = jaxrt.DiscreteOrdinates(6), jaxrt.Illumination(0.6, 1.0, 0.5)
# The coalbedo and the asymmetry of each material. The last is the stand-in for an empty layer.
MATERIALS = np.array([[1e-3, 0.9], [0.2, 0.7], [1e-3, 0.9 + 1e-9], [1.001e-3, 0.9], [0, 0]])
COLUMNS = [
    ([0, 0, 1, 1], [1, 2, 3, 4]),
    ([0, 1, 1, 0], [1, 2, 3, 4]),
    ([0, 1, 0, 1], [0, 0, 3, 4]),
    ([0, 1, 0, 0], [1, 0, 3, 0]),
    ([0, 2, 3, 3], [9, 9, 9, 9]),
    ([1, 1, 4, 4], [1e-30, 2, 1e-30, 4]),
    ([0, 0, 0, 0], [0, 0, 0, 0]),
]
KIND, DEPTH = (np.array(x) for x in zip(*COLUMNS, strict=True))


def light(solver, g, dtype=np.float64):
    coalbedo = MATERIALS[KIND, 0]
    optics = (x.astype(dtype) for x in (DEPTH * coalbedo, DEPTH * (1 - coalbedo)))
    layers = jaxrt.Layers(*optics, jaxrt.HenyeyGreenstein(g.astype(dtype)))
    found = jaxrt.fluxes(jaxrt.Column(layers, bottom=jaxrt.Lambertian(0.3)), SUN, solver)
    return jnp.concatenate([found.up, found.down, found.absorbed], axis=-1)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-13), (np.float32, 3e-6)])
def test_layers_that_repeat_or_nearly_do_give_the_plain_solvers_light(dtype, tolerance):
    solve, g = jax.jit(light, static_argnums=2), MATERIALS[KIND, 1]
    found = solve(trimmed(SOLVER, 1e-30), g, dtype)
    assert found.dtype == dtype
    assert_allclose(found, solve(SOLVER, g, np.float64), rtol=0, atol=tolerance)


def test_equal_layers_can_still_move_apart():
    @jax.jit
    def slope(solver):
        second = np.broadcast_to([0.0, 1, 0, 0], KIND.shape)
        return jax.jvp(lambda g: light(solver, g), (MATERIALS[KIND, 1],), (second,))[1]

    assert_allclose(slope(trimmed(SOLVER, 1e-30, is_forward=True)), slope(SOLVER), atol=1e-11)


def test_work_is_done_as_often_as_one_lane_has_new_layers():
    calls = []

    def doubled(_, layer):
        jax.debug.callback(lambda: calls.append(1))
        return 2 * layer

    def on_lanes(x):
        is_new = (x != 0) & (x != jnp.roll(x, 1, axis=0))
        return map_distinct(doubled, None, x, jnp.int32(4), is_new)

    layers = np.array([[1.0, 1, 1, 2], [3, 4, 4, 4], [0, 5, 0, 6]])
    found = jax.jit(lambda x: across_lanes(on_lanes, x, 1))(layers)
    assert found.tolist() == [[2, 2, 2, 4], [6, 8, 8, 8], [10, 10, 10, 12]]
    assert len(calls) == 2
