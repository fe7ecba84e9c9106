"""A particular solution for the light that the beams scatter inside each layer."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ._scattering import Field
from ._special import SLOW, Decay, decay_difference

Beam = Float[Array, "layer sun lane"]
"""Irradiance on the horizontal. Levels may stand for the layers."""


class Particular(NamedTuple):
    """Its amplitudes at both faces."""

    a_top: Field
    b_top: Field
    a_base: Field
    b_base: Field
    a_integral: Field
    """Over optical depth."""

    def under(self, down: Beam, up: Beam | None) -> "Particular":
        """From that of a unit beam at the top to that of `down` there and `up` at the base."""
        down = jnp.broadcast_to(down[:, :, None], self.a_top.shape)
        lit = Particular(*(down * x for x in self))
        if up is None:
            return lit
        # Upside down, the faces change places and b changes sign.
        turned = self.a_base, -self.b_base, self.a_top, -self.b_top, self.a_integral
        up = jnp.broadcast_to(up[:, :, None], down.shape)
        return Particular(*(x + up * y for x, y in zip(lit, turned, strict=True)))


def particular_solution(
    alpha: Field, beta: Field, decay: Decay, mu0: Float[Array, "sun 1 lane"], *beam: Field
) -> Particular:
    """Solve da/dtau = b + beta E/mu0 and db/dtau = k^2 a - alpha E/mu0, with E = exp(-tau/mu0).

    The solution in proportion to E has a pole at k mu0 = 1. Near it, subtracting the mode
    exp(-k tau) leaves one that is smooth; far from it that would spoil the smoothness in k^2.
    `beam` is E and 1 - E at the base.
    """
    k_squared, k, tau, slant = decay.k_squared, decay.k, decay.tau, 1 / mu0
    left, spent = (jnp.broadcast_to(x, alpha.shape) for x in beam)
    is_near = k_squared * mu0**2 > SLOW
    pole = 1 / jnp.where(is_near, 1 + k * mu0, 1 - k_squared * mu0**2)
    forced = (alpha * mu0 + beta) * pole
    b_far = (alpha + k_squared * mu0 * beta) * pole

    a_base = forced * slant * tau * decay_difference((k - slant) * tau, left, decay.factor)
    b_top = (forced - beta) * slant
    b_base = (forced * decay.factor - a_base - beta * left) * slant
    integral = (b_base - b_top + alpha * spent) / jnp.where(is_near, k_squared, 1)
    return Particular(
        a_top=jnp.where(is_near, 0, -forced),
        b_top=jnp.where(is_near, b_top, b_far),
        a_base=jnp.where(is_near, a_base, -forced * left),
        b_base=jnp.where(is_near, b_base, b_far * left),
        a_integral=jnp.where(is_near, integral, -forced * mu0 * spent),
    )
