# %% [markdown]
# # The energy budget and the light under the ice, after Jin (1995)
#
# This sets tables 3.1-3.5 of the thesis beside jaxrt's values, and redraws figures 3.6-3.8, 3.13,
# 3.14, 4.1-4.5 and 4.7. The printed tables are read from the reference data, where it is present.
#
# The trends agree, but the absolute values do not: the thesis's ice absorbs about 0.6 times as much
# visible light as the optics that it describes give, and the totals of its table 3.3 do not change
# with the depth of the snow. Nothing here is tuned to them.

# %%
import itertools
import os
import re
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import jaxrt

jax.config.update("jax_enable_x64", True)
Path("figures").mkdir(exist_ok=True)

# %% [markdown]
# Every case is a column of the same shape, so the budget is compiled once. The bands are the usual
# 24, cut at 280 nm and every 10 nm from 400 to 700 nm.

# %%
THESIS_NM = jaxrt.Bands().edges_nm
BANDS = jaxrt.Bands(np.union1d(THESIS_NM, [280, *range(400, 701, 10)]))
WIDTH_NM = np.diff(BANDS.edges_nm)
MIDDLE_NM = BANDS.edges_nm[:-1] + WIDTH_NM / 2
VISIBLE, PAR = ((low < MIDDLE_NM) & (high > MIDDLE_NM) for low, high in ((280, 780), (400, 700)))
CUTS_M = np.array([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 1.5, 2])
USUAL = {
    "zenith": 60, "cloud": 0, "snow": 0, "snow_density": 400, "grain": 1000, "pond": 0,
    "ice": 2, "top_c": -10, "salinity": 5, "density": 900, "algae": 0, "distance": 1,
}  # fmt: skip
CHAPTER_4 = {"ice": 1, "salinity": 8, "top_c": -15}
NEW_SNOW, OLD_SNOW = {"snow_density": 200, "grain": 100}, {}
SKIES = {"clear": {}, "cloudy": {"cloud": 0.2}}
BATCH = 8
SURFACE = 14  # The level under the atmosphere. The top of the ice is three further down.


def solve_batch(x):
    ice_m = x["ice"][:, None]
    edges_m = np.sort(np.hstack([np.minimum(CUTS_M, ice_m), (ice_m - 0.4).clip(0), ice_m]))
    middle_m = (edges_m[:, 1:] + edges_m[:, :-1]) / 2
    top_c = x["top_c"][:, None]
    cloud = jaxrt.WaterCloud(water_content_g_m3=x["cloud"])
    scene = jaxrt.Scene(
        atmosphere=jaxrt.Atmosphere.standard("subarctic_summer", clouds=cloud),
        snow=jaxrt.Snow(*(x[name][:, None] for name in ("snow", "snow_density", "grain"))),
        pond=jaxrt.Pond(x["pond"]),
        ice=jaxrt.SeaIce(
            np.diff(edges_m),
            top_c + (-2 - top_c) * middle_m / ice_m,
            x["salinity"][:, None],
            x["density"][:, None],
            chlorophyll_mg_m3=x["algae"][:, None] * (middle_m > ice_m - 0.4),
        ),
    )
    under_m = (x["snow"] + x["pond"] + x["ice"])[:, None] + 10
    options = {"bands": BANDS, "depth_m": under_m, "sun_distance_au": x["distance"]}
    return jaxrt.budget(scene, x["zenith"], jaxrt.DiscreteOrdinates(8), **options), edges_m


def solve(*settings, **values):
    """The budgets for lists of `values`, and the depths of the levels in the ice."""
    state = USUAL | {name: x for setting in settings for name, x in setting.items()} | values
    columns = np.array(np.broadcast_arrays(*map(np.atleast_1d, state.values())), float)
    count = columns.shape[1]
    columns = np.pad(columns, ((0, 0), (0, -count % BATCH)), "edge")
    parts = np.hsplit(columns, columns.shape[1] // BATCH)
    found = [solve_batch(dict(zip(state, part, strict=True))) for part in parts]
    return jax.tree.map(lambda *x: np.concatenate(x)[:count], *found)


def first_year(thickness_m):
    """The salinity of eq. 3.6."""
    salinity = jaxrt.SeaIce.first_year(thickness_m).salinity_ppt[..., 0]
    return {"ice": thickness_m, "salinity": salinity}


def at_depth(spectra, edges_m, depth_m):
    """The spectra `(band, level)` of one column at a level in its ice."""
    return spectra[:, SURFACE + 3 + np.argmin(abs(edges_m - depth_m))]


def panels(name, rows, columns, xlabel, **options):
    figure, axes = plt.subplots(
        rows, columns, figsize=(5 * columns, 3.2 * rows), layout="constrained", **options
    )
    figure.suptitle(f"Figure {name}")
    figure.supxlabel(xlabel, size="medium")
    figure.set_label(name)
    return axes


def save():
    figure = plt.gcf()
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    figure.savefig(f"figures/thesis_{figure.get_label().replace('.', '_')}.png")


# %% [markdown]
# ## Tables 3.1-3.5
#
# Absorption in W/m², with the thesis's value in brackets.


# %%
def printed(number):
    """The rows of a table of the thesis, without their percentages."""
    papers = Path(os.environ.get("JAXRT_REFERENCE_DATA", "../shared")) / "papers"
    for file in papers.glob("001_*.txt"):
        text = file.read_text("utf-8")
        table = re.search(rf"^Table {number} (The|Absorbed).*?^Percentages", text, re.M | re.S)[0]
        rows = re.findall(r"^[\d.]+°?\t(.*)", re.sub(r"\(.*?\)", "", table), re.M)
        return np.array([row.split("\t") for row in rows], float)
    return None


def table(number, name, values, cover=None, parts=("total",), **fixed):
    solved = {sky: solve(setting, fixed, {name: values}) for sky, setting in SKIES.items()}
    blocks = {}
    for sky, part in itertools.product(SKIES, parts):
        found, edges_m = solved[sky]
        layers = found.bands.absorbed[:, VISIBLE if part == "visible" else slice(None)].sum(axis=1)
        row = {"total": layers.sum(axis=1), "air": layers[:, :SURFACE].sum(axis=1)}
        if cover:
            row[cover] = found.absorbed[cover]
        cuts = [0, 0.1, 1, 2] if cover else [0, 0.01, 0.1, 1, 2]
        for top, base in itertools.pairwise(cuts):
            is_inside = (edges_m[:, :-1] >= top) & (edges_m[:, :-1] < base)
            row[f"ice {top}-{base} m"] = (layers[:, SURFACE + 2 : -1] * is_inside).sum(axis=1)
        blocks[sky, part] = pd.DataFrame(
            row | {"ocean": layers[:, -1]}, pd.Index(values, name=name)
        )
    ours, theirs = pd.concat(blocks).map("{:.1f}".format), printed(number)
    if theirs is not None:
        ours += np.char.mod(" (%.1f)", theirs).astype(object)
    print(f"\nTable {number}\n{ours.to_string()}")


table("3.1", "density", [860, 880, 900, 920], parts=("visible", "total"))
table("3.2", "salinity", [2, 6, 10, 14], parts=("visible", "total"))
table("3.3", "snow", [0.05, 0.1, 0.2, 0.3], cover="snow")
table("3.4", "zenith", [40, 60, 70, 80])
table("3.5", "pond", [0.05, 0.1, 0.2, 0.4], cover="pond", top_c=-2, density=930)

# %% [markdown]
# ## Where each wavelength is absorbed, and how the ice is heated

# %%
MULTI_YEAR = {"ice": 3, "salinity": 3}
found, edges_m = solve(MULTI_YEAR, cloud=[0, 0.2])
starts = np.searchsorted(BANDS.edges_nm, THESIS_NM[:-1])
for i, (axes, sky) in enumerate(zip(panels("3.6", 2, 1, "wavelength (µm)"), SKIES, strict=True)):
    net = np.add.reduceat(found.bands.down[i] - found.bands.up[i], starts)
    levels = {"top of the atmosphere": net[:, 0], "surface": net[:, SURFACE]}
    levels |= {f"{z} m in the ice": at_depth(net, edges_m[i], z) for z in (0.1, 1, 3)}
    for label, values in levels.items():
        axes.stairs(1000 * values / np.diff(THESIS_NM), THESIS_NM / 1000, label=label)
    axes.set(title=sky, ylabel="net flux (W/m²/µm)", xlim=(0.25, 2.5))
save()

# %%
series = {"density": ([860, 890, 920], "kg/m³"), "salinity": ([2, 6, 14], "ppt")}
both = panels("3.7", 2, 1, "depth in the ice (m); dashed: 280-780 nm")
for axes, (name, (values, unit)) in zip(both, series.items(), strict=True):
    found, edges_m = solve(MULTI_YEAR, {name: values})
    for i, value in enumerate(values):
        absorbed = found.bands.absorbed[i, :, SURFACE + 2 : -1] / np.diff(edges_m[i]) / 1000
        middle_m = (edges_m[i, 1:] + edges_m[i, :-1]) / 2
        axes.loglog(middle_m, absorbed.sum(axis=0), f"C{i}", label=f"{value} {unit}")
        axes.loglog(middle_m, absorbed[VISIBLE].sum(axis=0), f"C{i}--")
    axes.set(ylabel="heating (mW/cm³)")
save()

# %% [markdown]
# ## The thickness of ice and snow, and clouds

# %%
ICE_M = np.array([0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.2, 2])
by_thickness = {sky: solve(setting, first_year(ICE_M))[0] for sky, setting in SKIES.items()}
for axes, sky in zip(panels("3.8", 2, 1, "ice thickness (m)", sharey=True), SKIES, strict=True):
    absorbed = by_thickness[sky].absorbed
    axes.plot(ICE_M, sum(absorbed.values()), "k", label="all")
    for name in ("atmosphere", "ice", "ocean"):
        axes.plot(ICE_M, absorbed[name], label=name)
    axes.set(title=sky, ylabel="absorbed (W/m²)")
save()

# %%
SNOW_M = [0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2]
SNOWS = {"new snow": NEW_SNOW, "old snow": OLD_SNOW}
snowy, bare = panels("3.13", 2, 1, "thickness (m)")
for (sky, setting), style in zip(SKIES.items(), ("-", "--"), strict=True):
    for i, (name, snow) in enumerate(SNOWS.items()):
        albedo = solve(setting, snow, snow=SNOW_M)[0].albedo
        snowy.plot(SNOW_M, albedo, f"C{i}{style}", label=f"{name}, {sky}")
    bare.plot(ICE_M, by_thickness[sky].albedo, f"k{style}", label=f"bare ice, {sky}")
snowy.set(ylabel="albedo")
bare.set(ylabel="albedo")
save()

# %%
PATH_G_M2 = np.array([0, 2, 5, 10, 20, 50, 100, 200])
surfaces, suns = panels("3.14", 2, 1, "liquid water path (g/m²)")
for name, snow in {**{k: v | {"snow": 0.1} for k, v in SNOWS.items()}, "bare ice": {}}.items():
    surfaces.plot(PATH_G_M2, solve(snow, cloud=PATH_G_M2 / 300)[0].albedo, label=name)
for zenith in (40, 60, 80):
    albedo = solve(zenith=zenith, cloud=PATH_G_M2 / 300)[0].albedo
    suns.plot(PATH_G_M2, albedo, label=f"bare ice, sun at {90 - zenith}°")
surfaces.set(ylabel="albedo")
suns.set(ylabel="albedo")
save()

# %% [markdown]
# ## Spectra in and under the ice
#
# The algae's spectrum is a stand-in: that of a dense bloom of phytoplankton.


# %%
def draw_par(axes, w_m2, label):
    axes.plot(MIDDLE_NM[PAR], (w_m2 / WIDTH_NM)[PAR], label=label)
    axes.set(ylabel="downward (W/m²/nm)", yscale="log")


found, edges_m = solve(CHAPTER_4, ice=2, cloud=[0, 0.2])
both = panels("4.1", 1, 2, "wavelength (nm)", sharey=True)
for i, (axes, sky) in enumerate(zip(both, SKIES, strict=True)):
    for z in (0, 0.1, 0.5, 1, 1.5, 2):
        draw_par(axes, at_depth(found.bands.down[i], edges_m[i], z), f"{z} m in the ice")
    draw_par(axes, found.bands_at_depths.down[i, :, 0], "10 m under it")
    axes.set(title=sky, ylim=(1e-4, 3))
save()

# %%
both = panels("4.2", 1, 2, "wavelength (nm)", sharey=True)
for axes, (name, snow) in zip(both, SNOWS.items(), strict=True):
    depths_m = [0, 0.02, 0.05, 0.1, 0.2, 0.4]
    for z, down in zip(depths_m, solve(CHAPTER_4, snow, snow=depths_m)[0].bands.down, strict=True):
        draw_par(axes, down[:, -2], f"{100 * z:g} cm")
    axes.set(title=f"under 1 m of ice with {name}")
save()

# %%
axes, amounts = panels("4.3", 1, 1, "wavelength (nm)"), [0, 100, 250, 500]
for mg_m3, down in zip(amounts, solve(CHAPTER_4, algae=amounts)[0].bands.down, strict=True):
    draw_par(axes, down[:, -2], f"{mg_m3} mg/m³")
axes.set(title="under 1 m of ice with algae in its lowest 40 cm")
save()

# %% [markdown]
# ## PAR through the year at 78° N, at noon

# %%
DAYS = np.linspace(66, 279, 16).round().astype(int)
sun = jaxrt.sun_position(np.datetime64("1994-12-31T12") + DAYS.astype("m8[D]"), 78, 0)
NOON = CHAPTER_4 | {"zenith": sun.zenith_deg, "distance": sun.distance_au}
year = {sky: solve(NOON, setting)[0] for sky, setting in SKIES.items()}
places = {
    "surface": lambda b: b.levels.par_w_m2[:, SURFACE],
    "base of the ice": lambda b: b.transmitted_par_w_m2,
    "10 m under it": lambda b: b.depths.par_w_m2[:, 0],
}
for (left, right), (place, par) in zip(panels("4.4", 3, 2, "day"), places.items(), strict=True):
    for sky, found in year.items():
        left.plot(DAYS, par(found), label=sky)
    right.plot(DAYS, 100 * (1 - par(year["cloudy"]) / par(year["clear"])), "k")
    left.set(title=place, ylabel="PAR (W/m²)")
    right.set(title=place, ylabel="decrease by the cloud (%)")
save()

# %%
top, bottom = panels("4.5", 2, 1, "day")
clear = year["clear"].transmitted_par_w_m2
top.plot(DAYS, clear, "k", label="bare ice")
covers = {f"10 cm of {name}": snow | {"snow": 0.1} for name, snow in SNOWS.items()}
for name, cover in (covers | {"algae, 100 mg/m³": {"algae": 100}}).items():
    par = solve(NOON, cover)[0].transmitted_par_w_m2
    top.plot(DAYS, par, label=name)
    bottom.plot(DAYS, 100 * (1 - par / clear))
top.set(ylabel="PAR under the ice (W/m²)")
bottom.set(ylabel="decrease (%)")
save()

# %%
both = panels("4.7", 1, 2, "ice thickness (m)", sharey=True)
for axes, (sky, setting) in zip(both, SKIES.items(), strict=True):
    for elevation in (10, 20, 30, 40):
        found, _ = solve(CHAPTER_4, setting, ice=ICE_M, zenith=90 - elevation)
        axes.plot(ICE_M, found.transmitted_par_w_m2, label=f"sun at {elevation}°")
    axes.set(title=sky, ylabel="PAR under the ice (W/m²)")
save()
