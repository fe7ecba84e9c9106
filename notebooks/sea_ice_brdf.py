# %% [markdown]
# # The BRDF of bare and snow-covered sea ice
#
# Figures 2 to 5 of Stamnes, Hamre, Stamnes, Ryzhikov & Biryulina, *Modeling of radiation transport
# in coupled atmosphere-snow-ice-ocean systems*, redrawn from the inputs in their captions. Solid
# lines are coupled solutions, and broken lines are snow on a look-up table of the ice.

# %%
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
from rich.progress import track

import jaxrt

jax.config.update("jax_enable_x64", True)
Path("figures").mkdir(exist_ok=True)

MU0, INDEX = 0.55, 1.31
ICE = 408.1, 8.326e-5, 0.9724  # optical depth, co-albedo, asymmetry
SNOW_MM = np.array([0, 0.5, 1, 1.5, 2, 3, 10, 1000])
SUN_DEG = np.degrees(np.arccos(MU0))
zenith_deg = np.sort(np.append(np.arange(0, 86, 0.5), SUN_DEG))
mu, azimuth_deg = np.cos(np.radians(zenith_deg)), [180, 0]


def layer(depth, coalbedo, g):
    depth, coalbedo, g = (x[:, None] for x in np.broadcast_arrays(depth, coalbedo, g))
    return jaxrt.Layers.from_albedo(depth, 1 - coalbedo, jaxrt.HenyeyGreenstein(g))


def coupled(snow_mm, ice, max_asymmetry=0.999):
    """Eight columns at a time, so that the solver is compiled once."""
    eight = np.ones(len(SNOW_MM))
    column = jaxrt.Column(
        layer(0.5 * snow_mm * eight, 3.5e-5, 0.88), layer(ice[0] * eight, *ice[1:]), INDEX
    )
    return jaxrt.brdf(column, MU0, mu, azimuth_deg, max_asymmetry=max_asymmetry * eight)


def draw(ax, brdf, *style, **options):
    """The principal plane, from backward to forward."""
    curve = np.concatenate([brdf[::-1, 0], brdf[:, 1]])
    ax.plot(np.concatenate([-zenith_deg[::-1], zenith_deg]), curve, *style, **options)
    ax.set_xlabel("view zenith (°), positive forward")


# %% [markdown]
# ## Figure 2: reduced forward scattering
#
# One metre of ice with a = 10/m, b = 490/m and g = 0.99. The paper needs the transformation to rid
# its curves of ripples. Here they are smooth without it, which shows what it costs: in ice this
# dark, few scatterings are left to hide the change in the phase function.

# %%
limits = np.resize([0.999, 0.95, 0.9], len(SNOW_MM))
figure, ax = plt.subplots(figsize=(6.5, 4), layout="constrained")
labels = "g = 0.99", "reduced to 0.95", "reduced to 0.9"
for brdf, label in zip(coupled(0, (500, 0.02, 0.99), limits), labels, strict=False):
    draw(ax, brdf, label=label)
ax.set(ylabel="BRDF (1/sr)", ylim=0)
ax.legend()
figure.savefig("figures/brdf_figure_2.png", dpi=120)

# %% [markdown]
# ## Figures 3 to 5: snow on the ice
#
# In figure 3 the table's surface has no mirror, and so misses the light that thin snow scatters
# forward and the ice then reflects. Figures 4 and 5 have the mirror, and a lobe 5 degrees wide.

# %%
surface = jaxrt.BRDFTable.build("thick", progress=track).surface(*ICE)
snow, direct = layer(0.5 * SNOW_MM, 3.5e-5, 0.88), coupled(SNOW_MM, ICE)
bottoms = jaxrt.FourierBRDF(surface.coefficients, [[1], [INDEX]])
diffuse_only, with_mirror = jaxrt.brdf(
    jaxrt.Column(snow, bottom=bottoms), MU0, mu, azimuth_deg, specular_fwhm_deg=5
)

at_peak = np.s_[:, np.searchsorted(zenith_deg, SUN_DEG), 1]
for number, tabled, shown_mm in (
    (3, diffuse_only, [0, 1, 10, 1000]),
    (4, with_mirror, [0, 1, 10, 1000]),
    (5, with_mirror, [0, 0.5, 1, 1.5, 2, 3]),
):
    figure, axes = plt.subplots(
        2, len(shown_mm) // 2, figsize=(1.9 * len(shown_mm), 6), layout="constrained", sharey=True
    )
    for ax, case in zip(axes.flat, np.searchsorted(SNOW_MM, shown_mm), strict=True):
        draw(ax, direct[case], label="coupled")
        draw(ax, tabled[case], "--", label="on the table")
        ax.set(title=f"{SNOW_MM[case]:g} mm of snow", ylim=(0, 1))
        if (peak := tabled[at_peak][case]) > 1 and number > 3:
            ax.text(SUN_DEG - 6, 0.93, f"{peak:.2f}", ha="right")
    figure.supylabel("BRDF (1/sr)")
    axes[0, 0].legend(loc="upper left")
    figure.savefig(f"figures/brdf_figure_{number}.png", dpi=120)

# %% [markdown]
# The peak fades with the snow's depth, as the beam that passes it twice does.

# %%
lobe = (with_mirror - direct)[at_peak]
for snow_mm, height, background in zip(SNOW_MM[:6], lobe, direct[at_peak], strict=False):
    print(f"{snow_mm:3} mm: the lobe adds {height:.3f} to {background:.3f} 1/sr")
assert (np.diff(lobe[:6]) < 0).all() and lobe[5] < 0.01 * lobe[0]
