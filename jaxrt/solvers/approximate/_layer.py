"""What one homogeneous layer does to light, in any two-stream closure (Meador & Weaver 1980).

With u and v the sum and the difference of the diffuse irradiances, and E that of the beam,

    du/dz = A v + odd_source E,        dv/dz = B u - scattering E / mu.

The textbook solution divides by the optical depth, by the eigenvalue k = sqrt(A B) and by
1 - (k mu)^2. This one integrates the source against the modes, and has no such pole.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from .._special import decay_difference, half_hyperbolic

_Values = Float[Array, "*shape"]
_CLOSE = 0.25


class Closure(NamedTuple):
    """The assumed shape of the diffuse light, in terms of the gammas of Toon et al. (1989)."""

    diffusivity: _Values | float
    """(gamma1 - gamma2) / (1 - omega), which is also scalar over plane irradiance."""
    resistance: _Values | float
    """(gamma1 + gamma2) / (1 - omega g)."""
    forwardness: _Values | float
    """(gamma4 - gamma3) / (g mu)."""


class Shares(NamedTuple):
    """Where the light that enters a layer goes. None is found as 1 minus the others."""

    reflected: _Values
    transmitted: _Values
    """For a beam, without what is left of the beam itself."""
    absorbed: _Values


class Layer(NamedTuple):
    """Delta-scaled layers, as rates per unit of z, which runs from 0 to `length`."""

    length: _Values
    absorption: _Values
    scattering: _Values
    odd_source: _Values
    a: _Values
    b: _Values
    half_t: _Values
    """tanh(k length / 2) / k."""
    t: _Values
    """tanh(k length) / k."""
    sech: _Values
    """sech(k length)."""


def forward_peak(scattering: _Values, first: _Values, second: _Values) -> _Values:
    """g^2 times `scattering`, from the Legendre moments times `scattering`."""
    # An empty layer has lost its g. The second moment is g^2 for Henyey-Greenstein scattering, and
    # carries the derivative there.
    is_empty = scattering < 1e-15
    return jnp.where(is_empty, second, first * (first / jnp.where(is_empty, 1, scattering)))


def layer_of(
    closure: Closure, absorption: _Values, scattering: _Values, first: _Values, peak: _Values
) -> Layer:
    """Layers from optical depths: `first` is g times `scattering`, and `peak` is unscattered."""
    # Any length gives the same result. This one keeps the rates and their squares within float32.
    length = lax.stop_gradient(jnp.maximum(absorption + scattering - peak, 1))
    per_length = 1 / length
    a = closure.resistance * (absorption + (scattering - first)) * per_length
    b = closure.diffusivity * absorption * per_length
    half_t, half_sech_squared = half_hyperbolic(a * b, length)
    doubling = 1 / (1 + a * b * half_t**2)
    return Layer(
        length=length,
        absorption=absorption * per_length,
        scattering=(scattering - peak) * per_length,
        odd_source=closure.forwardness * (first - peak) * per_length,
        a=a,
        b=b,
        half_t=half_t,
        t=2 * half_t * doubling,
        sech=half_sech_squared * doubling,
    )


def diffuse_shares(layer: Layer) -> Shares:
    """For diffuse light of the closure's own shape."""
    scale = 1 / (2 + (layer.a + layer.b) * layer.t)
    loss = layer.b * layer.half_t
    return Shares(
        (layer.a - layer.b) * layer.t * scale, 2 * layer.sech * scale, 2 * loss / (1 + loss)
    )


def beam_shares(layer: Layer, slant: _Values) -> tuple[Shares, _Values]:
    """For a beam whose cosine is 1 / `slant`, and the fraction of it that gets through."""
    a, b, odd_source = layer.a, layer.b, layer.odd_source
    rate, even_source = (layer.absorption + layer.scattering) * slant, layer.scattering * slant
    beam = jnp.exp(-rate * layer.length)
    even, odd, rising = _overlaps(layer, rate, beam)

    rising_slope = beam * layer.t + rate * rising
    transmitted = (
        (even_source + odd_source) * rising_slope + (even_source * a + odd_source * b) * rising
    ) * (1 / (2 + (a + b) * layer.t))
    escaping = 1 / (1 + b * layer.half_t)
    leaving = (even_source * even - b * odd_source * odd) * escaping
    after_scattering = b * ((1 - beam) * layer.half_t + (a + odd_source) * odd)
    absorbed = (layer.absorption * slant * even + after_scattering) * escaping
    return Shares(leaving - transmitted, transmitted, absorbed), beam


def _overlaps(layer: Layer, rate: _Values, beam: _Values) -> tuple[_Values, _Values, _Values]:
    """The integrals across the layer of exp(-rate z) times three solutions without sources.

    With y = length / 2 - z they are cosh(k y) and sinh(k y) / k, both over cosh(k length / 2),
    and sinh(k z) / k over cosh(k length).
    """
    length, half_t, k_squared = layer.length, layer.half_t, layer.a * layer.b
    is_weak = k_squared * length**2 < _CLOSE**2
    k = jnp.sqrt(jnp.where(is_weak, 1, k_squared))
    is_short = rate * length < 2 * _CLOSE
    is_thin = is_weak & is_short
    is_near = ~is_weak & (jnp.abs(k - rate) * length < _CLOSE)

    pole = 1 / jnp.where(is_thin | is_near, 1, rate**2 - k_squared)
    odd = (rate * half_t * (1 + beam) - (1 - beam)) * pole
    rising = (layer.sech - beam * (1 + rate * layer.t)) * pole

    # Where k is close to the beam's rate, integrate the two exponential modes one by one.
    decay = jnp.exp(-k * length)
    along = (1 - beam * decay) / (rate + k)
    against = length * decay_difference((k - rate) * length, beam, decay)
    odd = jnp.where(is_near, (along - against) * (1 / (k * (1 + decay))), odd)
    rising = jnp.where(is_near, (against - decay * along) * (1 / (k * (1 + decay**2))), rising)

    # Where both are close to zero the length is 1, and the pole is a slope of tanh(x) / x.
    slope = _tanhc_slope(*(jnp.where(is_thin, x, 0) / 4 for x in (rate**2, k_squared)))
    odd = jnp.where(is_thin, -rate * (1 + beam) * slope / 8, odd)
    even = jnp.where(
        is_short,
        half_t * (1 + beam) - rate * odd,
        (1 - beam - k_squared * odd) / jnp.where(is_short, 1, rate),
    )
    return even, odd, jnp.where(is_thin, (half_t * even - odd) * (1 + layer.sech) / 2, rising)


def _tanhc_slope(p: _Values, q: _Values) -> _Values:
    """The divided difference of tanh(x) / x between x^2 = p and q, by Lambert's fraction."""

    def denominator(x: _Values) -> _Values:
        return 135135 + x * (62370 + x * (3150 + x * 28))

    # tanh(x) / x = 1 - x^2 (45045 + 2772 x^2 + 27 x^4) / denominator(x^2).
    deficit = q * (45045 + q * (2772 + q * 27)) / denominator(q)
    cubic, square, linear = 28 * deficit - 27, 3150 * deficit - 2772, 62370 * deficit - 45045
    square = square + q * cubic
    return (linear + q * square + p * (square + p * cubic)) / denominator(p)
