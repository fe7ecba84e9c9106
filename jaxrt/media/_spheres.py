"""Particles much larger than the wavelength, by the closed forms of Stamnes et al. (eqs. 8-11)."""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..optics import HenyeyGreenstein, Layers
from ._index import Index

_MOST_ABSORBED = 0.94


def spheres(
    volume_m: Float[Array, "... layer"],
    radius_um: Float[Array, "... layer"],
    index: Index | None,
    clear_asymmetry: Float[Array, "... layer"] | float,
    wavelength_nm: Float[Array, "... 1"],
    enhancement: Float[Array, "... layer"] | float | None = None,
) -> Layers:
    """Spheres that take up `volume_m` per unit area of each layer.

    The real part of `index` is relative to the surroundings. Empty spheres have none. Other shapes
    give their `enhancement`: how many times more they absorb than as much matter in bulk.
    """
    cross_section = 0.75e6 * volume_m / radius_um
    absorbed = jnp.zeros((), volume_m.dtype)
    if index is not None:
        n, k = index
        if enhancement is None:
            # Total reflection at the outside, where n < 1, leaves the first term alone.
            is_denser = n > 1
            trapped = jnp.where(is_denser, jnp.where(is_denser, n**2 - 1, 1) ** 1.5, 0)
            enhancement = n**2 - trapped / n
        weak = 16e3 * math.pi / 3 * radius_um * k / wavelength_nm * enhancement
        # Eq. 9 is printed without the minus sign in the exponent.
        absorbed = -_MOST_ABSORBED * jnp.expm1(-weak / _MOST_ABSORBED)
    asymmetry = clear_asymmetry ** ((1 - absorbed) ** 0.6)
    return Layers(
        cross_section * absorbed, cross_section * (2 - absorbed), HenyeyGreenstein(asymmetry)
    )
