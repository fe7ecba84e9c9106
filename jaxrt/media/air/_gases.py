"""Absorption by gases as exponential sums (Jin 1995, eq. 3.1), from the band models of LOWTRAN 7.

A term's optical depth is the sum over absorbers of its cross-section times their amount. Each band
model is an absorber of its own, since each scales with pressure and temperature in its own way.
The three parts of the water-vapour continuum follow them, and ozone is last.
"""

import functools
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ...optics import einsum
from .._tables import read_table

WATER, CO2 = 1, 2
"""Their numbers in HITRAN."""
_FIXED_PPMV = {4: 0.33, 6: 1.9, 7: 209_500.0}
_WAVENUMBER_PER_CM = np.arange(2500, 18001, 10.0)
_STANDARD_HPA = 1013.25
TYPICAL_AIR_MASS = 2.0


class AirState(NamedTuple):
    """The state of layers of air. The gases are mole fractions."""

    mol_m2: Float[Array, "... layer"]
    pressure_hpa: Float[Array, "... layer"]
    temperature_k: Float[Array, "... layer"]
    water: Float[Array, "... layer"]
    ozone: Float[Array, "... layer"]
    co2: Float[Array, "... layer"]


def absorber_amounts(air: AirState) -> Float[Array, "... layer absorber"]:
    """In mol/m2, scaled to the pressure and temperature of each absorber's cross-sections."""
    mol_m2, hpa, kelvin, water, ozone, co2 = (x[..., None] for x in jnp.broadcast_arrays(*air))
    models = read_table("gas_models")
    molecule = models["hitran_molecule"]
    fixed = np.array([1e-6 * _FIXED_PPMV.get(number, 0) for number in molecule], mol_m2.dtype)
    n, m = (models[f"{name}_exponent"].astype(hpa.dtype) for name in ("pressure", "temperature"))
    fraction = jnp.where(molecule == WATER, water, jnp.where(molecule == CO2, co2, fixed))
    lines = fraction * (hpa / _STANDARD_HPA) ** n * (273.15 / kelvin) ** m
    # The self-continuum is linear in temperature between its two tables, and constant beyond.
    colliding, cold = (
        water * hpa / _STANDARD_HPA * 296 / kelvin,
        jnp.clip((296 - kelvin) / 36, 0, 1),
    )
    continuum = [colliding * x for x in (water * (1 - cold), water * cold, 1 - water)]
    return mol_m2 * jnp.concatenate([lines, *continuum, ozone], axis=-1)


def absorber_groups() -> Bool[np.ndarray, "3 absorber"]:
    """Which absorbers are the well-mixed gases, which water vapour, and which ozone."""
    is_water = np.r_[read_table("gas_models")["hitran_molecule"] == WATER, [True] * 3, False]
    is_ozone = np.arange(len(is_water)) == len(is_water) - 1
    return np.array([~is_water & ~is_ozone, is_water, is_ozone])


@functools.cache
def _line_strengths() -> Float[np.ndarray, "wavenumber model"]:
    lines = read_table("gas_lines")
    model = lines["model"].astype(int)
    strengths = np.zeros((len(_WAVENUMBER_PER_CM), model.max() + 1))
    row = np.searchsorted(_WAVENUMBER_PER_CM, lines["wavenumber_per_cm"])
    strengths[row, model] = 10 ** lines["log10_m2_mol"]
    return strengths


@functools.cache
def _overlap() -> tuple[Float[np.ndarray, "term"], Float[np.ndarray, "term absorber"]]:
    """The weight of each term, and by how much it multiplies each absorber's strength.

    The lines of water overlap those of the other gases at random, so each term of one meets each
    term of the other. Those others hardly overlap among themselves, and share their terms.
    """
    models = read_table("gas_models")
    weights, factors = (
        np.array([column for heading, column in models.items() if heading.startswith(name)])
        for name in ("weight", "factor")
    )
    is_water = models["hitran_molecule"] == WATER
    pairs = np.outer(weights[:, is_water][:, 0], weights[:, ~is_water][:, 0])
    wet, dry = pairs.nonzero()
    lines = np.where(is_water, factors[wet], factors[dry])
    return pairs[wet, dry] / pairs.sum(), np.pad(lines, ((0, 0), (0, 4)), constant_values=1)


def term_weights() -> Float[np.ndarray, "term"]:
    """The share of the light at any one wavelength that each term stands for."""
    return _overlap()[0]


def cross_sections_m2_mol(
    wavelength_nm: Float[Any, "*shape"], xp: ModuleType = jnp
) -> Float[Any, "*shape term absorber"]:
    """At the band models' resolution of 20 /cm. `xp` is the module of the arrays."""
    dtype, wavenumber = wavelength_nm.dtype, 1e7 / wavelength_nm
    strengths = xp.asarray(_line_strengths(), dtype)
    # The last rows are empty, as the whole spectrum is beyond them.
    place = (wavenumber - float(_WAVENUMBER_PER_CM[0])) / 10
    row = xp.clip(place.astype(np.int32), 0, len(strengths) - 2)
    step = (place - row.astype(dtype))[..., None]
    lines = strengths[row] + step * (strengths[row + 1] - strengths[row])

    known, *continuum = (x.astype(dtype) for x in read_table("water_continuum").values())
    smooth = [xp.interp(wavenumber, known, x, right=0) for x in continuum]
    smooth.append(
        xp.interp(wavelength_nm, *(x.astype(dtype) for x in read_table("ozone").values()))
    )
    strengths = xp.concatenate([lines, xp.stack(smooth, axis=-1)], axis=-1)
    return strengths[..., None, :] * _overlap()[1].astype(dtype)


def grey_optical_depth(
    absorbers_mol_m2: Float[Array, "... layer absorber"],
    wavelength_nm: Float[Array, "... wavelength"],
) -> Float[Array, "... wavelength layer"]:
    """One optical depth in place of the terms, which passes the right beam from 60 degrees."""
    m2_mol = cross_sections_m2_mol(wavelength_nm)
    slant = TYPICAL_AIR_MASS * einsum("...wta,...la->...wlt", m2_mol, absorbers_mol_m2)
    # How the beam that reaches each layer divides among the terms.
    log_weights = np.log(term_weights()).astype(slant.dtype)
    left = jax.nn.log_softmax(log_weights - (jnp.cumsum(slant, axis=-2) - slant), axis=-1)
    lost = (jnp.exp(left) * -jnp.expm1(-slant)).sum(axis=-1)
    is_thin = lost < 0.5
    depth = jnp.where(
        is_thin, -jnp.log1p(-jnp.where(is_thin, lost, 0)), -jax.nn.logsumexp(left - slant, axis=-1)
    )
    return depth / TYPICAL_AIR_MASS


def rayleigh_m2_mol(wavelength_nm: Float[Array, "..."]) -> Float[Array, "..."]:
    """Shettle et al. (1980), whose fit is per km of air at 273 K and 1 atm, or 44 615 mol/m2."""
    squared = (1e3 / wavelength_nm) ** 2
    return squared**2 / (938.076 - 10.8426 * squared) / 44_615
