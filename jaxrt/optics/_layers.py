"""Homogeneous layers, described by their optical depths."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ._arrays import as_array, broadcast_named
from ._checks import Checked, Range, Rule, Slip, Status, quantity
from ._composite import PhaseMixture, StackedPhase
from ._phase import LAYER_AXIS_ADVICE, AbstractPhase

_BAD = Status.BAD_OPTICAL_DEPTH
_ENDLESS = Slip(math.inf, math.inf, "A finite depth such as 1e9 serves as a half-space.")
OPTICAL_DEPTH = Range(0, math.inf, _BAD, 1, slips=(_ENDLESS,))
_ALBEDO_ADVICE = "Absorption and scattering cannot be negative."
_ALBEDO = Range(0, 1, _BAD, 0.5, slips=(Slip(-math.inf, math.inf, _ALBEDO_ADVICE),))


class Layers(Checked):
    """Layers from the top down, on the last axis.

    `absorption` and `scattering` are optical depths. They are kept apart because float32 cannot
    hold the difference between 1 and a single-scattering albedo of 0.9999999.
    """

    absorption: Float[Array, "... layer"] = quantity(OPTICAL_DEPTH, axes=1)
    scattering: Float[Array, "... layer"] = quantity(OPTICAL_DEPTH, axes=1)
    phase: AbstractPhase

    def __check_init__(self) -> None:
        if not isinstance(self.phase, AbstractPhase):
            raise TypeError(
                f"Layers.phase must be a phase function, but got {self.phase!r}. For an asymmetry "
                "parameter, pass HenyeyGreenstein(g)."
            )
        _ = self.shape

    @classmethod
    def from_albedo(
        cls,
        optical_depth: ArrayLike | Sequence,
        single_scattering_albedo: ArrayLike | Sequence,
        phase: AbstractPhase,
    ) -> "Layers":
        """Layers from their extinction optical depth and single-scattering albedo."""
        depth, albedo = as_array(optical_depth), as_array(single_scattering_albedo)
        shapes = {"optical_depth": depth.shape, "single_scattering_albedo": albedo.shape}
        broadcast_named(shapes, LAYER_AXIS_ADVICE)
        depth, albedo = jnp.broadcast_arrays(depth, albedo)
        return cls(depth * (1 - albedo), depth * albedo, phase)

    @classmethod
    def stack(cls, groups: Sequence["Layers"]) -> "Layers":
        """The layers of all `groups`, from the top down. Their phase functions may differ."""
        if not groups:
            raise ValueError("Layers.stack needs at least one group of layers.")
        shapes = {f"group {i}": group.shape[:-1] for i, group in enumerate(groups)}
        batch = broadcast_named(shapes, "Stacked layers need the same batch axes.")
        counts = tuple(group.shape[-1] for group in groups)

        def join(arrays: list[Array]) -> Array:
            full = [jnp.broadcast_to(x, (*batch, n)) for x, n in zip(arrays, counts, strict=True)]
            return jnp.concatenate(full, axis=-1)

        return cls(
            join([group.absorption for group in groups]),
            join([group.scattering for group in groups]),
            StackedPhase(tuple(group.phase for group in groups), counts),
        )

    def __add__(self, other: "Layers") -> "Layers":
        """Two kinds of matter in the same layers."""
        broadcast_named({"left": self.shape, "right": other.shape}, LAYER_AXIS_ADVICE)
        return Layers(
            jnp.add(*jnp.broadcast_arrays(self.absorption, other.absorption)),
            jnp.add(*jnp.broadcast_arrays(self.scattering, other.scattering)),
            PhaseMixture([self.phase, other.phase], [self.scattering, other.scattering]),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch axes, then the number of layers."""
        shapes = {
            "absorption": self.absorption.shape,
            "scattering": self.scattering.shape,
            "phase": self.phase.shape,
        }
        return broadcast_named(shapes, LAYER_AXIS_ADVICE) or (1,)

    @property
    def optical_depth(self) -> Float[Array, "... layer"]:
        """The extinction optical depth."""
        full = (jnp.broadcast_to(x, self.shape) for x in (self.absorption, self.scattering))
        return jnp.add(*full)

    def _joint_rules(self) -> list[Rule]:
        # Those who came through `from_albedo` hear of the values that they gave.
        depth = self.absorption + self.scattering
        albedo = self.scattering / depth.__array_namespace__().where(depth == 0, 1, depth)
        return [
            Rule("The optical depth of Layers", depth, OPTICAL_DEPTH, 1),
            Rule("The single-scattering albedo of Layers", albedo, _ALBEDO, 1),
        ]
