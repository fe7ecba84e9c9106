"""Phase functions, as the Legendre moments that the solvers work with."""

import abc
import functools
import itertools
import math
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ._arrays import as_array, broadcast_named, cast, working_dtype
from ._checks import Checked, Range, Rule, Slip, Status, quantity

_BAD = Status.BAD_PHASE_FUNCTION
_ASYMMETRY = Range(
    -1,
    1,
    _BAD,
    0,
    bounds="()",
    slips=(Slip(1, 1, "Light scattered straight ahead is unscattered."),),
)
_FRACTION = Range(0, 1, _BAD, 0)
_WEIGHT = Range(0, math.inf, _BAD, 1)
_DIVIDE = "Divide the expansion coefficient of order l by 2l + 1."
# The margins admit the rounding of a numerical expansion.
_MOMENT = Range(-1, 1.00001, _BAD, 0, slips=(Slip(-math.inf, math.inf, _DIVIDE),))
_MOMENT_ZERO = Range(
    0.99999, 1.00001, _BAD, 1, slips=(Slip(-math.inf, math.inf, "Start the series at order 0."),)
)
LAYER_AXIS_ADVICE = "The last axis counts layers, and any before it count columns."


def legendre(x: Float[Array, "*shape"], count: int) -> Float[Array, "{count} *shape"]:
    """The Legendre polynomials of the first `count` orders, by Bonnet's recursion."""
    values = [jnp.ones_like(x), x]
    for n in range(1, count - 1):
        values.append((2 * n + 1) / (n + 1) * x * values[n] - n / (n + 1) * values[n - 1])
    return jnp.stack(values[:count])


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _powers(g: Float[Array, "*shape"], count: int) -> Float[Array, "*shape {count}"]:
    # By squaring: unlike `g ** order`, this is cheap and has the right derivatives at g = 0.
    result = jnp.ones((*g.shape, count), g.dtype)
    orders = jax.lax.broadcasted_iota(int, result.shape, g.ndim)
    for bit in range((count - 1).bit_length()):
        result = jnp.where(orders & (1 << bit) > 0, result * g[..., None] ** (1 << bit), result)
    return result


@_powers.defjvp
def _(count: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    powers = _powers(*primals, count)
    orders = jax.lax.broadcasted_iota(powers.dtype, powers.shape, powers.ndim - 1)
    slope = orders * jnp.roll(powers, 1, axis=-1)
    return powers, slope * tangents[0][..., None]


class AbstractPhase(Checked):
    """The angular pattern of single scattering in each layer."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The batch and layer axes of the parameters."""

    def moments(self, count: int) -> Float[Array, "... layer {count}"]:
        """The first `count` Legendre moments. Moment 0 is 1, and moment 1 is the asymmetry."""
        with jax.numpy_rank_promotion("allow"):
            return cast(self, working_dtype(self))._moments(count)

    @abc.abstractmethod
    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        """`moments`, for parameters of one dtype."""

    def _scattered(
        self, scattering: Float[Array, "... layer"], count: int
    ) -> Float[Array, "... layer {count}"]:
        """The moments times the scattering optical depth, which is what adds between particles."""
        return scattering[..., None] * self._moments(count).astype(scattering.dtype)


class HenyeyGreenstein(AbstractPhase):
    """The Henyey-Greenstein function of asymmetry `g`. It is isotropic at `g = 0`."""

    g: Float[Array, "... layer"] = quantity(_ASYMMETRY, axes=1)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.g.shape

    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        return _powers(self.g, count)


class TwoTermHenyeyGreenstein(AbstractPhase):
    """`(1 - gamma) HG(g1) + gamma HG(g2)`, as in Perovich & Grenfell (1982)."""

    g1: Float[Array, "... layer"] = quantity(_ASYMMETRY, axes=1)
    g2: Float[Array, "... layer"] = quantity(_ASYMMETRY, axes=1)
    gamma: Float[Array, "... layer"] = quantity(_FRACTION, axes=1)

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = {"g1": self.g1.shape, "g2": self.g2.shape, "gamma": self.gamma.shape}
        return broadcast_named(shapes, LAYER_AXIS_ADVICE)

    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        first = _powers(self.g1, count)
        return first + self.gamma[..., None] * (_powers(self.g2, count) - first)


class Rayleigh(AbstractPhase):
    """Scattering by molecules. `depolarization` is about 0.028 for air and 0.09 for water."""

    depolarization: Float[Array, "... layer"] = quantity(_FRACTION, axes=1, default=0.0)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.depolarization.shape

    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        second = (1 - self.depolarization) / (10 + 5 * self.depolarization)
        orders = jnp.arange(count)
        return jnp.where(orders == 0, 1, jnp.where(orders == 2, second[..., None], 0))


class LegendreSeries(AbstractPhase):
    """A phase function given by its moments, `(..., layer, order)`. Those left out are zero."""

    series: Float[Array, "... layer order"] = quantity(_MOMENT, axes=2)

    def __init__(self, moments: ArrayLike | Sequence) -> None:
        self.series = as_array(moments)
        if self.series.ndim == 0 or self.series.shape[-1] == 0:
            raise ValueError("LegendreSeries needs a last axis of moments, starting with 1.")

    def _joint_rules(self) -> list[Rule]:
        return [Rule("Moment 0 of LegendreSeries", self.series[..., 0], _MOMENT_ZERO, 1)]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.series.shape[:-1]

    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        given = self.series[..., 1:count]
        unpadded = [(0, 0)] * len(self.shape)
        padded = jnp.pad(given, [*unpadded, (1, count - 1 - given.shape[-1])])
        return jnp.where(jnp.arange(count) == 0, 1, padded)


class _Composite(AbstractPhase):
    """A phase function made of others, among which it divides the scattering."""

    phases: eqx.AbstractVar[tuple[AbstractPhase, ...]]

    def _moments(self, count: int) -> Float[Array, "... layer {count}"]:
        return self._scattered(jnp.ones(self.shape, working_dtype(self)), count)


class PhaseMixture(_Composite):
    """Several phase functions in the same layers, weighted by how much each scatters.

    The `weights` need not add up to 1.
    """

    phases: tuple[AbstractPhase, ...]
    weights: Float[Array, "... layer phase"] = quantity(_WEIGHT, axes=2)

    def __init__(self, phases: Sequence[AbstractPhase], weights: Sequence) -> None:
        if not phases or len(phases) != len(weights):
            raise ValueError(
                f"PhaseMixture needs one weight for each phase function, but got {len(phases)} "
                f"phase functions and {len(weights)} weights."
            )
        self.phases = tuple(phases)
        self.weights = jnp.stack(jnp.broadcast_arrays(*map(as_array, weights)), axis=-1)

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = {f"phases[{i}]": phase.shape for i, phase in enumerate(self.phases)}
        return broadcast_named({"weights": self.weights.shape[:-1], **shapes}, LAYER_AXIS_ADVICE)

    def _scattered(
        self, scattering: Float[Array, "... layer"], count: int
    ) -> Float[Array, "... layer {count}"]:
        weights, scattering = self.weights.astype(scattering.dtype), scattering[..., None]
        total = weights.sum(axis=-1, keepdims=True)
        shares = jnp.where(
            total > 0,
            scattering * (weights / jnp.where(total > 0, total, 1)),
            # With no weight at all, each part of a sum of layers still has its own derivative.
            weights + (scattering - total) / len(self.phases),
        )
        parts = [phase._scattered(shares[..., i], count) for i, phase in enumerate(self.phases)]
        return sum(parts[1:], parts[0])


class StackedPhase(_Composite):
    """The phase functions of groups of layers that lie one above the other."""

    phases: tuple[AbstractPhase, ...]
    layer_counts: tuple[int, ...] = eqx.field(static=True)

    @property
    def shape(self) -> tuple[int, ...]:
        batch = jnp.broadcast_shapes(*(phase.shape[:-1] for phase in self.phases))
        return (*batch, sum(self.layer_counts))

    def _scattered(
        self, scattering: Float[Array, "... layer"], count: int
    ) -> Float[Array, "... layer {count}"]:
        scattering = jnp.broadcast_to(
            scattering, jnp.broadcast_shapes(scattering.shape, self.shape)
        )
        groups = jnp.split(scattering, list(itertools.accumulate(self.layer_counts[:-1])), axis=-1)
        parts = [p._scattered(group, count) for p, group in zip(self.phases, groups, strict=True)]
        return jnp.concatenate(parts, axis=-2)


class _Widened(_Composite):
    """A phase function with one more batch axis, of length 1, next to that of the layers."""

    phases: tuple[AbstractPhase]

    @property
    def shape(self) -> tuple[int, ...]:
        *batch, layers = self.phases[0].shape or (1,)
        return (*batch, 1, layers)

    def _scattered(
        self, scattering: Float[Array, "... layer"], count: int
    ) -> Float[Array, "... layer {count}"]:
        moments = self.phases[0]._moments(count).astype(scattering.dtype)
        return scattering[..., None] * moments.reshape(*self.shape, count)


def with_batch_axis(phase: AbstractPhase) -> AbstractPhase:
    return _Widened((phase,))
