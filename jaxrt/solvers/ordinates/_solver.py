"""The exact solver, and the decay rate that its modes give."""

import math
import numbers
import operator
from typing import ClassVar, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...kernels import Scalar, across_lanes, width_for
from ...optics import Layers, cast, screen, working_dtype
from .._problem import AbstractSolver, Problem, Response, Slab, slab_of
from ._column import solve_column
from ._modes import modes_of
from ._polarised import streams_in_rows, with_matrix
from ._quadrature import streams_above
from ._reach import Solve, within_reach
from ._scattering import basis_for, delta_m
from ._suns import sun_axes, suns_together

_Rest = TypeVar("_Rest")
MOST_STREAMS = 256
_MOST_BELOW = 448


def _stream_count(name: str, value: int, least: int, most: int) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(
            f"DiscreteOrdinates.{name} must be an integer, but got {value!r}. It sets the sizes "
            "of arrays, so it cannot be traced."
        ) from None
    if count % 2 or not least <= count <= most:
        raise ValueError(
            f"DiscreteOrdinates.{name} is {count}, but must be even and from {least} to "
            f"{most}. It counts upward and downward directions together, and below the "
            "surface also those that are totally reflected."
        )
    return count


class DiscreteOrdinates(AbstractSolver):
    """The coupled discrete-ordinate method with delta-M scaling, exact as `streams` grows.

    `streams` counts the directions above the surface, and the Legendre moments that are kept.
    `streams_below` adds the totally reflected directions; it defaults to 1.75 times as many.
    `stokes=3` follows polarised light, and gives each radiance a last axis of I, Q and U.
    """

    streams: int = eqx.field(static=True)
    streams_below: int = eqx.field(static=True)
    stokes: int = eqx.field(static=True)
    resolves_directions: ClassVar[bool] = True

    def __init__(
        self, streams: int = 16, streams_below: int | None = None, stokes: int = 1
    ) -> None:
        if not isinstance(stokes, numbers.Integral) or stokes not in (1, 3):
            raise ValueError(
                f"DiscreteOrdinates.stokes is {stokes!r}, but must be 1 for unpolarised light, or "
                "3 for I, Q and U. Circular polarisation is left out."
            )
        self.stokes = int(stokes)
        self.streams = _stream_count("streams", streams, 2, MOST_STREAMS)
        if streams_below is None:
            usual = min(2 * int(0.875 * streams + 0.5), MOST_STREAMS)
            streams_below = max(usual, streams + 2)
        self.streams_below = _stream_count("streams_below", streams_below, streams + 2, _MOST_BELOW)

    @property
    def moment_count(self) -> int:
        return self.streams + 1

    @property
    def is_polarised(self) -> bool:
        return self.stokes > 1

    @property
    def per_hemisphere(self) -> tuple[int, int]:
        return self.streams // 2, self.streams_below // 2

    def solve(self, problem: Problem) -> Response:
        def solve_lanes(problem: Problem) -> tuple[Response, None]:
            return solve_column(problem, self.per_hemisphere), None

        def solve(problem: Problem, batch_ndim: int) -> Response:
            return self.on_lanes(solve_lanes, problem, batch_ndim)[0]

        if not sun_axes(problem.mu0, problem._replace(mu0=None)):
            return solve(problem, problem.mu0.ndim)
        sun, sky = suns_together(solve, problem)
        return jax.tree.map(
            lambda sun, sky: jnp.stack(jnp.broadcast_arrays(sun, sky[..., 0, :]), axis=-2), sun, sky
        )

    def on_lanes(
        self, solve: Solve[_Rest], problem: Problem, batch_ndim: int, is_forward: bool = False
    ) -> tuple[Response, _Rest]:
        """@private Apply `solve` to the whole batch, in chunks that suit these streams."""
        width = width_for(self.per_hemisphere[problem.below is not None])
        return across_lanes(
            solve, problem, batch_ndim, width, by_likeness=True, is_forward=is_forward
        )


class _Trimmed(DiscreteOrdinates):
    e_foldings: float = eqx.field(static=True)
    is_forward: bool = eqx.field(static=True)

    def __init__(self, solver: DiscreteOrdinates, e_foldings: float, is_forward: bool) -> None:
        super().__init__(solver.streams, solver.streams_below, solver.stokes)
        self.e_foldings, self.is_forward = e_foldings, is_forward

    def on_lanes(
        self, solve: Solve[_Rest], problem: Problem, batch_ndim: int, is_forward: bool = False
    ) -> tuple[Response, _Rest]:
        solve = within_reach(solve, self.e_foldings, self.is_forward)
        return super().on_lanes(solve, problem, batch_ndim, self.is_forward)


def trimmed(solver: AbstractSolver, faintest: float, is_forward: bool = False) -> AbstractSolver:
    """`solver`, free to skip empty layers and those with less light than this.

    If it `is_forward`, it skips them in derivatives too, and has no reverse mode.
    """
    is_worth_it = isinstance(solver, DiscreteOrdinates)
    return _Trimmed(solver, -math.log(faintest), is_forward) if is_worth_it else solver


def slowest_decay(layers: Layers, solver: DiscreteOrdinates) -> Float[Array, "... layer"]:
    """The e-foldings of the slowest mode across each layer."""

    def squared(slab: Slab) -> Scalar:
        optics = delta_m(slab.absorption[None], slab.moments[None])
        # An empty layer stands in as a pure absorber, whose rate has a derivative.
        optics = optics._replace(absorption=jnp.where(optics.extinction == 0, 1, optics.absorption))
        streams = streams_above(solver.per_hemisphere[0], slab.absorption.dtype)
        if slab.matrix is not None:
            streams, optics = streams_in_rows(streams, 2), with_matrix(optics, slab.matrix[None])
        basis = basis_for(streams, streams.polynomials)
        return modes_of(basis, optics).k_squared[0].min(axis=0)

    layers, status = screen(cast(layers, working_dtype(layers)))
    ndim = len(layers.shape)
    slab = slab_of(layers, solver.moment_count, ndim - 1, is_polarised=solver.is_polarised)
    tau = slab.absorption + slab.moments[..., 0] - slab.moments[..., -1]
    rate = jnp.sqrt(across_lanes(squared, slab, ndim))
    return jnp.where(status[..., None] == 0, rate * tau, jnp.nan)
