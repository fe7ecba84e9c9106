"""Mie optics, grain shapes, impurities and ice profiles."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from claims import largest
from numpy.testing import assert_allclose

import jaxrt
from jaxrt import (
    BubblyIce,
    GrainShape,
    Ocean,
    Pond,
    PowerLawAbsorber,
    SeaIce,
    Snow,
    TabulatedAbsorber,
)
from jaxrt.execution import compiled
from jaxrt.media import ice_index
from jaxrt.media._mie import efficiencies
from jaxrt.media.frozen._brine import salt_per_brine
from jaxrt.optics import cast, validate


@compiled
def traced_optics(medium, wavelength_nm):
    """Absorption, scattering and asymmetry, `(..., wavelength, layer)`."""
    layers = cast(medium, float).optical_layers(jnp.asarray(wavelength_nm, float)[:, None])
    return jnp.broadcast_arrays(
        layers.absorption, layers.scattering, layers.phase.moments(2)[..., 1]
    )


def optics_of(medium, wavelength_nm):
    return jax.device_get(traced_optics(medium, np.asarray(wavelength_nm, float)))


def reduced_scattering(medium, wavelength_nm):
    _, scattering, g = optics_of(medium, wavelength_nm)
    return scattering * (1 - g)


def averaged_mie(index, x, areas):
    extinction, scattering, _, g = pytest.importorskip("miepython").efficiencies_mx(index, x)
    means = np.average([extinction - scattering, scattering, scattering * g], 1, areas)
    return means[0], means[1], means[2] / means[1]


@pytest.mark.parametrize(
    ("n", "k", "x"),
    [
        (1.31, 2e-4, 400),  # snow
        (1.31, 3e-5, 25_000),  # coarse snow, beyond the table
        (1.33, 9e-5, 27),  # a droplet
        (1.45, 0.2, 13),  # the same near 3 um
        (1.035, 3e-6, 700),  # brine
        (1.09, 0, 160),  # salt
        (0.763, 0, 500),  # a bubble
    ],
)
def test_the_mie_table_agrees_with_miepython_between_its_rows(n, k, x, claim):
    z = np.linspace(-3.5, 3.5, 15 if x > 1e4 else 150 if x > 100 else 1200)
    theirs = averaged_mie(n - 1j * k, x * np.exp(0.35 * z - 0.35**2 / 2), np.exp(-(z**2) / 2))
    ours = compiled(efficiencies)(*np.array([n, k, x], float))
    errors = (ours[0] - theirs[0]) / (theirs[0] + 1e-9), ours[1] / theirs[1] - 1
    claim(
        "The Mie table between its rows against miepython: absorption and scattering",
        largest(errors),
    )
    claim("The Mie table: 1 - g", largest(1 - ours[2], 1 - theirs[2], rtol=True))


def test_mie_optics_are_smooth_across_the_rows_of_the_table():
    def log_optics(log_radius):
        return jnp.log(
            jnp.stack(traced_optics(Snow(1, 300, jnp.exp(log_radius), optics="mie"), [1300]))
        )

    log_radius = np.linspace(np.log(10), np.log(3000), 2000)
    values, slopes = jax.jit(lambda r: jax.jvp(log_optics, (r,), (jnp.ones(2000),)))(log_radius)
    assert_allclose(
        slopes[..., 1:-1], np.gradient(values, log_radius, axis=-1)[..., 1:-1], atol=1e-4
    )


def test_the_closed_forms_agree_with_mie_theory_up_to_2800_nm(claim):
    nm, radius_um = np.arange(300, 4001, 10), [50, 200, 1000]
    closed, mie = (optics_of(Snow(1, 300, radius_um, optics=o), nm) for o in ("closed_form", "mie"))
    coalbedo, exact = (a / (a + b) for a, b, _ in (closed, mie))
    errors = {
        "extinction": (closed[0] + closed[1]) / (mie[0] + mie[1]) - 1,
        "co-albedo": coalbedo / exact - 1,
        "g": closed[2] - mie[2],
    }
    for low, high in ((300, 1400), (1400, 2800), (2800, 4000)):
        rows = (nm >= low) & (nm <= high)
        claim(
            f"Snow's closed forms against Mie theory, {low}-{high} nm",
            *(largest(e[rows]) for e in errors.values()),
        )


def test_the_closed_forms_of_brine_and_bubbles_agree_with_mie_theory(claim):
    nm = np.arange(400, 1401, 50)
    inclusions = [0.02, 0, 0, 0], 1000, [0, 0.1, 0.1, 0.1], 150, [-5, -2, -8, -20]
    closed, mie = (BubblyIce(1, *inclusions, optics=o) for o in ("closed_form", "mie"))
    error = reduced_scattering(closed, nm) / reduced_scattering(mie, nm) - 1
    for longest in (700, 1400):
        claim(
            f"Reduced scattering of brine and bubbles against Mie theory, to {longest} nm",
            largest(error[nm <= longest]),
        )
    assert_allclose(optics_of(closed, nm)[0], optics_of(mie, nm)[0], rtol=0.01)


def test_bubbles_have_the_sizes_of_eq_3_5():
    ice = SeaIce(1, -5, 0, 890, optics="mie")
    radius_m, n = np.linspace(1e-4, 2e-3, 4001), float(ice_index(jnp.asarray(1000.0)).n)
    number = radius_m**-1.24
    area = float(ice.phases.air) * 0.75 * number * radius_m**2 / (number @ radius_m**3)
    _, scattering, g = averaged_mie(1 / n, 2e6 * np.pi * n * radius_m[::400], area[::400])
    assert_allclose(reduced_scattering(ice, [1000]), area.sum() * scattering * (1 - g), rtol=0.02)


def test_solid_salt_scatters_under_the_eutectic():
    temperature_c = np.array([-20.0, -22, -24, -30, -60])
    ice = SeaIce(1, temperature_c, 8, 920, optics="mie")
    added = (
        reduced_scattering(ice, [500]) - reduced_scattering(jax.jit(SeaIce.inclusions)(ice), [500])
    )[0]
    assert_allclose(added[:2], 0, atol=1e-10)
    assert 0 < added[2] < added[3] < added[4]
    # The crystals cannot hold more salt than there is, and at -30 C they hold most of it. Only 62%
    # of the mass of NaCl.2H2O is salt.
    crystal_kg_m3 = jax.jit(lambda x: 1500 * x.phases.brine * salt_per_brine(x.temperature_c))(ice)
    share = 0.62 * crystal_kg_m3 / (920 * 8e-3)
    assert 0.6 < share[3] < share[4] < 1.1


def test_grain_shape_agrees_with_tartes():
    tartes, nm = pytest.importorskip("tartes.tartes"), np.array([700.0, 900, 1030, 1300])
    snow = Snow(
        10,
        300,
        specific_surface_area_m2_kg=25,
        grain_shape=GrainShape([[1.6], [1.25]], [[0.845], [0.89]]),
    )
    absorption, scattering, g = (x[..., 0] for x in optics_of(snow, nm))
    for i, (b0, g0) in enumerate(((1.6, 0.845), (1.25, 0.89))):
        index = ice_index(jnp.asarray(nm))
        albedo, asymmetry = tartes.single_scattering_optical_parameters(
            1e-9 * nm,
            tuple(map(np.asarray, index)),
            25,
            shape_parameterization="constant",
            g0=g0,
            B0=b0,
        )
        assert_allclose((absorption / (absorption + scattering))[i], 1 - albedo, rtol=0.01)
        assert_allclose(g[i], asymmetry, atol=0.005)


def test_snow_matches_snicar(shared, claim):
    reference = json.loads((shared / "reference/snicar/snicar_adv4_spectra.json").read_text())
    cases = pd.DataFrame(reference["cases"]).query("medium == 'snow'")
    nm = 1000 * np.array(reference["wavelength_um"])
    rows = (nm > 350) & (nm < 1400)
    theirs = np.stack(cases.spectral_albedo)[:, rows]
    density, radius, soot, zenith, direct = (
        cases[name].to_numpy(float)
        for name in ("density", "radius_um", "black_carbon_ng_g", "sza_deg", "direct")
    )
    light = jaxrt.Illumination(np.cos(np.radians(zenith)), direct, 1 - direct)
    grains = np.stack(cases.dz_m), density[:, None], radius[:, None]
    snow = Snow(*grains, optics="mie", black_carbon_ng_g=soot[:, None])
    scene = jaxrt.Scene(snow=snow, bottom=jaxrt.Lambertian(0.25))
    alike, exact = (
        abs(np.asarray(jaxrt.spectrum(scene, light, nm[rows], solver).albedo) - theirs).max(axis=-1)
        for solver in (jaxrt.DeltaEddington(), jaxrt.DiscreteOrdinates())
    )
    is_thin = (grains[0].sum(axis=-1) < 0.05) & (radius == 1000)
    claim(
        "Albedo of 54 snowpacks against SNICAR-ADv4, 350-1400 nm, with its own solver", alike.max()
    )
    claim("The same with 16 streams", exact[~is_thin].max())
    claim("The same with 16 streams, for 3 cm of 1 mm grains", exact[is_thin].max())


def test_impurities_absorb_as_their_definitions_say():
    nm = np.array([400.0, 440, 550, 675, 900])
    unit = np.eye(5)
    mixed = {
        "black_carbon_ng_g": 100 * unit[0],
        "dust_ug_g": 10 * unit[1],
        "chlorophyll_mg_m3": 50 * unit[2],
        "absorbers": [
            PowerLawAbsorber(1e-6 * unit[3], 0.01, 3),
            TabulatedAbsorber([420, 700], [0.028, 0], 10 * unit[4]),
        ],
    }
    for make, density in (
        (lambda **more: Snow(2, 300, 200, **more), 300),
        (lambda **more: SeaIce(2, -5, 5, 900, **more), 900),
        (lambda **more: BubblyIce(2, 0.1, 500, **more), 825.3),
        (lambda **more: jaxrt.ScatteringIce(2, 100, **more), 917),
    ):
        dirty, clean = optics_of(make(**mixed), nm), optics_of(make(), nm)
        soot, dust, algae, power, table = ((dirty[0] - clean[0]) / 2).T
        # 7.5 m2/g at 550 nm (Bond & Bergstrom 2006), and 77 m2/kg at 400 nm (Caponi et al. 2017).
        assert_allclose(soot[2], 7500 * 100e-9 * density, rtol=0.01)
        assert_allclose(dust[0], 77 * 10e-6 * density)
        assert algae[1] > algae[3] > 1.5 * algae[2] > 1e3 * algae[4]
        k = 1e-6 * density / 917 * 0.01 * (440 / nm) ** 3
        assert_allclose(power, 4e9 * np.pi * k / nm)
        assert_allclose(table, [0, 0.26, 0.15, 0.025, 0], atol=1e-12)


def test_water_holds_phytoplankton_and_dissolved_matter():
    nm = np.array([440.0, 550])
    water = Ocean(1, chlorophyll_mg_m3=[0, 1, 5, 0], dissolved_440_per_m=[0, 0, 0, 0.1])
    absorption, scattering, _ = (x[1:, :, 0] - x[0, :, 0] for x in optics_of(water, nm))
    assert_allclose(absorption[0, 0], 0.0403, rtol=0.04)
    assert_allclose(scattering[:2, 1], 0.3 * np.array([1, 5]) ** 0.62, rtol=1e-3)
    assert_allclose(absorption[2], 0.1 * np.exp([0, -0.014 * 110]))
    slope = jax.jit(jax.grad(lambda c: traced_optics(Pond(1, chlorophyll_mg_m3=c), nm)[0].sum()))(
        0.0
    )
    assert 0 < slope < np.inf


def test_phytoplankton_and_soot_follow_their_published_spectra(shared, claim):
    nm, a, b = pd.read_csv(shared / "data/particles/phytoplankton_bricaud_1995.csv").values.T[:3]
    chlorophyll = np.array([0, 0.1, 1, 10, 25])
    absorption = optics_of(Ocean(1, chlorophyll_mg_m3=chlorophyll), nm)[0][..., 0]
    theirs = a * chlorophyll[1:, None] ** (1 - b)
    error = abs(absorption[1:] - absorption[0] - theirs).max(axis=-1) / theirs.max(axis=-1)
    claim("Phytoplankton against Bricaud et al. (1995), as a share of the peak", error.max())

    um, extinction, albedo, _ = (
        pd.read_csv(shared / "data/particles/black_carbon.csv").values[15:120].T
    )
    absorption = optics_of(Snow(1, 100, 200, black_carbon_ng_g=[0, 1e7]), 1000 * um)[0]
    error = (absorption[:, 1] - absorption[:, 0]) / (extinction * (1 - albedo)) - 1
    claim("Black carbon against SNICAR's table, 350-1400 nm", largest(error))


def test_first_year_ice_follows_eq_3_6():
    ice = SeaIce.first_year([0.1, 2.0], [-10, -20], chlorophyll_mg_m3=[0, 0, 0, 0, 9])
    assert_allclose(ice.thickness_m.sum(axis=-1), [0.1, 2])
    assert_allclose(ice.salinity_ppt[:, 0], [13.837, 4.74])
    assert_allclose(np.average(ice.temperature_c, 1, ice.thickness_m), [-6, -11])
    assert ice.shape == (2, 5)


def test_multi_year_ice_follows_eqs_3_7_and_3_8():
    ice = SeaIce.multi_year(3.0, layers=200)
    z = (np.cumsum(ice.thickness_m) - ice.thickness_m / 2) / 3
    assert_allclose(ice.salinity_ppt, 2.785 * z + 1.984 * z**4, rtol=1e-3)
    assert_allclose(1000 * ice.phases.air, 18.55 - 7.6 * z + 257.1 * np.exp(-46.3 * z), rtol=1e-3)
    assert SeaIce.multi_year(np.float32(3)).density_kg_m3.dtype == np.float32


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Snow(1, 300, 200, optics="Mie"), '"closed_form" or "mie"'),
        (lambda: Snow(1, 300, 200, optics="mie", grain_shape=GrainShape()), "for spheres"),
        (lambda: Snow(1, 300, 200, grain_shape="plate"), "GrainShape"),
        (lambda: Snow(1, 300, 200, black_carbon_ng_g=-1), "black_carbon_ng_g is -1"),
        (lambda: Snow([1, 1], 300, 200, absorbers=PowerLawAbsorber([0, 0, 0])), "absorbers"),
        (lambda: Ocean(absorbers=PowerLawAbsorber([0, 1e-6])), "add a last axis"),
        (lambda: PowerLawAbsorber(5), "part per million"),
        (lambda: TabulatedAbsorber([700, 400], [1, 2]), "Sort the rows"),
        (lambda: TabulatedAbsorber([0.4, 0.7], [1, 2]), "micrometres"),
        (lambda: TabulatedAbsorber([400, 700], [1, 2, 3]), "a value for each"),
        (lambda: SeaIce.first_year(1, layers=0), "at least one layer"),
    ],
)
def test_bad_input_names_its_remedy(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        validate(make())
