"""The coupled system and its energy budget.

Compiling is the cost, so the cases share one batch and the solver has four streams.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from claims import largest
from numpy.testing import assert_allclose

import jaxrt
from jaxrt import Atmosphere, Bands, Pond, Scene, SeaIce, Snow, Status, WaterCloud

SOLVER = jaxrt.DiscreteOrdinates(4)
# The ice of the thesis's tables, and of its chapter 4.
USUAL = {
    "zenith": 60, "cloud": 0, "ozone": 350, "snow": 0, "snow_density": 200, "grain": 100,
    "pond": 0, "ice": 2, "salinity": 5, "density": 900, "algae": 0,
}  # fmt: skip
THIN = {"ice": 1, "salinity": 8}
CASES = {
    "bare": {},
    "cloudy": {"cloud": 0.2},
    "light": {"density": 860},
    "dense": {"density": 920},
    "fresh": {"salinity": 2},
    "salty": {"salinity": 14},
    "old snow": {"snow": 0.1, "snow_density": 400, "grain": 1000},
    "cloudy snow": {"snow": 0.1, "cloud": 0.2},
    "pond": {"pond": 0.2},
    "lead": {"ice": 0},
    "thin": THIN,
    "new snow": THIN | {"snow": 0.1},
    "algae": THIN | {"algae": 100},
    "ozone hole": THIN | {"ozone": 175},
    "low sun": THIN | {"zenith": 75},
    "low sun, ozone hole": THIN | {"zenith": 75, "ozone": 175},
    "grazing": THIN | {"zenith": 80},
    "grazing, ozone hole": THIN | {"zenith": 80, "ozone": 175},
    "night": {"zenith": 100},
    "horizon": {"zenith": 90},
    "bad ice": {"density": 0.9},
    "bad cloud": {"cloud": np.nan},
}
STATE = {k: np.array([(USUAL | case)[k] for case in CASES.values()], float) for k in USUAL}
GOOD = slice(0, -2)
DEPTH_M = [0.0, 0.1, 1.0, 12.0]


def scene_of(state):
    x = {name: jnp.asarray(value) for name, value in state.items()}
    cloud = WaterCloud(water_content_g_m3=x["cloud"])
    return Scene(
        # The air is flat, as in the thesis, so that energy is conserved layer by layer.
        atmosphere=Atmosphere.standard(
            "subarctic_summer", ozone_du=x["ozone"], clouds=cloud, spherical=False
        ),
        snow=Snow(*(x[name][..., None] for name in ("snow", "snow_density", "grain"))),
        pond=Pond(x["pond"]),
        ice=SeaIce(
            jnp.stack([share * x["ice"] for share in (0.05, 0.55, 0.4)], axis=-1),
            [-9.8, -7.4, -3.6],
            x["salinity"][..., None],
            x["density"][..., None],
            chlorophyll_mg_m3=jnp.stack([share * x["algae"] for share in (0, 0, 1)], axis=-1),
        ),
    )


def solved(bands):
    options = {"bands": bands, "depth_m": DEPTH_M, "throw": False}
    return jax.device_get(jaxrt.budget(scene_of(STATE), STATE["zenith"], SOLVER, **options))


@pytest.fixture(scope="module")
def result():
    return solved(None)


@pytest.fixture(scope="module")
def case(result):
    return {name: jax.tree.map(lambda x, i=i: x[i], result) for i, name in enumerate(CASES)}


def test_air_and_surface_add_up_to_the_whole_column():
    air = Atmosphere.standard(
        "subarctic_winter",
        water_vapour_kg_m2=0,
        clouds=WaterCloud(water_content_g_m3=0.01),
        aerosols=jaxrt.Aerosol.arctic_haze(),
    )
    ice = SeaIce([[0.5], [0.0]], -5, 5, 900)
    scene, light = Scene(atmosphere=air, ice=ice), jaxrt.Illumination(0.3, 1.0, 0.2)
    # Where no gas has lines, one column holds the same problem.
    nm = [320.0, 450.0, 600.0]
    added = jaxrt.spectrum(scene, light, nm, SOLVER)
    whole = jax.device_get(jaxrt.fluxes(jaxrt.scene_column(scene, nm), light, SOLVER))
    for name in ("up", "down", "direct", "scalar_up", "scalar_down", "absorbed"):
        assert_allclose(getattr(added, name), getattr(whole, name), rtol=1e-8, atol=1e-11)
    top = scene.layer_names.count("atmosphere")
    assert_allclose(added.albedo, whole.up[..., top] / whole.down[..., top], rtol=1e-8)
    assert_allclose(added.transmittance, whole.down[..., -2] / whole.down[..., top], rtol=1e-8)
    depth_m = np.asarray(scene.level_depth_m)
    assert depth_m.shape == (2, added.up.shape[-1])
    assert (depth_m[:, :top] < 0).all()
    assert_allclose(depth_m[0, top : top + 3], [0, 0, 0.5])


@pytest.mark.slow
def test_two_streams_under_an_atmosphere_in_single_precision():
    nm = np.float32([255, 500, 940, 2700])
    air = Atmosphere.standard("tropical", spherical=False)
    scene, light = Scene(atmosphere=air, snow=Snow(0.1, 300, 200)), jaxrt.Illumination(0.5)
    found = jax.device_get(jaxrt.spectrum(scene, light, nm, jaxrt.DeltaEddington()))
    assert found.albedo.dtype == np.float32
    assert_allclose(found.up[:, 0] + found.absorbed.sum(axis=-1), 1, atol=1e-4)
    # No light gets through the ozone, and the albedo is then that for sky light.
    assert found.down[0, 12] < 1e-12
    assert 0.9 < found.albedo[0] < 1
    within = jaxrt.spectrum_at(scene, light, nm, [0, 0.1], jaxrt.DeltaEddington())
    assert_allclose(within.down, found.down[:, [12, 14]], rtol=1e-4, atol=1e-9)
    # One column passes the same beam as the exponential sums, for a sun at 60 degrees.
    depth = np.asarray(jaxrt.scene_column(scene, nm).above.optical_depth)
    assert_allclose(found.direct[:, 1:14], np.exp(-2 * depth.cumsum(axis=-1)), rtol=1e-3, atol=1e-9)


def test_the_budget_closes(result, claim):
    residual = (result.incoming - result.reflected - sum(result.absorbed.values()))[GOOD]
    claim("Incoming less reflected and absorbed, in flat air, in W/m²", largest(residual))
    net = result.levels.down - result.levels.up
    # The two levels of the refracting surface have no layer between them.
    lost = np.delete(-np.diff(net), scene_of(STATE).layer_names.index("pond"), axis=-1)
    assert_allclose(result.layer_absorbed[GOOD], lost[GOOD], atol=1e-8)
    assert_allclose(result.bands.down.sum(axis=1)[GOOD], result.levels.down[GOOD], atol=1e-9)
    assert_allclose(result.bands_at_depths.up.sum(axis=1)[GOOD], result.depths.up[GOOD], atol=1e-9)
    assert_allclose(result.incoming[0], 0.99 * 1361 / 2, rtol=1e-3)


@pytest.mark.slow
def test_24_bands_absorb_as_bands_of_5_nm_do(result, claim):
    def like_the_24(edges_nm):
        """These bands, filled up with dark ones so that nothing has to be compiled again."""

        def fill(x, model):
            return np.pad(x, [(0, len(model) - len(x))] + [(0, 0)] * (x.ndim - 1), "edge")

        own, dark = Bands(edges_nm), lambda b: (b.nodes.solar_share, b.terms.weight)
        full = jax.tree.map(fill, own, usual)
        zeros = [
            np.pad(x, (0, len(y) - len(x))) for x, y in zip(dark(own), dark(full), strict=True)
        ]
        return eqx.tree_at(dark, full, zeros)

    usual = Bands()
    parts = [solved(like_the_24(np.arange(nm, nm + 76, 5))) for nm in range(250, 4000, 75)]
    fine = jax.tree.map(lambda *x: sum(x), *parts)
    pairs = {name: (result.absorbed[name], fine.absorbed[name]) for name in result.absorbed}
    pairs["PAR"] = result.transmitted_par_umol_m2_s, fine.transmitted_par_umol_m2_s
    for ours, theirs in pairs.values():
        error = ours[theirs > 0] / theirs[theirs > 0] - 1
        claim("Absorption and PAR in 24 bands against bands of 5 nm", largest(error))


def test_products_follow_their_definitions(case):
    bare = case["bare"]
    top, net = len(bare.air_heating_k_day), bare.depths.down - bare.depths.up
    # The first ice layer ends at 10 cm.
    assert_allclose(bare.depths.down[:2], bare.levels.down[[top + 3, top + 4]], rtol=1e-9)
    assert_allclose(bare.penetrating_fraction, net[1] / net[0], rtol=1e-9)
    assert_allclose(bare.heating_w_m3[top + 2], (net[0] - net[1]) / 0.1, rtol=1e-9)
    assert_allclose(case["thin"].depths.par_w_m2[2], case["thin"].transmitted_par_w_m2, rtol=1e-9)
    visible = bare.surface_down_visible / bare.surface_down
    assert_allclose(
        bare.albedo, visible * bare.albedo_visible + (1 - visible) * bare.albedo_near_infrared
    )
    # The lowest layer of air, from 700 m down, weighs about 81 hPa.
    lowest = bare.layer_absorbed[top - 1] * 86400 * 9.81 / (1004 * 8100)
    assert_allclose(bare.air_heating_k_day[-1], lowest, rtol=0.06)
    # Daylight has 4.57 umol/J (McCree 1972), and 39% of the sun is PAR.
    assert_allclose(bare.levels.par_umol_m2_s[top] / bare.levels.par_w_m2[top], 4.57, rtol=0.01)
    assert_allclose(bare.levels.par_w_m2[0], 0.389 * 1361 / 2, rtol=0.01)
    # Deep in ice the light is nearly isotropic, and four times as much meets a sphere as a plane.
    assert_allclose(
        bare.depths.scalar_par_umol_m2_s[2] / bare.depths.par_umol_m2_s[2], 3.6, atol=0.4
    )


def test_night_is_dark_and_a_bad_column_spoils_no_other(result, case):
    for name in ("night", "horizon"):
        assert case[name].incoming == case[name].transmitted == case[name].absorbed["ice"] == 0
        assert abs(case[name].albedo - case["bare"].albedo) < 0.05
    assert result.status.tolist() == [0] * (len(CASES) - 2) + [
        Status.BAD_DENSITY,
        Status.BAD_ATMOSPHERE,
    ]
    for values in jax.tree.leaves(result):
        assert np.isfinite(values[GOOD]).all()
        assert values.dtype.kind == "i" or np.isnan(values[-2:]).all()


def test_denser_ice_absorbs_and_transmits_more(case):
    light, bare, dense = (case[name] for name in ("light", "bare", "dense"))
    assert light.absorbed["ice"] < bare.absorbed["ice"] < dense.absorbed["ice"]
    assert light.transmitted < bare.transmitted < dense.transmitted


def test_saltier_ice_reflects_more(case):
    assert case["fresh"].albedo < case["bare"].albedo < case["salty"].albedo


def test_the_top_10_cm_take_most_of_what_the_ice_absorbs_but_not_of_the_systems(case, claim):
    budgets = [case[name] for name in ("light", "bare", "dense", "fresh", "salty")]
    top = np.array([b.layer_absorbed[-4] for b in budgets])
    of_ice = top / [b.absorbed["ice"] for b in budgets]
    of_all = top / [sum(b.absorbed.values()) for b in budgets]
    claim(
        "Least share of the ice's absorption in its top 10 cm, for five kinds of ice", of_ice.min()
    )
    claim("Least share of the whole system's", of_all.min())
    claim("Greatest share of the whole system's", of_all.max())


def test_the_system_absorbs_more_than_the_thesis_found(case, claim):
    bare, is_visible = case["bare"], Bands().edges_nm[1:] <= 780
    claim("Absorbed by air, ice and ocean, in W/m²", sum(bare.absorbed.values()))
    claim("The part of that under 780 nm", bare.bands.absorbed[is_visible].sum())
    claim("Absorbed by the air, in W/m²", bare.absorbed["atmosphere"])


def test_clouds_raise_the_albedo(case):
    assert case["cloudy"].albedo > case["bare"].albedo + 0.05
    assert case["cloudy snow"].albedo > case["new snow"].albedo + 0.03


def test_what_cuts_the_par_under_the_ice(case, claim):
    def change(name, usual="thin"):
        return case[name].transmitted_par_w_m2 / case[usual].transmitted_par_w_m2 - 1

    ozone = [change("ozone hole"), *(change(f"{x}, ozone hole", x) for x in ("low sun", "grazing"))]
    claim("PAR under 1 m of ice that 10 cm of new snow take away", -change("new snow"))
    for zenith_deg, added in zip((60, 75, 80), ozone, strict=True):
        claim(f"PAR that half the ozone adds there, under a sun at {zenith_deg}°", added)
    assert -0.95 < change("new snow") < -0.85
    assert change("algae") < -0.3
    assert 0 < ozone[0] < ozone[1] < 0.04
    # The thesis's 4% does not hold for a sun within 10 degrees of the horizon.
    assert 0.04 < ozone[2] < 0.05


def test_the_mean_over_an_area(case):
    parts, shares = [case[name] for name in ("cloudy snow", "pond", "lead")], [0.6, 0.3, 0.1]
    mean = jaxrt.area_mean([*parts, case["bad ice"]], [*shares, 0.0])
    assert_allclose(mean.absorbed["ocean"], np.dot(shares, [b.absorbed["ocean"] for b in parts]))
    assert_allclose(mean.incoming, mean.reflected + sum(mean.absorbed.values()))
    assert_allclose(mean.albedo, mean.surface_up / mean.surface_down)
    failing = jaxrt.area_mean(
        [case["night"], case["bad ice"]], [[1, 0.5, 1], [0, 0.5, 1]], throw=False
    )
    assert failing.status.tolist() == [0, Status.BAD_DENSITY, Status.BAD_AREA_FRACTION]
    assert_allclose(failing.albedo, [case["night"].albedo, np.nan, np.nan])
    for fractions, message in (([60, 30, 10], "percentage"), ([0.6, 0.3, 0], "open water")):
        with pytest.raises(ValueError, match=message):
            jaxrt.area_mean(parts, fractions)


def test_a_shared_atmosphere_is_solved_once():
    air = Atmosphere.standard("subarctic_summer")
    scene = Scene(atmosphere=air, ice=SeaIce(np.linspace(1, 2, 77)[:, None], -5, 5, 900))

    def batches(jaxpr):
        for equation in jaxpr.eqns:
            if "kernel" in equation.params:
                yield equation.outvars[0].aval.shape
            for inner in equation.params.values():
                if hasattr(inner, "eqns"):
                    yield from batches(inner)

    zenith_deg = np.linspace(40, 80, 77)
    shapes = list(batches(jax.make_jaxpr(lambda s: jaxrt.budget(s, zenith_deg, SOLVER))(scene)))
    nodes, terms = len(Bands().nodes.wavelength_nm), len(Bands().terms.node)
    surface, sky, _ = shapes
    assert surface[:3] == (1, 77, nodes)
    # From above and from below, for three groups of suns and not for 77.
    assert sky[:3] == (3, 2, terms)


def test_a_sensor_over_bare_land_without_air():
    sensor = Bands.of_sensor([620, 645, 670], [0, 1, 0])
    scene = Scene(bottom=jaxrt.Lambertian(0.25))
    found = jaxrt.budget(scene, 60, jaxrt.DeltaEddington(), bands=sensor, sun_distance_au=2)
    assert_allclose(found.incoming, 25 * jaxrt.solar_spectrum(645.0) / 8, rtol=0.02)
    assert_allclose(found.absorbed["ground"], 0.75 * found.incoming)
    assert_allclose([found.albedo, found.albedo_near_infrared], [0.25, np.nan])


def test_gradients_match_finite_differences(claim):
    start = {"density": 890, "salinity": 5, "snow": 0.05, "cloud": 0.1, "algae": 50, "ozone": 300}
    start = {name: np.float64(x) for name, x in (start | {"vapour": 10, "base": 600}).items()}

    @jax.jit
    @jax.value_and_grad
    def heat(x):
        cloud = WaterCloud(water_content_g_m3=x["cloud"], base_m=x["base"])
        air = Atmosphere.standard(
            "subarctic_summer", ozone_du=x["ozone"], water_vapour_kg_m2=x["vapour"], clouds=cloud
        )
        ice = SeaIce(1, -5, x["salinity"], x["density"], chlorophyll_mg_m3=x["algae"])
        scene = Scene(atmosphere=air, snow=Snow(x["snow"], 300, 200), ice=ice)
        found = jaxrt.budget(scene, 60, jaxrt.DiscreteOrdinates(2))
        return found.absorbed["ice"] + found.transmitted_par_umol_m2_s + found.albedo

    for name, slope in heat(start)[1].items():
        step = 1e-5 * start[name]
        above, below = (heat(start | {name: start[name] + h})[0] for h in (step, -step))
        error = largest(slope, (above - below) / (2 * step), rtol=True)
        claim("A budget's gradients for eight inputs, against finite differences", error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solar_zenith_deg": -10}, "90 less the elevation"),
        ({"solar_zenith_deg": [50, 60, 70]}, "solar_zenith_deg"),
        ({"solar_zenith_deg": 60, "bands": [400, 700]}, "Bands"),
        ({"solar_zenith_deg": 60, "depth_m": [5]}, "under the bottom"),
    ],
)
def test_bad_input_names_its_remedy(options, message):
    scene = Scene(snow=Snow([[1], [2]], 300, 200), bottom=jaxrt.Lambertian(0.2))
    with pytest.raises((ValueError, TypeError), match=message):
        jaxrt.budget(scene, **options)
