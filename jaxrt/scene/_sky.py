"""An atmosphere's optics as the solvers take them: one set of layers for each spectral term."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ..media import Atmosphere, cross_sections_m2_mol, term_weights
from ..optics import Layers, einsum, screen
from ..solvers import AbstractSolver, Overlain

TYPICAL_AIR_MASS = 2.0


def under_the_air(
    solver: AbstractSolver,
    atmosphere: Atmosphere,
    wavelength_nm: Float[Array, "... node"],
    node: Int[Array, "term"],
    weight: Float[Array, "term"],
    m2_mol: Float[Array, "... term absorber"],
    hidden: bool = False,
) -> Overlain:
    """`solver` with the air on top. Each term has gases of its own, and the rest from its node."""
    layers = atmosphere._layers_without_gases(wavelength_nm[..., node, None])
    gases = einsum("...ta,...la->...tl", m2_mol, atmosphere._amounts())
    # An atmosphere that breaks a joint rule has its status already, but has to stay solvable.
    layers, _ = screen(Layers(layers.absorption + gases, layers.scattering, layers.phase))
    return Overlain(solver, layers, node, weight, wavelength_nm.shape[-1], hidden)


def at_wavelengths(
    solver: AbstractSolver,
    atmosphere: Atmosphere,
    wavelength_nm: Float[Array, "... wavelength"],
    hidden: bool = False,
) -> Overlain:
    """`under_the_air`, where each wavelength is a node with the band model's own terms."""
    count, weights = wavelength_nm.shape[-1], term_weights()
    node = jnp.asarray(np.arange(count, dtype=np.int32).repeat(len(weights)))
    weight = jnp.asarray(np.tile(weights, count), wavelength_nm.dtype)
    m2_mol = lax.collapse(cross_sections_m2_mol(wavelength_nm), -3, -1)
    return under_the_air(solver, atmosphere, wavelength_nm, node, weight, m2_mol, hidden)


def grey_layers(atmosphere: Atmosphere, wavelength_nm: Float[Array, "... wavelength"]) -> Layers:
    """One set of layers for each wavelength, whose gases pass the right beam from 60 degrees."""
    layers = atmosphere._layers_without_gases(wavelength_nm[..., None])
    m2_mol = cross_sections_m2_mol(wavelength_nm)
    slant = TYPICAL_AIR_MASS * einsum("...wta,...la->...wlt", m2_mol, atmosphere._amounts())
    # How the beam that reaches each layer divides among the terms.
    log_weights = np.log(term_weights()).astype(slant.dtype)
    left = jax.nn.log_softmax(log_weights - (jnp.cumsum(slant, axis=-2) - slant), axis=-1)
    lost = (jnp.exp(left) * -jnp.expm1(-slant)).sum(axis=-1)
    is_thin = lost < 0.5
    depth = jnp.where(
        is_thin, -jnp.log1p(-jnp.where(is_thin, lost, 0)), -jax.nn.logsumexp(left - slant, axis=-1)
    )
    return Layers(layers.absorption + depth / TYPICAL_AIR_MASS, layers.scattering, layers.phase)
