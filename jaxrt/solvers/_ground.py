"""Everything beneath a level, as one linear relation between u and v there.

Carrying that relation from the bottom to the top is block elimination of the column's banded
system (Jin 1995, section 2.1.4), at one inverse for each layer. It is always held in a frame with
an axis along isotropic light, or nearly so. The small loss of a bright ground is then an element
of its own, not a difference of large ones, and so float32 resolves it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import (
    Matrix,
    Scalar,
    Vector,
    contract,
    dot,
    identity,
    inverse,
    matmul,
    matvec,
    vecmat,
)
from ._modes import Frame, frame_of
from ._quadrature import Streams

Field = Float[Array, "*level row source lane"]
"""Values for unit irradiance from the sun (source 0) and from the sky (source 1)."""


class Ground(NamedTuple):
    """b = glow - admittance a, in the frame whose W is `w`."""

    w: Matrix
    admittance: Matrix
    """(1 - R) / (1 + R) for the reflection matrix R, in this frame. It is symmetric."""
    glow: Vector
    """What the sun adds by scattering beneath the level."""


class Affine(NamedTuple):
    """Quantities that follow from the amplitudes a at some level."""

    slope: Matrix
    offset: Vector
    """Their values under the sun where a is zero."""

    def __call__(self, a: Field) -> Field:
        is_sun = (jnp.arange(a.shape[1]) == 0)[:, None]
        return matmul(self.slope, a) + jnp.where(is_sun, self.offset[:, None], 0)


def isotropic_frame(streams: Streams) -> Frame:
    """An orthonormal frame whose last axis is isotropic light: a Householder reflection."""
    normal = 2**0.5 * streams.plane + identity(streams.plane)[-1]
    mirror = identity(normal) - normal[:, None] * (normal * (2 / dot(normal, normal)))
    return frame_of(streams, mirror, mirror)


def lambertian(frame: Frame, albedo: Scalar, beam: Scalar) -> Ground:
    """A Lambertian bottom under the irradiance `beam`, in an isotropic frame."""
    one = identity(frame.w)
    admittance = one * jnp.where(one[-1] > 0, (1 - albedo) / (1 + albedo), 1)
    return Ground(frame.w, admittance, 4 * albedo / (1 + albedo) * beam * frame.totals[0])


def directional(frame: Frame, reflection: Matrix, glow: Vector) -> Ground:
    """A bottom with psi_up = reflection psi_down + glow, in an orthonormal frame."""
    one = identity(glow)
    settled = 2 * inverse(one + contract("ki,kj->ij", frame.w, matmul(reflection, frame.w)))
    return Ground(frame.w, settled - one, matvec(settled, vecmat(glow, frame.w)))


def reframe(ground: Ground, frame: Frame) -> tuple[Ground, Matrix]:
    """`ground` in another frame, and the matrix that takes a from that frame back to its own."""
    back = contract("ki,kj->ij", ground.w, frame.u)
    admittance = contract("ki,kj->ij", back, matmul(ground.admittance, back))
    return Ground(frame.w, admittance, vecmat(ground.glow, back)), back


def _in_streams(ground: Ground) -> tuple[Matrix, Vector]:
    admittance = contract("ik,jk->ij", matmul(ground.w, ground.admittance), ground.w)
    return admittance, matvec(ground.w, ground.glow)


def cross_surface(
    ground: Ground, frame: Frame, entering: Vector, index: Scalar
) -> tuple[Ground, Affine]:
    """The ground just above the surface in an isotropic `frame`, and a below from a above.

    `entering` is the transmittance t of each stream above. With psi below divided by the index,
    v is continuous, and t (u_below - u_above) = 2 (1 - t) v, also where t is 0.
    """
    trapped = len(ground.w) - len(entering)
    passing = jnp.pad(entering, ((trapped, 0), (0, 0)))
    barrier = 2 * (1 - passing)
    admittance, glow = _in_streams(ground)
    response = inverse(identity(passing) * passing + barrier[:, None] * admittance)
    response = contract("ki,kj->ij", ground.w, response)
    descent = matmul(response[:, trapped:], entering[:, None] * frame.u)

    # Summing the losses below and in the surface keeps a small admittance accurate.
    drawn = matmul(ground.admittance, descent)
    flow = matmul(ground.w[trapped:], drawn)
    in_surface = contract("ki,kj->ij", flow, (barrier[trapped:] / entering)[:, None] * flow)
    above = Ground(
        frame.w,
        contract("ki,kj->ij", descent, drawn) + in_surface,
        vecmat(ground.glow, descent) / index,
    )
    return above, Affine(descent * index, matvec(response, barrier * glow))


def under_the_sky(ground: Ground, streams: Streams) -> Field:
    """The amplitudes a at the top, where u - v is twice the sky's psi."""
    admittance, glow = _in_streams(ground)
    lit = jnp.stack([glow, 4 * streams.plane], axis=1)
    return contract("ki,ks->is", ground.w, matmul(inverse(identity(glow) + admittance), lit))


def irradiances(ground: Ground, frame: Frame) -> Affine:
    """Diffuse irradiance at the level of `ground`: up, scalar up, down and scalar down."""
    nets, glow = matmul(frame.nets, ground.admittance), matvec(frame.nets, ground.glow)
    slope = jnp.concatenate([frame.totals - nets, frame.totals + nets])
    return Affine(slope / 2, jnp.concatenate([glow, -glow]) / 2)
