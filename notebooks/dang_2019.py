# %% [markdown]
# # Two-stream errors for snow: Dang, Zender & Flanner (2019) redrawn
#
# Figures 2-6 and 10-12, with jaxrt's 16 streams as the benchmark. The snow is pure, of Mie spheres
# at 300 kg/m3, on ground of albedo 0.25. The sunlight is that of a mid-latitude winter with the sun
# at 60 degrees, and keeps its shape at other angles.

# %%
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxrt

jax.config.update("jax_enable_x64", True)
Path("figures").mkdir(exist_ok=True)

fine = jaxrt.SnicarBands(np.r_[300:1500:20, 1500:2600:50, 2600:4001:200])
nm, sunlight = fine.wavelength_nm, fine.sunlight_w_m2
MODELS = {
    "SNICAR": jaxrt.Toon.snicar(nm),
    "dEdd-AD": jaxrt.DeltaEddington(),
    "2SD": jaxrt.TwoStreamOrdinates(),
}
EXACT, DEEP_M = "16 streams", 100.0
BANDS = {"all-wave": nm > 0, "visible": nm < 700, "near-IR": nm > 700}
DIRECT, DIFFUSE = 0, 1

# %% [markdown]
# All cases go into one batch, so that each solver is compiled once. The snow has five layers: four
# of up to 2 cm, and the rest.

# %%
depths, zeniths = np.geomspace(0.01, 1, 9), np.r_[0:81:10, 85, 89]
radii, low = np.geomspace(30, 1500, 8), np.r_[70:75:2, 75.1, 77:90:2]
CASES = {  # radius in um, depth in m, zenith angle in degrees
    2: (100, DEEP_M, 60),
    3: (100, depths[:, None], zeniths),
    4: (1000, depths[:, None], zeniths),
    5: (radii, depths[:, None], 60),
    10: (np.array([100, 1000]), 0.1, 60),
    11: (np.array([[100], [1000]]), 2, low),
    12: (radii[:, None], DEEP_M, low),
}
grids = {number: np.broadcast_arrays(*case) for number, case in CASES.items()}
radius, depth, zenith = np.concatenate([np.reshape(x, (3, -1)) for x in grids.values()], axis=1)
thickness = np.diff(np.minimum(depth[:, None], [0, 0.02, 0.04, 0.06, 0.08, np.inf]))
snow = jaxrt.Snow(thickness, 300, radius[:, None], optics="mie")
column = jaxrt.scene_column(jaxrt.Scene(snow=snow, bottom=jaxrt.Lambertian(0.25)), nm)
is_sun = np.array([1.0, 0.0])[:, None, None]
light = jaxrt.Illumination(np.cos(np.radians(zenith))[:, None], is_sun, 1 - is_sun)

# For each model and figure: (sky, ..., wavelength, fate). The fates are to be reflected, absorbed
# in one of the top four layers, and absorbed by the ground.
fates = {}
for name, solver in {EXACT: jaxrt.DiscreteOrdinates(16), **MODELS}.items():
    f = jax.tree.map(np.asarray, jaxrt.fluxes(column, light, solver))
    found = np.concatenate([f.up[..., :1], f.absorbed[..., :4], (f.down - f.up)[..., -1:]], -1)
    parts = np.split(found, np.cumsum([x[0].size for x in grids.values()])[:-1], axis=1)
    for (number, grid), part in zip(grids.items(), parts, strict=True):
        fates[name, number] = part.reshape(2, *grid[0].shape, len(nm), -1)


def in_band(name, number, sky, band):
    """Eq. 11."""
    return np.average(fates[name, number][sky], axis=-2, weights=sunlight[sky] * BANDS[band])


def error(name, number, sky, band):
    return in_band(name, number, sky, band) - in_band(EXACT, number, sky, band)


def panels(rows, columns, title, **options):
    size = (3.6 * columns + 0.6, 2.5 * rows + 0.6)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    figure.suptitle(title)
    return figure, axes


def save(figure, number):
    figure.savefig(f"figures/dang_{number:02}.png", dpi=110)


def shade(axes, x, y, values, limit):
    levels = np.linspace(-limit, limit, 21)
    return axes.contourf(x, y, values, levels, cmap="RdBu_r", extend="both")


# %% [markdown]
# ## Figure 2: spectra

# %%
figure, axes = panels(3, 2, "Deep snow of 100 µm", sharex=True, sharey="row")
for sky, title in enumerate(["Direct beam at 60°", "Cloudy sky"]):
    exact = fates[EXACT, 2][sky, :, 0]
    axes[0, sky].plot(nm, exact, "k", label=EXACT)
    for name in MODELS:
        albedo = fates[name, 2][sky, :, 0]
        axes[0, sky].plot(nm, albedo, lw=1, label=name)
        axes[1, sky].plot(nm, albedo - exact)
        axes[2, sky].plot(nm, 1e3 * (albedo - exact) * sunlight[sky] / np.diff(fine.edges_nm))
    axes[0, sky].set(title=title, xlim=(300, 2600))
    axes[2, sky].set_xlabel("Wavelength (nm)")
for row, label in enumerate(["Albedo", "Error of albedo", "Error of flux (W/m²/µm)"]):
    axes[row, 0].set_ylabel(label)
axes[0, 0].legend()
save(figure, 2)

# %% [markdown]
# ## Figures 3-6: band albedos

# %%
BY_ZENITH = zeniths, {"xlabel": "Zenith angle (°)"}
BY_RADIUS = radii, {"xlabel": "Grain radius (µm)", "xscale": "log"}
for number, case, sky, (x, x_axis), limit, title in [
    (3, 3, DIRECT, BY_ZENITH, 0.02, "direct albedo, grains of 100 µm"),
    (4, 4, DIRECT, BY_ZENITH, 0.02, "direct albedo, grains of 1000 µm"),
    (5, 5, DIRECT, BY_RADIUS, 0.02, "direct albedo, sun at 60°"),
    (6, 5, DIFFUSE, BY_RADIUS, 0.04, "diffuse albedo"),
]:
    figure, axes = panels(3, 3, f"Error of {title}", sharex=True, sharey=True)
    for row, name in zip(axes, MODELS, strict=True):
        for panel, band in zip(row, BANDS, strict=True):
            shading = shade(panel, x, depths, error(name, case, sky, band)[..., 0], limit)
            panel.set(title=f"{name}, {band}", yscale="log", ylabel="Snow depth (m)", **x_axis)
            panel.label_outer()
    figure.colorbar(shading, ax=axes)
    save(figure, number)

# %% [markdown]
# ## Figure 10: where 10 cm of snow absorbs

# %%
figure, axes = panels(2, 4, "Solid: 100 µm. Dashed: 1000 µm", sharey=True)
places = ["0-2 cm", "2-4 cm", "4-6 cm", "6-8 cm", "ground"]
for sky, row in enumerate(axes):
    for size, style in enumerate(["o-", "s--"]):
        for i, band in enumerate(BANDS):
            absorbed = in_band(EXACT, 10, sky, band)[size, 1:]
            row[0].plot(absorbed, places, style, color=f"C{i + 3}", label=None if size else band)
            for j, name in enumerate(MODELS):
                wrong = error(name, 10, sky, band)[size, 1:]
                row[i + 1].plot(wrong, places, style, color=f"C{j}", label=None if size else name)
            row[i + 1].set_xlabel(f"Error, {band}")
            row[i + 1].locator_params("x", nbins=4)
    row[0].set(xlabel=f"Share absorbed, {EXACT}", ylabel=["Clear sky", "Cloudy sky"][sky])
axes[0, 0].invert_yaxis()
axes[0, 0].legend()
axes[0, 1].legend()
save(figure, 10)

# %% [markdown]
# ## Figure 11: the near infrared under a low sun

# %%
figure, ((a, b), (c, d)) = panels(2, 2, "Direct near-IR light")
for name, colour in zip([EXACT, *MODELS], ["k", "C0", "C1", "C2"], strict=True):
    for size, style in enumerate(["-", "--"]):
        shares = in_band(name, 11, DIRECT, "near-IR")[size]
        a.plot(low, shares[:, 0], style, color=colour, label=None if size else name)
        b.plot(low, shares[:, 1], style, color=colour)
a.set(xlabel="Zenith angle (°)", ylabel="Albedo", title="Solid: 100 µm. Dashed: 1000 µm")
b.set(xlabel="Zenith angle (°)", ylabel="Absorbed in the top 2 cm")
a.legend(fontsize=8, loc="center left", ncols=2)

exact, dedd = (in_band(name, 12, DIRECT, "near-IR")[..., 0] for name in (EXACT, "dEdd-AD"))
mu0, is_low = np.cos(np.radians(low)), low > 75
factor = np.asarray(jaxrt.low_sun_factor(mu0, radii[:, None]))
for i in np.flatnonzero(is_low)[1::2]:
    c.semilogx(radii, (exact / dedd)[:, i], label=f"{low[i]:.0f}°")
    c.semilogx(radii, factor[:, i], "k--", lw=0.8)
c.set(xlabel="Grain radius (µm)", ylabel=f"{EXACT} / dEdd-AD", title="Dashed: eqs. 12 and 13")
c.legend(fontsize=8)
fitted, published = (
    np.polyfit(np.log10(1e-6 * radii), x[:, is_low], 1) for x in (exact / dedd, factor)
)
for i, label in enumerate(["slope $c_1$", "intercept $c_0$"]):
    d.plot(mu0[is_low], fitted[i], "o", label=label)
    d.plot(mu0[is_low], published[i], "k--", lw=0.8)
d.set_xlabel("Cosine of the zenith angle")
d.legend(fontsize=8)
save(figure, 11)

# %% [markdown]
# ## Figure 12: before and after the correction

# %%
figure, axes = panels(2, 3, "Error of dEdd-AD's direct albedo, deep snow", sharex=True, sharey=True)
near_infrared_share = sunlight[DIRECT] @ BANDS["near-IR"] / sunlight[DIRECT].sum()
for row, gain, when in zip(axes, [0, (factor - 1) * dedd], ["before", "after"], strict=True):
    for panel, band, share in zip(row, BANDS, [near_infrared_share, 0, 1], strict=True):
        wrong = error("dEdd-AD", 12, DIRECT, band)[..., 0] + share * gain
        shading = shade(panel, low, radii, wrong, 0.05)
        panel.set(title=f"{band}, {when}", yscale="log", ylabel="Grain radius (µm)", **BY_ZENITH[1])
        panel.label_outer()
    relative = abs((dedd + gain) / exact - 1)[:, is_low]
    print(
        f"Near-IR beyond 75°, {when}: mean error {relative.mean():.1%}, worst {relative.max():.1%}"
    )
figure.colorbar(shading, ax=axes)
save(figure, 12)
