"""`jaxrt retrieve`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from cyclopts import Parameter

from ..batch import FitTask, sky_of
from ..io import check_output, read_fits, read_spectra, replacing
from ..retrieval import FITTING_SOLVER, PLAUSIBLE_ALBEDO, SURFACES, bands_of
from ._app import Output, Overwrite, app, console, parse_values
from ._execute import check_paths, execute
from ._options import Pairs, Scheduler, SolverOptions, parse_settings

_POOR_RMS = 3
"""In units of the noise."""


@Parameter(name="*", group="Solver")
@dataclass(frozen=True)
class _FittingSolver(SolverOptions):
    streams: int = FITTING_SOLVER.streams
    """The number of discrete ordinates above the surface."""


_DEFAULT_SOLVING = _FittingSolver()


@app.command
def retrieve(
    spectra: Path,
    *,
    output: Output,
    wavelengths: str = "400:1000:10",
    noise: float = 0.01,
    zenith: float | None = None,
    diffuse: float | None = None,
    surfaces: str = ",".join(SURFACES),
    set: Pairs = (),
    starts: int = 1,
    plot: bool = True,
    sheet: str | None = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    solving: _FittingSolver = _DEFAULT_SOLVING,
) -> None:
    """Properties of snow, bare ice or ponds, with uncertainties, from measured albedo spectra.

    Parameters
    ----------
    spectra
        A table with wavelengths down a column or across the header.
    output
        The table of results: .csv, .nc or .zarr.
    wavelengths
        The centres of the bands to fit, in nm, as start:stop:step or a list with commas.
    noise
        The standard deviation of the errors of instrument and model, as an albedo.
    zenith
        The solar zenith angle in degrees. Without it, the sky is overcast.
    diffuse
        The share of the light that comes from the sky. With a zenith angle, it is 0 by default.
    surfaces
        The models to choose among, with commas.
    set
        A parameter that is known, as in ice_thickness_m=1.5. May be repeated.
    starts
        How many starting points each fit is tried from.
    plot
        Draw each fit, into a PDF named like the output.
    sheet
        The sheet of a workbook.
    """
    figures = output.with_suffix(".pdf")
    check_paths(spectra, output, overwrite)
    if plot:
        check_output(figures, (".pdf",), overwrite)
    source = read_spectra(spectra, sheet)
    task = FitTask(
        bands_of(source["channel_nm"].to_numpy(), parse_values(wavelengths, "--wavelengths")),
        noise,
        *sky_of(zenith, diffuse),
        surfaces=tuple(name.strip() for name in surfaces.split(",")),
        held=parse_settings(set),
        starts=starts,
        solver=solving.build(),
    )
    nm = task.bands.wavelength_nm
    sky = "overcast" if zenith is None else f"with the sun at {zenith:g} degrees"
    console.print(
        f"Fitting {source.sizes['spectrum']} spectra in {len(nm)} bands from {nm[0]:.0f} to "
        f"{nm[-1]:.0f} nm, {sky}.",
        soft_wrap=True,
    )
    tally = execute(task, source, spectra, output, scheduler, "spectra")
    if dropped := tally.counts["channels_dropped"]:
        low, high = PLAUSIBLE_ALBEDO
        console.print(f"Left out {dropped} albedos outside {low} to {high}.")
    fits = read_fits(output)
    _summarise(fits, noise)
    if plot:
        _draw(source, fits, figures)


def _summarise(fits: xr.Dataset, noise: float) -> None:
    rms = fits["rms"].dropna("spectrum").to_numpy()
    chosen = Counter(surface for surface in fits["surface"].to_numpy() if surface)
    console.print(
        f"Best: {', '.join(f'{count} {name}' for name, count in chosen.most_common())}. "
        f"The median rms is {np.median(rms):.4f}, and 90% are within {np.percentile(rms, 90):.4f}.",
        soft_wrap=True,
    )
    if poor := int((rms > _POOR_RMS * noise).sum()):
        console.print(f"No model suits {poor} of them: their rms is over {_POOR_RMS * noise:g}.")


def _draw(source: xr.Dataset, fits: xr.Dataset, path: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    from ..plot import plot_fits

    with replacing(path) as temporary, PdfPages(temporary) as pages:
        for figure in plot_fits(source, fits):
            pages.savefig(figure)
    console.print(f"Wrote {path}.", soft_wrap=True)
