"""The sun, the views, and the rays that the surface joins to them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ...optics import Ray, versine_between
from .. import _fresnel as fresnel
from .._problem import Problem


class Geometry(NamedTuple):
    """Rays under the sun of one side of the surface."""

    sun: Ray
    """`(column,)`, with a positive cosine."""
    rays: Ray
    """`(column, mu)`."""
    azimuth_rad: Float[Array, "column azimuth"]

    def versine(self, beam_is_upward: bool) -> Float[Array, "column mu azimuth"]:
        """1 - cos of the angle between the rays and a beam."""
        beam = self.sun if beam_is_upward else self.sun.mirrored()
        return versine_between(
            Ray(*(x[:, None, None] for x in beam)),
            Ray(*(x[:, :, None] for x in self.rays)),
            self.azimuth_rad[:, None],
        )


class Surface(NamedTuple):
    """The refracting surface of each column, or the mirror of its `FourierBRDF`."""

    n: Float[Array, "column 1"]
    k: Float[Array, "column 1"]

    @classmethod
    def of(cls, problem: Problem) -> "Surface":
        return cls(problem.refractive_index[:, None], problem.absorption_index[:, None])

    @property
    def _excess(self) -> Float[Array, "column 1"]:
        return fresnel.index_excess(self.n, self.k)

    @property
    def gain(self) -> Float[Array, "column 1"]:
        """The factor by which radiance grows as its rays are squeezed into the critical cone."""
        return (1 + self._excess) ** 2

    def transmittance(self, mu_above: Float[Array, "column mu"]) -> Float[Array, "column mu"]:
        return fresnel.transmittance(mu_above, self.n, self.k)

    def sun_transmittance(self, sun: Ray) -> Float[Array, "column"]:
        return self.transmittance(sun.mu[:, None])[:, 0]

    def below(self, rays: Ray) -> Ray:
        """Where upward `rays` above the surface come from."""
        return Ray(fresnel.refracted_cosine(rays.mu, self._excess), rays.sine / (1 + self._excess))

    def sun_below(self, sun: Ray) -> Ray:
        return Ray(*(x[:, 0] for x in self.below(Ray(*(x[:, None] for x in sun)))))

    def above(self, rays: Ray) -> tuple[Ray, Float[Array, "column mu"]]:
        """Where upward `rays` below the surface go, and the share of them that gets there.

        The vertical stands in for those that are totally reflected.
        """
        excess = self._excess
        squared = ((1 + excess) * rays.mu) ** 2 - excess * (2 + excess)
        escapes = squared > 0
        mu = jnp.sqrt(jnp.where(escapes, squared, 1))
        sine = jnp.where(escapes, rays.sine * (1 + excess), 0)
        return Ray(mu, sine), jnp.where(escapes, self.transmittance(mu), 0)
