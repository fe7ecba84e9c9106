"""The job of `jaxrt retrieve`: a ready model, fitted to a block of measured spectra."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Float

from ..execution import Work
from ..retrieval import (
    AbstractSpectralModel,
    ChannelBands,
    fit_rows,
    in_bands,
    plausible,
    spectral_model,
    work_of_fits,
)
from ._fit_results import fit_results, rms_of
from ._job import AbstractJob, Rows, plain_fields

_DIMS = ("spectrum",)
_FLAGS = "at_bound", "unconstrained"
_QUALITY = "broadband_albedo", "rms", "reduced_chi_square", "degrees_of_freedom", "score_lead"


class FitJob(AbstractJob):
    model: AbstractSpectralModel
    bands: ChannelBands
    noise: float

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return _DIMS

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | plain_fields(self.model) | {"quantity": self.model.quantity}

    def work(self, source: xr.Dataset) -> Work:
        wavelengths = self.model.starts * self.bands.node_count
        return work_of_fits((source.sizes["spectrum"],), wavelengths, self.model.solver)

    def block_size(self, source: xr.Dataset) -> int:
        return self.work(source).rows[1]

    def _fit(self, measured: Float[np.ndarray, "spectrum channel"]) -> Rows:
        """The fit to the bands of `measured`, and its rms over the channels."""
        rows, floor = {}, self.model.floor(in_bands(measured, self.bands, self.noise)[0])
        if floor is not None:
            rows["floor"], measured = floor, np.arcsinh(measured / floor[:, None])
        rows["measured"], rows["covariance"] = in_bands(measured, self.bands, self.noise)
        found, is_used = self.map_rows(fit_rows, self.model, rows), self.bands.of_channel >= 0
        channel_nm, band_nm = self.bands.channel_nm[is_used], self.bands.wavelength_nm
        fitted = [np.interp(channel_nm, band_nm, x) for x in found["fitted"]]
        found["rms"] = rms_of(np.reshape(fitted, (-1, len(channel_nm))) - measured[:, is_used])
        if floor is not None:
            found["fitted"][...] = floor[:, None] * np.sinh(found["fitted"])
        # With one surface there is no next best.
        scores = np.sort(np.pad(found["score"], ((0, 0), (0, 1)), constant_values=np.nan))
        return found | {"score_lead": scores[:, 1] - scores[:, 0]}

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        given, is_used = block["albedo"].to_numpy(), self.bands.of_channel >= 0
        measured = plausible(given, self.model.plausible_range)
        found = self._fit(measured)
        chosen = np.array(self.model.surfaces)[found["choice"]]
        surface = np.where(np.isfinite(found["fitted"]).all(axis=-1), chosen, "")
        reported = {name: np.isin(chosen, list(x)) for name, x in self.model.reported.items()}

        attrs = {"standard_name": "radiation_wavelength", "units": "nm"}
        result = xr.Dataset(coords={"wavelength": ("wavelength", self.bands.wavelength_nm, attrs)})
        if "label" in block:
            result["label"] = _DIMS, block["label"].to_numpy().astype(str), {"long_name": "label"}
        sizes = {_DIMS[0]: len(given)}
        result.update(fit_results(sizes, found, (surface, {}), reported, _FLAGS, _QUALITY))
        dropped = (np.isnan(measured) & ~np.isnan(given))[:, is_used].sum(axis=-1, dtype=np.int32)
        result["channels_dropped"] = _DIMS, dropped, {"long_name": "channels far outside 0 to 1"}
        attrs = {"long_name": f"{self.model.quantity} of the best fit", "units": "1"}
        result["fitted"] = (*_DIMS, "wavelength"), found["fitted"], attrs
        return result


def fit_job(
    quantity: str,
    bands: ChannelBands,
    noise: float | None,
    zenith_deg: float | None,
    diffuse: float | None,
    float64: bool,
    **options: Any,
) -> FitJob:
    """Without a sun the sky is overcast, and with one it is clear unless `diffuse` is given."""
    if zenith_deg is None and diffuse not in (None, 1):
        raise ValueError(f"diffuse is {diffuse}, so there is a sun. Give --zenith or zenith_deg.")
    sky = (0.0, 1.0) if zenith_deg is None else (float(zenith_deg), float(diffuse or 0))
    options |= {"wavelength_nm": bands.wavelength_nm, "width_nm": bands.width_nm}
    model = spectral_model(quantity, zenith_deg=sky[0], diffuse=sky[1], **options)
    noise = model.usual_noise if noise is None else float(noise)
    if not 0 < noise < 1:
        raise ValueError(f"noise is {noise}, but lies above 0 and below 1.")
    return FitJob(model, bands, noise, float64=float64)
