# %% [markdown]
# # Young sea ice in four streams: Perovich & Grenfell (1982) redrawn
#
# Figures 6-9 by the paper's scheme, beside the converged solution for the same slab. The phase
# function has the four Legendre moments that reproduce the paper's table I, which its printed
# two-term function does not. Ice absorbs as in jaxrt's table, where the paper has Sauberer's.

# %%
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxrt

jax.config.update("jax_enable_x64", True)
Path("figures").mkdir(exist_ok=True)

PHASE = jaxrt.LegendreSeries([1, 0.303, 0.222, 0.108])
SOLVERS = {"Four streams": jaxrt.FourStream(), "Converged": jaxrt.DiscreteOrdinates(16)}
nm, zenith_deg = np.linspace(400, 1000, 61), np.linspace(0, 89.9, 61)

# %% [markdown]
# Every curve is a slab of two layers at 61 points, so that all of them make one batch.

# %%
SLABS = {0.97: 2.67, 0.98: 4.0, 0.99: 8.0}  # single-scattering albedo: optical depth
THICKNESS_CM = [2.5, 5, 10, 15, 20, 25]
SURFACES = {  # thickness in m, scattering in 1/m
    "melting, 50 mm": (0.05, 6.8),
    "melting, 10 mm": (0.01, 6.8),
    "none": (0.01, 15.7),
    "cold, 10 mm": (0.01, 400),
    "cold, 50 mm": (0.05, 400),
}
thickness_m = [[h / 200] * 2 for h in THICKNESS_CM] + [[h, 0.25 - h] for h, _ in SURFACES.values()]
per_m = [[15.7] * 2] * len(THICKNESS_CM) + [[s, 15.7] for _, s in SURFACES.values()]
ice = jaxrt.Scene(ice=jaxrt.ScatteringIce(thickness_m, per_m), bottom=jaxrt.Lambertian(0.0))
spectral = jaxrt.scene_column(ice, nm).below

ssa, tau = np.array(list(SLABS.items()) * 2).T[..., None, None] * np.ones((len(nm), 2))
absorption = np.concatenate([tau / 2 * (1 - ssa), spectral.absorption])
scattering = np.concatenate([tau / 2 * ssa, spectral.scattering])
column = jaxrt.Column(below=jaxrt.Layers(absorption, scattering, PHASE), refractive_index=1.31)
direct = 1.0 * (np.arange(len(absorption)) < 3)[:, None]
light = jaxrt.Illumination(np.cos(np.radians(zenith_deg)), direct, 1 - direct)

curves = {}
for name, solver in SOLVERS.items():
    f = jaxrt.fluxes(column, light, solver)
    parts = np.split(np.stack([f.albedo, f.transmittance], 1), [3, 6, 6 + len(THICKNESS_CM)])
    curves[name] = dict(zip(["sun", "sky", "thickness", "surface"], parts, strict=True))


def side_by_side(number, title, xlabel, ylabel, draw):
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    for panel, (name, found) in zip(axes, curves.items(), strict=True):
        draw(panel, found)
        panel.set(title=name, xlabel=xlabel, ylim=(0, 1))
        panel.grid(alpha=0.3)
    axes[0].set_ylabel(ylabel)
    figure.legend(*axes[0].get_legend_handles_labels(), title=title, loc="outside right upper")
    figure.savefig(f"figures/perovich_grenfell_{number}.png", dpi=110)


# %% [markdown]
# ## Figure 6: the sun's angle
#
# The dots are for diffuse light, at the angle where a beam has the same albedo: 54° in the paper.


# %%
def by_angle(panel, found):
    for i, (ssa, sun, sky) in enumerate(zip(SLABS, found["sun"], found["sky"], strict=True)):
        effective_deg = np.interp(sky[0, 0], sun[0], zenith_deg)
        panel.plot(zenith_deg, sun[0], color=f"C{i}", label=f"{ssa}")
        panel.plot(zenith_deg, sun[1], "--", color=f"C{i}")
        panel.plot([effective_deg] * 2, sky[:, 0], "o", color=f"C{i}")
        print(
            f"Effective zenith angle at a single-scattering albedo of {ssa}: {effective_deg:.0f}°"
        )


label = "Albedo (solid) and transmittance (dashed)"
side_by_side(6, "Single-scattering\nalbedo", "Zenith angle (°)", label, by_angle)

# %% [markdown]
# ## Figures 7-9: thickness and surface layers, under diffuse light

# %%
thicknesses = [f"{h:g} cm" for h in THICKNESS_CM]
for number, kind, labels, quantity, title in [
    (7, "thickness", thicknesses, 0, "Thickness"),
    (8, "thickness", thicknesses, 1, "Thickness"),
    (9, "surface", list(SURFACES), 0, "Surface layer"),
]:

    def spectra(panel, found, kind=kind, labels=labels, quantity=quantity):
        panel.plot(nm, found[kind][:, quantity].T, label=labels)

    side_by_side(number, title, "Wavelength (nm)", ["Albedo", "Transmittance"][quantity], spectra)

four, converged = (np.concatenate(list(found.values())) for found in curves.values())
albedo, transmittance = abs(four - converged).max(axis=(0, 2))
print(f"Four streams err by up to {albedo:.3f} in albedo and {transmittance:.3f} in transmittance.")
