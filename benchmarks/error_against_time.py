"""Draw figures/error_against_time.png: what each solver and stream count costs, and how it errs.

python benchmarks/error_against_time.py [COLUMNS]

The columns have 8 random layers and no refracting surface, so that cdisort with 64 streams can be
the judge. The error is the largest in albedo under a sun at 30, 57 or 80 degrees.
"""

import dataclasses
import sys
from pathlib import Path

from timing import best_times, use_one_core

use_one_core()

import jax  # noqa: E402
import matplotlib.pyplot as plt  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402

import jaxrt  # noqa: E402

JUDGED, COSINES = 96, (0.866, 0.55, 0.174)
APPROXIMATE = {
    "DeltaEddington": jaxrt.DeltaEddington(),
    "Toon, Eddington": jaxrt.Toon("eddington"),
    "Toon, hemispheric mean": jaxrt.Toon("hemispheric_mean"),
    "Toon, quadrature = TwoStreamOrdinates": jaxrt.TwoStreamOrdinates(),
    "FourStream": jaxrt.FourStream(),
}
EXACT = {f"{n} streams": jaxrt.DiscreteOrdinates(n) for n in (2, 4, 8, 16, 32)}


def measure(count):
    """For each solver, the microseconds for a column and the errors of the judged columns."""
    judged = dataclasses.asdict(peers.Columns.random(JUDGED, layers=8))
    arrays = {name: x for name, x in judged.items() if name != "mu0"}
    rows = np.arange(max(count, JUDGED)) % JUDGED
    columns = peers.Columns(**{name: x[rows] for name, x in arrays.items()})
    truth = []
    for mu0 in COSINES:
        judge = peers.cdisort(peers.Columns(**arrays, mu0=mu0), streams=64)
        judge.solve()
        truth.append(np.array(judge.flup)[:, 0])

    solve, column = jax.jit(jaxrt.fluxes), columns.column()
    lights, solvers = [jaxrt.Illumination(mu0) for mu0 in COSINES], APPROXIMATE | EXACT
    errors = {
        name: abs(np.array([solve(column, x, solver).albedo[:JUDGED] for x in lights]) - truth).max(
            0
        )
        for name, solver in solvers.items()
    }
    runs = {name: lambda s=solver: solve(column, lights[1], s) for name, solver in solvers.items()}
    return {k: (1e6 * t / len(columns.g), errors[k]) for k, t in best_times(runs, 5).items()}


def draw(results):
    figure, axes = plt.subplots(figsize=(8, 5), layout="constrained")

    def plot(names, **style):
        us = [results[name][0] for name in names]
        median, worst = np.array([np.quantile(results[name][1], (0.5, 1)) for name in names]).T
        axes.errorbar(us, median, [0 * median, worst - median], capsize=3, elinewidth=0.8, **style)
        return zip(us, median, strict=True)

    for name, marker in zip(APPROXIMATE, "osD^v", strict=True):
        plot([name], marker=marker, linestyle="none", label=name)
    points = plot(EXACT, marker="o", color="black", label="DiscreteOrdinates, by streams")
    for name, point in zip(EXACT, points, strict=True):
        axes.annotate(name.split()[0], point, (6, 3), textcoords="offset points")
    axes.set(xscale="log", yscale="log", xlabel="Time for a column of 8 layers on one core (µs)")
    axes.set_ylabel("Error of albedo: median and worst column")
    axes.margins(x=0.13)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize=9)
    return figure


def main(count=1920):
    jax.config.update("jax_enable_x64", True)
    results = measure(count)
    for name, (us, errors) in results.items():
        print(f"{name:40} {us:7.2f} us   median {np.median(errors):.1e}   worst {errors.max():.1e}")
    Path("figures").mkdir(exist_ok=True)
    draw(results).savefig("figures/error_against_time.png", dpi=150)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
