"""The task of `jaxrt retrieve`: the ready models, fitted to a block of measured spectra."""

import dataclasses
import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, Bool, Float

from ..optics import Illumination, as_array
from ..retrieval import (
    ABSENT,
    PLAUSIBLE_ALBEDO,
    TILTS,
    ChannelBands,
    Covariance,
    Parameter,
    Retrieval,
    check_surfaces,
    in_bands,
    is_small_fit,
    optional_parameters,
    plausible,
    retrieve_surface,
    surface_parameters,
    unknown_offset,
    unknown_slope,
)
from ..solvers import AbstractSolver
from ._devices import RowFunction, Rows, in_batches
from ._task import AbstractTask, solver_setting, status_variable, with_uncertainty

MOST_BANDS, _MOST_STARTS = 1000, 1000
_SPECTRA_PER_BATCH = 16
_DIMS = ("spectrum",)
_QUALITY = {
    "broadband_albedo": "albedo of the fitted surface over the whole solar spectrum",
    "rms": "root mean square of the misfit over the channels",
    "reduced_chi_square": "chi-square of the bands over their number less the degrees of freedom",
    "degrees_of_freedom": "number of independent values that the spectrum gave",
    "score_lead": "lead of the surface's score over the next best",
}


class Fitting(eqx.Module):
    """What all the spectra of a run share."""

    wavelength_nm: Float[np.ndarray, "band"]
    width_nm: Float[np.ndarray, "band"] | None
    light: Illumination
    held: dict[str, float]
    solver: AbstractSolver
    surfaces: tuple[str, ...] = eqx.field(static=True)
    starts: int = eqx.field(static=True)
    offset: float = eqx.field(static=True)
    fits_slope: bool = eqx.field(static=True)


def results_of(fit: Retrieval) -> dict[str, Array]:
    whole = "fitted", "status", "reduced_chi_square", "degrees_of_freedom"
    results = {name: getattr(fit, name) for name in whole}
    for kind in ("values", "std", "at_bound", "unconstrained"):
        results |= {f"{kind} {name}": x for name, x in getattr(fit, kind).items()}
    return results


def fit_spectra(how: Fitting, rows: dict[str, Array]) -> dict[str, Array]:
    """From a fixed number of spectra in bands, and their covariances, to the best fit of each."""
    found = retrieve_surface(
        how.wavelength_nm,
        rows["measured"],
        Covariance(rows["covariance"]),
        how.light,
        how.solver,
        surfaces=how.surfaces,
        parameters=how.held | (unknown_slope() if how.fits_slope else {}),
        starts=how.starts,
        offset=how.offset,
        width_nm=how.width_nm,
    )
    own = "choice", "score", "broadband_albedo"
    return results_of(found.best) | {name: getattr(found, name) for name in own}


def sky_of(zenith_deg: float | None, diffuse: float | None) -> tuple[float, float]:
    """Both with their defaults: overcast without a sun, and clear with one."""
    if zenith_deg is not None:
        return zenith_deg, diffuse or 0.0
    if diffuse not in (None, 1):
        raise ValueError(f"diffuse is {diffuse}, so there is a sun. Give --zenith or zenith_deg.")
    return 0.0, 1.0


@dataclass(frozen=True)
class FitTask(AbstractTask):
    quantity: ClassVar[str] = "albedo"

    bands: ChannelBands
    noise: float
    zenith_deg: float
    diffuse: float
    surfaces: tuple[str, ...]
    held: Mapping[str, float]
    """Parameters that are known."""
    starts: int
    solver: AbstractSolver
    offset: float = 0.0
    """The standard deviation of each spectrum's additive error."""
    fits_slope: bool = False
    float64: bool = field(default_factory=lambda: jax.config.jax_enable_x64)  # pyright: ignore
    is_quick: bool = False
    """Whether the whole input is so small that a quick start counts for more than speed."""

    def __post_init__(self) -> None:
        count = len(self.bands.wavelength_nm)
        rules = {
            f"A fit takes up to {MOST_BANDS} bands, not {count}": count <= MOST_BANDS,
            f"noise is {self.noise}, but lies above 0 and below 1": 0 < self.noise < 1,
            f"zenith is {self.zenith_deg}, but runs from 0 to under 90": 0 <= self.zenith_deg < 90,
            f"diffuse is {self.diffuse}, but is a share from 0 to 1": 0 <= self.diffuse <= 1,
            f"starts is {self.starts}, but runs from 1 to {_MOST_STARTS}": (
                1 <= self.starts <= _MOST_STARTS
            ),
            "The offset is both set and unknown. Give one of the two": not (
                unknown_offset(self.offset) and "offset" in self.held
            ),
            "The slope is both set and to be fitted. Give one of the two": not (
                self.fits_slope and "slope_deg" in self.held
            ),
            "A slope or a tilt acts on the sun alone. Give the sun's zenith angle": not (
                self._is_tilted and self.diffuse == 1
            ),
        }
        for complaint, holds in rules.items():
            if not holds:
                raise ValueError(f"{complaint}.")
        self._check_model()

    @property
    def _given(self) -> dict[str, Any]:
        """The parameters that are set, and a slope that is to be fitted."""
        return {**self.held, **(unknown_slope() if self.fits_slope else {})}

    @property
    def _is_tilted(self) -> bool:
        return any(name in self._given for name in TILTS)

    @property
    def plausible_range(self) -> tuple[float, float]:
        """Values outside it are left out. A slope can get as much sun as a plane that faces it."""
        low, high = PLAUSIBLE_ALBEDO
        return low, high / math.cos(math.radians(self.zenith_deg)) if self._is_tilted else high

    def _check_model(self) -> None:
        check_surfaces(self.bands.wavelength_nm, self.surfaces, self._given)

    def _parameters(self) -> list[Collection[str]]:
        """Those that each surface has."""
        return [[*surface_parameters(x), *optional_parameters(x)] for x in self.surfaces]

    def _unknowns(self) -> list[str]:
        """The parameters that are fitted or set."""
        owns = [surface_parameters(surface) for surface in self.surfaces]
        return [
            name
            for name in ABSENT
            if name in self._given or any(isinstance(own.get(name), Parameter) for own in owns)
        ]

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return _DIMS

    @property
    def settings(self) -> dict[str, Any]:
        plain = ("noise", "zenith_deg", "diffuse", "surfaces", "held", "starts", "float64")
        width_nm = self.bands.width_nm
        later = "quantity", "offset", "fits_slope"
        return {name: getattr(self, name) for name in (*plain, *later)} | {
            "width_nm": None if width_nm is None else width_nm.tolist(),
            "wavelength_nm": self.bands.wavelength_nm.tolist(),
            "solver": solver_setting(self.solver),
        }

    def block_size(self, source: xr.Dataset) -> int:
        return _SPECTRA_PER_BATCH

    def sized_for(self, source: xr.Dataset) -> Self:
        wavelengths = source.sizes["spectrum"] * self.starts * self.bands.node_count
        return dataclasses.replace(self, is_quick=is_small_fit(wavelengths, self.solver))

    def _fit(self, measured: Float[np.ndarray, "spectrum channel"]) -> Rows:
        return self._solve(fit_spectra, measured)

    def _solve(
        self, fit: RowFunction, measured: Float[np.ndarray, "spectrum channel"], **rows: np.ndarray
    ) -> Rows:
        """What `fit` gives for the bands of `measured`, and its rms over the channels."""
        rows["measured"], rows["covariance"] = in_bands(measured, self.bands, self.noise)
        with jax.enable_x64(self.float64):
            mu0 = math.cos(math.radians(self.zenith_deg))
            light = Illumination(*map(as_array, (mu0, 1 - self.diffuse, self.diffuse)))
            how = Fitting(
                self.bands.wavelength_nm,
                self.bands.width_nm,
                light,
                dict(self.held),
                self.solver,
                self.surfaces,
                self.starts,
                self.offset,
                self.fits_slope,
            )
            # The few spectra of a small job go one by one, so that all cores share them.
            size = 1 if self.is_quick else _SPECTRA_PER_BATCH
            found = dict(in_batches(fit, how, rows, size, self.is_quick, is_fit=True))
        is_used = self.bands.of_channel >= 0
        channel_nm, band_nm = self.bands.channel_nm[is_used], self.bands.wavelength_nm
        fitted = [np.interp(channel_nm, band_nm, x) for x in found["fitted"]]
        misfit = np.reshape(fitted, (-1, len(channel_nm))) - measured[:, is_used]
        found["rms"] = np.sqrt(np.ma.masked_invalid(misfit**2).mean(axis=-1).filled(np.nan))
        return found

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        given, is_used = block["albedo"].to_numpy(), self.bands.of_channel >= 0
        measured, band_nm = plausible(given, self.plausible_range), self.bands.wavelength_nm
        found = dict(self._fit(measured))
        is_fitted = np.isfinite(found["fitted"]).all(axis=-1)
        # With one surface there is no next best.
        scores = np.sort(np.pad(found["score"], ((0, 0), (0, 1)), constant_values=np.nan))
        found["score_lead"] = scores[:, 1] - scores[:, 0]

        surface = np.where(is_fitted, np.array(self.surfaces)[found["choice"]], "")
        attrs = {"standard_name": "radiation_wavelength", "units": "nm"}
        result = xr.Dataset(coords={"wavelength": ("wavelength", band_nm, attrs)})
        if "label" in block:
            result["label"] = _DIMS, block["label"].to_numpy().astype(str), {"long_name": "label"}
        result["surface"] = _DIMS, surface, {"long_name": "the ready model that fits best"}
        result["status"] = status_variable(_DIMS, found["status"])
        names = self._add_values(result, found)
        for flag in ("at_bound", "unconstrained"):
            listed = _listed({name: found[f"{flag} {name}"] for name in names})
            result[flag] = _DIMS, listed, {"long_name": f"parameters that are {flag}"}
        for name, meaning in _QUALITY.items():
            result[name] = _DIMS, found[name], {"long_name": meaning, "units": "1"}
        dropped = (np.isnan(measured) & ~np.isnan(given))[:, is_used].sum(axis=-1, dtype=np.int32)
        result["channels_dropped"] = _DIMS, dropped, {"long_name": "channels far outside 0 to 1"}
        attrs = {"long_name": f"{self.quantity} of the best fit", "units": "1"}
        result["fitted"] = (*_DIMS, "wavelength"), found["fitted"], attrs
        return result

    def _add_values(self, result: xr.Dataset, found: Rows) -> list[str]:
        """Each parameter that is fitted or set, with NaN where the chosen surface lacks it."""
        owns = self._parameters()
        names = [*self._unknowns(), *unknown_offset(self.offset)]
        for name in names:
            has_it = np.array([name in (*own, "offset") for own in owns])[found["choice"]]
            both = (np.where(has_it, found[f"{kind} {name}"], np.nan) for kind in ("values", "std"))
            result.update(with_uncertainty(_DIMS, name, *both))
        return names


def _listed(flags: dict[str, Bool[np.ndarray, "spectrum"]]) -> np.ndarray:
    """For each spectrum, the names that are flagged."""
    rows = np.stack(list(flags.values()), axis=-1)
    return np.array([" ".join(np.array(list(flags))[row]) for row in rows], str)
