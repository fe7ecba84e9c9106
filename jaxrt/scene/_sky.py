"""An atmosphere's optics as the solvers take them: one set of layers for each spectral term."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ..media import AbstractMedium, cross_sections_m2_mol, term_weights
from ..optics import Layers, cast, einsum, first_failure, screen
from ..solvers import Air
from ._stacking import shell_heights_m


class Terms(NamedTuple):
    """The terms of the exponential sums that stand for the gases' lines (Jin 1995, eq. 3.1)."""

    node: Int[Any, "term"]
    """The wavelength that each belongs to, by its number."""
    weight: Float[Any, "term"]
    """Its share of the light there."""
    m2_mol: Float[Any, "... term absorber"]


def node_means(
    by_term: Float[Array, "... term"], terms: Terms, count: int
) -> Float[Array, "... {count}"]:
    """The mean over the terms of each of `count` nodes."""
    weights = (terms.node == np.arange(count)[:, None]) * terms.weight
    return einsum("...t,nt->...n", by_term, weights.astype(by_term.dtype))


def layers_by_term(
    air: AbstractMedium, wavelength_nm: Float[Array, "... node"], terms: Terms
) -> Layers:
    """Each term has gases of its own, and the rest of its optics from its node."""
    layers = air.layers_without_gases(wavelength_nm[..., terms.node, None])
    layers, gases = cast(layers, wavelength_nm.dtype), air.gases()
    if gases is None:
        lines = jnp.zeros_like(terms.weight)[:, None]
    else:
        lines = einsum("...ta,...la->...tl", terms.m2_mol, gases.absorbers_mol_m2)
    return Layers(layers.absorption + lines, layers.scattering, layers.phase)


def air_of(
    medium: AbstractMedium, wavelength_nm: Float[Array, "... node"], terms: Terms, most_terms: int
) -> tuple[Air, Int[Array, "..."]]:
    """`medium` as air with up to `most_terms` at a node, and the status of its optics."""
    layers, status = screen(layers_by_term(medium, wavelength_nm, terms))
    counts = wavelength_nm.shape[-1], most_terms
    air = Air(layers, shell_heights_m(medium), terms.node, terms.weight, *counts)
    return air, first_failure(status, axis=-1)


def air_at(
    medium: AbstractMedium, wavelength_nm: Float[Array, "... wavelength"]
) -> tuple[Air, Int[Array, "..."]]:
    """`air_of`, where each wavelength is a node with the band model's own terms."""
    count, weights = wavelength_nm.shape[-1], term_weights()
    terms = Terms(
        node=jnp.asarray(np.arange(count, dtype=np.int32).repeat(len(weights))),
        weight=jnp.asarray(np.tile(weights, count), wavelength_nm.dtype),
        m2_mol=lax.collapse(cross_sections_m2_mol(wavelength_nm), -3, -1),
    )
    return air_of(medium, wavelength_nm, terms, len(weights))
