"""The two-stream solution of a whole column, on lanes."""

import operator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ...kernels import Scalar
from .._problem import Response, Slab
from ._adding import Sheets, diffuse_field
from ._layer import Closure, Layer, Shares, beam_shares, diffuse_shares, forward_peak, layer_of
from ._surface import Surface

_Levels = Float[Array, "level lane"]
_ANGLES = 8


class TwoStreamProblem(NamedTuple):
    """A column with three Legendre moments. `surface` is there whenever `below` is."""

    above: Slab
    below: Slab | None
    surface: Surface | None
    bottom_albedo: Float[Array, "..."]
    mu0: Float[Array, "..."]
    closure: Closure


class _Side(NamedTuple):
    """The layers on one side of the surface, and the beams at their levels."""

    sheets: Sheets
    from_beams: Float[Array, "layer lane"]
    """What each layer absorbs of the light that enters it as a beam."""
    beam_down: _Levels
    """The delta-scaled beam, which includes the forward peak."""
    beam_up: _Levels
    direct: _Levels
    slant: _Levels


def _over_the_hemisphere(layer: Layer) -> Shares:
    """The shares of isotropic light, as a mean over beams (Dang et al. 2019, eq. 5)."""
    nodes, weights = (x[_ANGLES:] for x in np.polynomial.legendre.leggauss(2 * _ANGLES))
    weights = nodes * weights / (nodes @ weights)
    shares, beam = beam_shares(layer, (1 / nodes).astype(layer.a.dtype)[:, None, None])
    shares = shares._replace(transmitted=shares.transmitted + beam)
    return Shares(*(sum(float(w) * x[i] for i, w in enumerate(weights)) for x in shares))


def _fading(entering: Scalar, passing: Float[Array, "layer lane"]) -> _Levels:
    last, rest = lax.scan(lambda beam, share: (beam * share, beam), entering, passing)
    return jnp.concatenate([rest, last[None]])


def _illuminate(
    slab: Slab,
    closure: Closure,
    by_angle: bool,
    mu0: Scalar,
    beam: Scalar,
    direct: Scalar,
    specular: Scalar | None = None,
) -> _Side:
    """Follow a beam down through `slab`, and the fraction `specular` of it back up."""
    scattering, first, second = slab.moments.swapaxes(0, 1)
    peak = forward_peak(scattering, first, second)
    layer, slant = layer_of(closure, slab.absorption, scattering, first, peak), 1 / mu0
    diffuse = _over_the_hemisphere(layer) if by_angle else diffuse_shares(layer)
    lit, passing = beam_shares(layer, slant)
    down = _fading(beam, passing)
    if specular is None:
        up = jnp.zeros_like(down)
    else:
        up = _fading(specular * down[-1], passing[::-1])[::-1]
    glow_up = down[:-1] * lit.reflected + up[1:] * lit.transmitted
    glow_down = down[:-1] * lit.transmitted + up[1:] * lit.reflected
    return _Side(
        Sheets(diffuse, diffuse, glow_up, glow_down),
        from_beams=(down[:-1] + up[1:]) * lit.absorbed,
        beam_down=down,
        beam_up=up,
        direct=_fading(direct, jnp.exp(-(slab.absorption + scattering) * slant)),
        slant=jnp.broadcast_to(slant, down.shape),
    )


def _across_the_surface(problem: TwoStreamProblem, surface: Surface, by_angle: bool) -> _Side:
    """Both sides as one, in which the surface is a sheet like any other."""
    assert problem.below is not None
    one, none, specular = jnp.ones_like(surface.sun), jnp.zeros_like(surface.sun), 1 - surface.sun
    # Briegleb & Light count the reflected beam as diffuse; Dang et al.'s eq. 7 keeps it a beam.
    mirrored = None if by_angle else specular
    above = _illuminate(problem.above, problem.closure, by_angle, problem.mu0, one, one, mirrored)
    entering = surface.sun * above.beam_down[-1], surface.sun * above.direct[-1]
    below = _illuminate(problem.below, problem.closure, by_angle, surface.mu0_below, *entering)
    sheet = Sheets(
        Shares(1 - surface.downward, surface.downward, none),
        Shares(1 - surface.upward, surface.upward, none),
        glow_up=specular * above.beam_down[-1] if by_angle else none,
        glow_down=none,
    )
    rows = jax.tree.map(operator.itemgetter(None), (sheet, none))
    between = _Side(*rows, *[above.direct[:0]] * 4)
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), above, between, below)


def solve_column(problem: TwoStreamProblem, by_angle: bool) -> Response:
    """`by_angle` takes each layer's response to diffuse light from eight beams, as dEdd-AD does."""
    if problem.surface is None:
        one = jnp.ones_like(problem.mu0)
        side = _illuminate(problem.above, problem.closure, by_angle, problem.mu0, one, one)
    else:
        side = _across_the_surface(problem, problem.surface, by_angle)
    up, down = diffuse_field(side.sheets, problem.bottom_albedo, side.beam_down[-1])

    def sun(beam: Array) -> Array:
        return jnp.where((jnp.arange(2) == 0)[:, None, None], beam, 0)

    absorbed = side.sheets.from_above.absorbed * (down[:, :-1] + up[:, 1:]) + sun(side.from_beams)
    if problem.surface is not None:
        count = len(problem.above.absorption)
        absorbed = jnp.concatenate([absorbed[:, :count], absorbed[:, count + 1 :]], axis=1)
    return Response(
        up=up + sun(side.beam_up),
        down=down + sun(side.beam_down),
        direct=sun(side.direct),
        scalar_up=problem.closure.diffusivity * up + sun(side.beam_up * side.slant),
        scalar_down=problem.closure.diffusivity * down + sun(side.beam_down * side.slant),
        absorbed=absorbed,
    )
