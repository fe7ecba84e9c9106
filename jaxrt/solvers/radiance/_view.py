"""What is asked for: directions, and the options that shape the light in them."""

import math
from collections.abc import Sequence
from typing import Self

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ...optics import (
    BATCH_ADVICE,
    DEGREES,
    Checked,
    Range,
    Rule,
    Slip,
    Status,
    as_array,
    broadcast_named,
    quantity,
)

_BAD = Status.BAD_DIRECTION
_COSINE = Range(-1, 1, _BAD, 1, slips=(DEGREES,))
_HORIZONTAL = Slip(0, 0, "Radiance jumps at the horizontal: choose a side, as in 1e-6 or -1e-6.")
_SLANTED = Range(0, math.inf, _BAD, 1, bounds="()", slips=(_HORIZONTAL,))
_DOWNWARD = Slip(-1, 0, "Reflected light travels upward, with a positive cosine.")
_UPWARD = Range(0, 1, _BAD, 1, bounds="(]", slips=(_DOWNWARD, DEGREES))
_AZIMUTH = Range(-math.inf, math.inf, _BAD, 0, "degrees", bounds="()")
_NO_LOBE = Slip(0, 0, "For no lobe, pass None.")
_WIDTH = Range(0, 90, _BAD, 5, "degrees", bounds="(]", slips=(_NO_LOBE,))
_ASYMMETRY = Range(0, 1, Status.BAD_PHASE_FUNCTION, 0.9, bounds="[)")


class ForwardLimit(Checked):
    """The largest asymmetry that a layer may keep."""

    max_asymmetry: Float[Array, "..."] = quantity(_ASYMMETRY)


class AbstractView(Checked):
    """Every pair of a `mu` and an `azimuth_deg`."""

    mu: eqx.AbstractVar[Float[Array, "... mu"]]
    azimuth_deg: Float[Array, "... azimuth"] = quantity(_AZIMUTH, axes=1)
    specular_fwhm_deg: Float[Array, "..."] | None = quantity(_WIDTH)
    limit: ForwardLimit | None
    all_orders: bool = eqx.field(static=True)

    def __check_init__(self) -> None:
        _ = self.batch_shape

    @classmethod
    def of(
        cls,
        mu: ArrayLike | Sequence,
        azimuth_deg: ArrayLike | Sequence,
        specular_fwhm_deg: ArrayLike | None = None,
        max_asymmetry: ArrayLike | None = None,
        all_orders: bool = False,
    ) -> Self:
        return cls(
            mu=jnp.atleast_1d(as_array(mu)),
            azimuth_deg=jnp.atleast_1d(as_array(azimuth_deg)),
            specular_fwhm_deg=specular_fwhm_deg,
            limit=None if max_asymmetry is None else ForwardLimit(max_asymmetry),
            all_orders=bool(all_orders),
        )

    @property
    def is_reflected(self) -> bool:
        """Whether only the light that leaves the top is wanted."""
        return isinstance(self, ReflectedView)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        shapes = {
            "mu": self.mu.shape[:-1],
            "azimuth_deg": self.azimuth_deg.shape[:-1],
            "specular_fwhm_deg": getattr(self.specular_fwhm_deg, "shape", ()),
            "max_asymmetry": () if self.limit is None else self.limit.max_asymmetry.shape,
        }
        return broadcast_named(shapes, f"Directions go on the last axis. {BATCH_ADVICE}")


class View(AbstractView):
    mu: Float[Array, "... mu"] = quantity(_COSINE, axes=1)

    def _joint_rules(self) -> list[Rule]:
        return [Rule("The size of View.mu", abs(self.mu), _SLANTED, 1)]


class ReflectedView(AbstractView):
    mu: Float[Array, "... mu"] = quantity(_UPWARD, axes=1)
