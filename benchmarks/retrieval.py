"""Fits per second on one core: jaxrt.retrieve against SciPy with finite differences over cdisort.

Both fit the same noisy albedo spectra of two-layer snow, from the same guess, within the same
bounds, with the same streams and in float64. Run it as `python benchmarks/retrieval.py [SPECTRA]`.
"""

import sys

import timing

timing.use_one_core()

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
from scipy.optimize import least_squares  # noqa: E402

import jaxrt  # noqa: E402
from jaxrt.media import ice_index  # noqa: E402

jax.config.update("jax_enable_x64", True)

STREAMS, NOISE, MU0, ASYMMETRY, GROUND, DEPTH_KG_M2 = 8, 0.003, 0.55, 0.89, 0.2, 60.0
WAVELENGTH_NM = np.linspace(400, 1350, 40)
CHANNELS = {
    "ice_m2_kg": np.asarray(ice_index(WAVELENGTH_NM).absorption_per_m(WAVELENGTH_NM)) / 917,
    "soot_m2_kg": 7500 * 550 / WAVELENGTH_NM,
}
# The guess, the bounds, and the range of the true values.
UNKNOWN = {
    "top_radius_um": (150, 20, 2000, 60, 200),
    "base_radius_um": (300, 20, 5000, 400, 1000),
    "top_kg_m2": (1, 0.05, 20, 0.5, 2),
    "soot_ng_g": (100, 1, 5000, 50, 500),
}
GUESS, LOWER, UPPER, LEAST, MOST = np.log(list(UNKNOWN.values())).T


def optical_depths(v, channel, xp):
    """The absorption and scattering of the two layers, for NumPy or JAX."""
    mass = xp.stack([v["top_kg_m2"], DEPTH_KG_M2 - v["top_kg_m2"]])
    radius_m = 1e-6 * xp.stack([v["top_radius_um"], v["base_radius_um"]])
    m2_kg = 1.25 * channel["ice_m2_kg"] + 1e-9 * v["soot_ng_g"] * channel["soot_m2_kg"]
    return mass * m2_kg[..., None], 1.5 * mass / (917 * radius_m)


def albedo(v, channel):
    layers = jaxrt.Layers(*optical_depths(v, channel, jnp), jaxrt.HenyeyGreenstein(ASYMMETRY))
    column = jaxrt.Column(above=layers, bottom=jaxrt.Lambertian(GROUND))
    return jaxrt.fluxes(column, jaxrt.Illumination(MU0), jaxrt.DiscreteOrdinates(STREAMS)).albedo


def peer_model():
    """All wavelengths go to cdisort in one call, into memory that is set up once."""
    ones = np.ones((len(WAVELENGTH_NM), 2))
    columns = peers.Columns(ones, ones / 2, ASYMMETRY * ones, GROUND * ones[:, 0], MU0)
    batch = peers.cdisort(columns, STREAMS)

    def predict(logs):
        v = dict(zip(UNKNOWN, np.exp(logs), strict=True))
        absorption, scattering = optical_depths(v, CHANNELS, np)
        batch.set_dtauc(absorption + scattering)
        batch.set_ssalb(scattering / (absorption + scattering))
        batch.solve()
        return np.array(batch.flup)[:, 0]

    return predict


def main(count=128):
    rng, predict = np.random.default_rng(0), peer_model()
    observed = np.array([predict(logs) for logs in rng.uniform(LEAST, MOST, (count, len(GUESS)))])
    observed += NOISE * rng.normal(size=observed.shape)
    model = jaxrt.PerChannel(albedo, CHANNELS)
    parameters = {name: jaxrt.Parameter(*x[:3], log=True) for name, x in UNKNOWN.items()}

    def ours():
        return jaxrt.retrieve(model, observed, NOISE, parameters)

    def theirs():
        # This stops when chi-square falls by under 0.004, which is looser than jaxrt's 0.0001.
        options = {"bounds": (LOWER, UPPER), "ftol": 1e-4, "xtol": None, "gtol": None}
        return [
            least_squares(lambda x, y=y: (predict(x) - y) / NOISE, GUESS, **options)
            for y in observed
        ]

    fit, peer = ours(), theirs()
    values, std = (np.stack([x[name] for name in UNKNOWN], axis=-1) for x in (fit.values, fit.std))
    apart = (abs(values - np.exp([result.x for result in peer])) / std).max(axis=-1)
    excess = fit.cost - np.array([2 * result.cost for result in peer])
    print(
        f"{count} spectra, {len(WAVELENGTH_NM)} wavelengths, {len(UNKNOWN)} unknowns, {STREAMS} "
        f"streams. The fits differ by {np.median(apart):.4f} sigma at the median and "
        f"{apart.max():.3f} at most. jaxrt takes {fit.steps.mean():.1f} steps, and SciPy "
        f"{np.mean([result.njev for result in peer]):.1f} Jacobians."
    )
    assert fit.converged.all()
    assert excess.max() < 0.01
    assert np.quantile(apart, 0.99) < 0.1

    times = timing.best_times({"jaxrt": ours, "scipy + cdisort": theirs}, rounds=3)
    for name, seconds in times.items():
        print(f"{name:16} {count / seconds:7.1f} fits/s")
    print(f"ratio            {times['scipy + cdisort'] / times['jaxrt']:7.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
