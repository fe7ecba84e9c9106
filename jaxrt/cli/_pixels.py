"""`jaxrt retrieve --sensor`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ._app import console, messages
from ._options import Pairs

if TYPE_CHECKING:
    from ..batch import PixelOptions


@Parameter(name="*", group="Satellite pixels")
@dataclass(frozen=True)
class SensorOptions:
    sensor: str | None = None
    """The input holds the pixels of olci, modis, viirs, msi or oli, or of the spectrometer whose
    centre_nm and fwhm_nm stand in this table."""
    top_of_atmosphere: Annotated[bool, Parameter(negative=())] = False
    """The reflectances have not been corrected for the air."""
    bands: str | None = None
    """The bands to fit, with commas. By default all but those that gases darken too much."""
    map: Pairs = ()
    """Where a band or a quantity stands in the input, as in sza=SZA_deg. May be repeated."""


def retrieve_pixels(
    input: Path,
    output: Path,
    sensor: str,
    asked: PixelOptions,
    sheet: str | None,
    figure: Path | None,
    overwrite: bool,
    scheduler: str | None,
) -> None:
    from ..batch import pixel_job
    from ..io import read_pixel_fits, read_sensor, replacing
    from ._execute import execute, showing_progress

    with showing_progress("suns") as show:

        def report(done: int, total: int) -> None:
            if not done:
                messages.print("Computing the table of reflectances, once for all sensors.")
            show(done, total)

        job, source = pixel_job(input, read_sensor(sensor), asked, sheet, report)
    console.print(source.attrs["report"], soft_wrap=True)
    execute(job, source, input, output, scheduler, "pixels", overwrite=overwrite)
    if figure and (fits := read_pixel_fits(output)) is not None:
        from ..plot import plot_pixels

        with fits, replacing(figure) as temporary:
            plot_pixels(fits).savefig(temporary, dpi=150)
        console.print(f"Wrote {figure}.", soft_wrap=True)
