"""The unknowns of a fit, and the coordinates in which they are sought."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from ..kernels import is_traced
from ..optics import BATCH_ADVICE, as_array, broadcast_named


class Parameter(eqx.Module):
    """An unknown from `lower` to `upper`, which is first tried at `guess`.

    A finite `prior_std` gives it a Gaussian prior around `prior_mean`, by default the guess.
    With `log`, the search and the prior are in its natural logarithm, so a `prior_std` of 0.7 is
    a factor of two. Arrays give each spectrum its own values. Equal bounds hold it fixed.
    """

    guess: Float[Array, "..."]
    lower: Float[Array, "..."]
    upper: Float[Array, "..."]
    prior_mean: Float[Array, "..."]
    prior_std: Float[Array, "..."]
    log: Bool[Array, "..."]

    def __init__(
        self,
        guess: ArrayLike | Sequence,
        lower: ArrayLike | Sequence = -math.inf,
        upper: ArrayLike | Sequence = math.inf,
        *,
        prior_mean: ArrayLike | Sequence | None = None,
        prior_std: ArrayLike | Sequence = math.inf,
        log: bool = False,
    ) -> None:
        self.guess, self.lower, self.upper = as_array(guess), as_array(lower), as_array(upper)
        self.prior_mean = self.guess if prior_mean is None else as_array(prior_mean)
        self.prior_std, self.log = as_array(prior_std), jnp.asarray(log, bool)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        shapes = {f"Parameter.{name}": value.shape for name, value in vars(self).items()}
        return broadcast_named(shapes, BATCH_ADVICE)

    def _faults(self) -> dict[str, Bool[Array, "..."]]:
        broadcast = self.guess.__array_namespace__().broadcast_arrays
        guess, lower, upper, mean, std, log = broadcast(*jax.tree.leaves(self))
        return {
            "its bounds must be numbers, with lower at most upper": ~(lower <= upper),
            "its guess must lie within its bounds": (guess < lower) | (guess > upper),
            "its prior_std must be positive": std <= 0,
            "its guess and prior_mean must be positive, as it has log=True": (
                log & (lower < upper) & ((guess <= 0) | (mean <= 0))
            ),
        }


def about(typical: float, lower: float, upper: float, log_std: float) -> Parameter:
    """An unknown with a log-normal prior."""
    return Parameter(typical, lower, upper, prior_std=log_std, log=True)


def stack(parameters: Sequence[Parameter]) -> Parameter:
    """These side by side, on a last axis."""
    return jax.tree.map(lambda *xs: jnp.stack(jnp.broadcast_arrays(*xs), axis=-1), *parameters)


def unknown_offset(std: float) -> dict[str, Parameter]:
    """The parameter of an additive error with this standard deviation, unless that is zero."""
    if not 0 <= std < 1:
        raise ValueError(f"offset is {std}, but is a standard deviation from 0 to under 1.")
    return {"offset": Parameter(0.0, -1.0, 1.0, prior_std=std)} if std else {}


def check_parameter(name: str, parameter: Parameter) -> None:
    """Raise `ValueError` if it contradicts itself, unless it is being traced."""
    if is_traced(parameter):
        return
    for rule, is_broken in jax.tree.map(np.asarray, parameter)._faults().items():
        if np.any(is_broken):
            first = tuple(np.argwhere(is_broken)[0])
            found = ", ".join(
                f"{field}={np.broadcast_to(getattr(parameter, field), is_broken.shape)[first]:g}"
                for field in ("guess", "lower", "upper", "prior_mean", "prior_std")
            )
            raise ValueError(f"Parameter {name!r} has {found}, but {rule}.")


def is_usable(parameter: Parameter) -> Bool[Array, "..."]:
    is_given = jnp.isfinite(parameter.guess + parameter.prior_mean) & (parameter.prior_std > 0)
    return is_given & ~jnp.stack(list(parameter._faults().values())).any(axis=0)


class Box(NamedTuple):
    """The parameters of one fit, in coordinates that are 0 at the guess.

    Their unit is the width between the bounds. Where that is infinite, it is the standard
    deviation of the prior, or else the size of the guess.
    """

    stacked: Parameter
    is_log: Bool[Array, "parameter"]
    unit: Float[Array, "parameter"]
    lower: Float[Array, "parameter"]
    upper: Float[Array, "parameter"]
    prior_mean: Float[Array, "parameter"]
    prior_weight: Float[Array, "parameter"]
    """One over the prior's standard deviation."""

    @classmethod
    def around(cls, stacked: Parameter) -> "Box":
        """Derivatives leave the coordinates as they are, and move the bounds and priors in them."""
        still = jax.lax.stop_gradient(stacked)
        guess, is_fixed = still.guess, still.lower == still.upper
        is_log = still.log & ~is_fixed

        def from_guess(x: Array) -> Array:
            is_finite = jnp.isfinite(x) & ((x > 0) | ~is_log)
            ratio = jnp.where(is_finite & is_log, x, 1) / jnp.where(is_log, guess, 1)
            endless = jnp.where(x <= 0, -jnp.inf, jax.lax.stop_gradient(x))
            return jnp.where(is_finite, jnp.where(is_log, jnp.log(ratio), x - guess), endless)

        lower, upper, mean = map(from_guess, (stacked.lower, stacked.upper, stacked.prior_mean))
        unit = jnp.where(is_log | (guess == 0), 1, jnp.abs(guess))
        for better in (still.prior_std, jax.lax.stop_gradient(upper - lower)):
            unit = jnp.where(jnp.isfinite(better) & ~is_fixed, better, unit)
        weight = jnp.where(is_fixed, 0, unit / stacked.prior_std)
        stacked = eqx.tree_at(lambda x: x.guess, stacked, guess)
        return cls(stacked, is_log, unit, lower / unit, upper / unit, mean / unit, weight)

    @property
    def is_fixed(self) -> Bool[Array, "parameter"]:
        return self.lower == self.upper

    def values(self, position: Float[Array, "parameter"]) -> Float[Array, "parameter"]:
        given, step = self.stacked, position * self.unit
        factor = jnp.exp(jnp.where(self.is_log, step, 0))
        values = jnp.where(self.is_log, given.guess * factor, given.guess + step)
        # Rounding must not carry a value past its bound, where the model may not hold.
        values = jnp.where(position <= self.lower, given.lower, jnp.maximum(values, given.lower))
        return jnp.where(position >= self.upper, given.upper, jnp.minimum(values, given.upper))

    def slopes(self, values: Float[Array, "parameter"]) -> Float[Array, "parameter"]:
        """The derivative of each value with respect to its coordinate."""
        return jnp.where(self.is_fixed, 0, self.unit * jnp.where(self.is_log, values, 1))

    def position(self, values: Float[Array, "parameter"]) -> Float[Array, "parameter"]:
        ratio = jnp.where(self.is_log, values, 1) / jnp.where(self.is_log, self.stacked.guess, 1)
        return jnp.where(self.is_log, jnp.log(ratio), values - self.stacked.guess) / self.unit

    def prior_residual(self, position: Float[Array, "parameter"]) -> Float[Array, "parameter"]:
        return self.prior_weight * (position - self.prior_mean)

    def start(self, number: ArrayLike) -> Float[Array, "parameter"]:
        """Start 0 is the guess. The others spread evenly over the bounds, or the prior's bulk."""
        count = len(self.unit)
        # Steps of the powers of the root of x^(count + 1) = x + 1 fill a cube with few gaps.
        root = np.roots([1, *[0] * (count - 1), -1, -1]).real.max()
        strides = (root ** -np.arange(1.0, count + 1)).astype(self.unit.dtype)
        share = (0.5 + strides * jnp.asarray(number, strides.dtype)) % 1
        reach = 2 / jnp.where(self.prior_weight > 0, self.prior_weight, 1)
        centre = jnp.clip(jnp.where(self.prior_weight > 0, self.prior_mean, 0), *self.bounds)
        low, high = jnp.maximum(self.lower, centre - reach), jnp.minimum(self.upper, centre + reach)
        return jnp.where(jnp.equal(number, 0), 0, low + share * (high - low))

    @property
    def bounds(self) -> tuple[Float[Array, "parameter"], Float[Array, "parameter"]]:
        return self.lower, self.upper
