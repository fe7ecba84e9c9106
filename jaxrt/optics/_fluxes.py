"""The light field that comes back."""

import equinox as eqx
from jaxtyping import Array, Float, Int


class Irradiance(eqx.Module):
    """Irradiances at a list of levels, in the unit of the illumination."""

    up: Float[Array, "... level"]
    """Upward plane irradiance, with the beam that the surface reflects."""
    down: Float[Array, "... level"]
    """Downward plane irradiance, with the direct beam."""
    direct: Float[Array, "... level"]
    """The part of `down` that was never scattered."""
    scalar_up: Float[Array, "... level"]
    """Radiance integrated over the upward hemisphere, with the reflected beam."""
    scalar_down: Float[Array, "... level"]
    """Radiance integrated over the downward hemisphere, with the direct beam."""
    status: Int[Array, "..."]
    """A `Status` code. Where it is not 0, everything else is NaN."""


class Fluxes(Irradiance):
    """Irradiances at the boundaries of all layers, and where the light ends up.

    A refracting surface has two levels, just above it and just below it. With no light at all,
    `albedo` and `transmittance` are those for sky light, so that they can be averaged.
    """

    absorbed: Float[Array, "... layer"]
    """The irradiance that each layer absorbs."""
    albedo: Float[Array, "..."]
    """The fraction of the incident light that is reflected."""
    transmittance: Float[Array, "..."]
    """Downward irradiance at the bottom, as a fraction of the incident light."""
