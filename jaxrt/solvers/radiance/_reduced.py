"""The reduced-forward-scattering transformation (Stamnes et al., eq. 16)."""

import dataclasses

import jax.numpy as jnp

from ...optics import (
    Column,
    HenyeyGreenstein,
    Layers,
    PhaseMixture,
    screen,
)
from ._view import ForwardLimit


def within_limit(column: Column, limit: ForwardLimit) -> Column:
    limit, status = screen(limit)
    most = limit.max_asymmetry[..., None]

    def reduced(layers: Layers | None) -> Layers | None:
        if layers is None:
            return None
        # A bad phase function stays in the mixture, and is reported when the column is solved.
        g = screen(layers.phase)[0].moments(2)[..., 1]
        is_peaked = g > most
        scattering = layers.scattering * jnp.where(is_peaked, (1 - g) / (1 - most), 1)
        share = is_peaked.astype(scattering.dtype)
        phase = PhaseMixture([layers.phase, HenyeyGreenstein(most)], [1 - share, share])
        scattering = jnp.where(status[..., None] == 0, scattering, jnp.nan)
        return Layers(layers.absorption, scattering, phase)

    return dataclasses.replace(column, above=reduced(column.above), below=reduced(column.below))
