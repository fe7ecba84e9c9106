"""The phase relations of sea ice: Cox & Weeks (1983, 1986), and Lepparanta & Manninen (1988)."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float
from numpy.polynomial import Polynomial

from ...kernels import barrier

# Coefficients of T^0 to T^3 for 0 to -2 C, -2 to -22.9 C and -22.9 to -30 C.
_F1_MG_M3 = (
    (-0.041221, -18.407, 0.58402, 0.21454),
    (-4.732, -22.45, -0.6397, -0.01074),
    (9899, 1309, 55.27, 0.716),
)
_F2 = (
    (0.090312, -0.016111, 1.2291e-4, 1.3603e-4),
    (0.08903, -0.01763, -5.33e-4, -8.801e-6),
    (8.547, 1.089, 0.04518, 5.819e-4),
)
# The warm piece is Assur's (1960).
_BRINE_SALINITY_PPT = (
    (1.725, -18.756, -0.3964),
    (-3.9921, -22.7, -1.0015, -0.019956),
    (206.24, -1.8907, -0.060868, -0.0010247),
)
_JOINS_C, _COLDEST_C = (-2.0, -22.9), -30.0
_JOIN_WIDTH_C = 0.5
_MOST_BRINE_M3_MG = 0.5
_SALT_MG_M3 = 1.5


class Phases(NamedTuple):
    brine: Float[Array, "..."]
    """The volume fraction of brine."""
    air: Float[Array, "..."]
    brine_per_ppt: Float[Array, "..."]
    """`brine` divided by the bulk salinity, also where that is zero."""
    is_melted: Bool[Array, "..."]
    """Where more than half of the mass would be brine. It is held at half."""
    is_overdense: Bool[Array, "..."]
    """Where the density exceeds that of ice without gas. It has no air."""


def quintic_step(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """It rises from 0 to 1 as `x` does, with two continuous derivatives."""
    x = jnp.clip(x, 0, 1)
    # Counted from the nearer end, it cannot round to more than 1.
    is_low = x < 0.5
    near = jnp.where(is_low, x, 1 - x)
    rise = near**3 * (10 - 15 * near + 6 * near**2)
    return jnp.where(is_low, rise, 1 - rise)


def _warmer_than(join_c: float, t: Float[Array, "..."]) -> Float[Array, "..."]:
    return quintic_step((t - join_c) / _JOIN_WIDTH_C + 0.5)


def _pure_ice_mg_m3(temperature_c: Float[Array, "..."]) -> Float[Array, "..."]:
    return 0.917 - 1.403e-4 * temperature_c


def _piecewise(pieces: Sequence[Sequence[float]], t: Float[Array, "..."]) -> Float[Array, "..."]:
    """The published fits, faded into each other at their joins and continued as a line."""

    def evaluate(fit: Polynomial, centre: float) -> Array:
        # About 0 C the cold cubics cancel to one part in 200, which float32 cannot afford.
        return jnp.polyval(fit(Polynomial([centre, 1])).coef[::-1].astype(t.dtype), t - centre)

    warm, middle, cold = map(Polynomial, pieces)
    tangent = cold(_COLDEST_C) + cold.deriv()(_COLDEST_C) * Polynomial([-_COLDEST_C, 1])
    value = jnp.where(t < _COLDEST_C, evaluate(tangent, _COLDEST_C), evaluate(cold, _COLDEST_C))
    for join, fit in ((_JOINS_C[1], evaluate(middle, 0)), (_JOINS_C[0], evaluate(warm, 0))):
        weight = _warmer_than(join, t)
        value = (1 - weight) * value + weight * fit
    return barrier(value)


def brine_salinity_ppt(temperature_c: Float[Array, "..."]) -> Float[Array, "..."]:
    return _piecewise(_BRINE_SALINITY_PPT, temperature_c)


def phases(
    temperature_c: Float[Array, "..."],
    salinity_ppt: Float[Array, "..."],
    density_kg_m3: Float[Array, "..."],
) -> Phases:
    """Brine and air volumes (Jin 1995, eqs. 3.3 and 3.4)."""
    f1, density = _piecewise(_F1_MG_M3, temperature_c), density_kg_m3 / 1000
    least_f1 = salinity_ppt / _MOST_BRINE_M3_MG
    is_melted = (f1 <= least_f1) & (salinity_ppt > 0)
    # The fit's F1 turns negative 0.002 C short of melting. That leaves fresh ice as it is.
    brine_per_ppt = density / jnp.where(is_melted, least_f1, jnp.where(f1 > 0, f1, 1))
    brine = brine_per_ppt * salinity_ppt
    air = 1 - density / _pure_ice_mg_m3(temperature_c) + brine * _piecewise(_F2, temperature_c)
    return Phases(brine, jnp.where(air < 0, 0, air), brine_per_ppt, is_melted, air < 0)


def salt_per_brine(temperature_c: Float[Array, "..."]) -> Float[Array, "..."]:
    """The volume of solid salt under the eutectic, -22.9 C, over that of the brine (eq. 3.3c).

    C(T) follows from the mass balance that defines F2.
    """
    ice, brine = _pure_ice_mg_m3(temperature_c), 1 + 0.0008 * brine_salinity_ppt(temperature_c)
    ratio = (_piecewise(_F2, temperature_c) + 1 - brine / ice) / (_SALT_MG_M3 / ice - 1)
    return (1 - _warmer_than(_JOINS_C[1], temperature_c)) * ratio


def bulk_density_kg_m3(
    temperature_c: Float[Array, "..."], salinity_ppt: Float[Array, "..."], air: Float[Array, "..."]
) -> Float[Array, "..."]:
    """The density of sea ice with the volume fraction `air` of gas: eq. 3.3b, solved for it."""
    brine_m3_mg = phases(temperature_c, salinity_ppt, jnp.full_like(air, 1000)).brine
    gas_free = 1 / _pure_ice_mg_m3(temperature_c) - brine_m3_mg * _piecewise(_F2, temperature_c)
    return 1000 * (1 - air) / gas_free
