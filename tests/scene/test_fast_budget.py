"""The budget's short cuts, against whole columns that `fluxes` solves one by one."""

import dataclasses

import jax
import numpy as np
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.execution import compiled
from jaxrt.scene._sky import layers_by_term

SOLVER = jaxrt.DiscreteOrdinates(2)
# More suns than the air's table has, down to the horizon.
ZENITH_DEG = np.append(np.linspace(0, 88, 40), [89, 89.9, 89.999])


def test_many_suns_on_padded_and_dark_layers_give_the_whole_columns_light():
    # In these bands the gases have no lines, so one column holds the same problem.
    bands = jaxrt.Bands([300, 330, 400, 440])
    air = jaxrt.Atmosphere.standard(
        "subarctic_winter", water_vapour_kg_m2=0, clouds=jaxrt.WaterCloud(water_content_g_m3=0.01)
    )
    count = len(ZENITH_DEG)
    # No column has a pond, and no light gets through the soot of any.
    snow = jaxrt.Snow(
        np.linspace(0, 0.05, count)[:, None] * np.array([[1, 0, 0]]) + np.array([[0, 0, 0.5]]),
        300,
        200,
        black_carbon_ng_g=[0, 0, 1e5],
    )
    ice = jaxrt.SeaIce([0.5, 0.5], -5, 5, 900)
    scene = jaxrt.Scene(atmosphere=air, snow=snow, pond=jaxrt.Pond(0.0), ice=ice)
    found = jax.device_get(jax.jit(jaxrt.budget)(scene, ZENITH_DEG, SOLVER, bands=bands))

    top = scene.layer_names.count("atmosphere")
    mu0 = np.cos(np.radians(ZENITH_DEG))[:, None]
    nm, band, share = bands.nodes
    # A band has the mean absorption of its ozone, and not that at its node.
    by_term = jaxrt.scene_column(scene, nm[bands.terms.node])
    own = np.array(by_term.above.absorption)
    own[..., :top] = compiled(layers_by_term)(air, nm, bands.terms).absorption
    by_term = dataclasses.replace(by_term, above=dataclasses.replace(by_term.above, absorption=own))
    whole = jax.device_get(jaxrt.fluxes(by_term, jaxrt.Illumination(mu0, 1361 * mu0), SOLVER))

    def summed(x):
        return np.einsum("t,ctl->cl", share[bands.terms.node] * bands.terms.weight, x)

    assert band.tolist() == [0, 1, 1, 2]
    assert_allclose(found.levels.down, summed(whole.down), atol=1e-4)
    assert_allclose(found.levels.up, summed(whole.up), atol=1e-4)
    assert_allclose(found.levels.direct, summed(whole.direct), atol=1e-4)
    assert_allclose(found.layer_absorbed, summed(whole.absorbed), atol=1e-4)
    assert (found.transmitted == 0).all()
    assert (summed(whole.down)[:, -2] < 1e-14).all()

    # Spherical air takes in light through its sides, and more of it the lower the sun.
    assert_allclose(found.incoming, found.reflected + sum(found.absorbed.values()), atol=1e-4)
    through_sides = found.incoming / found.levels.down[:, 0] - 1
    assert abs(through_sides[0]) < 1e-6
    assert (np.diff(through_sides) > 0).all()


def test_a_skipped_layer_keeps_the_gradient_of_its_thickness():
    @jax.jit
    @jax.value_and_grad
    def albedo(snow_m):
        scene = jaxrt.Scene(snow=jaxrt.Snow(snow_m, 300, 200), bottom=jaxrt.Lambertian(0.2))
        return jaxrt.spectrum(scene, jaxrt.Illumination(0.5), 500, SOLVER).albedo

    (bare, slope), (dusted, _) = albedo(0.0), albedo(1e-10)
    assert_allclose(bare, 0.2)
    assert_allclose(slope, (dusted - bare) / 1e-10, rtol=1e-5)
