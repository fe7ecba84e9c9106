"""A gentler end to the Legendre series of layers that are nearly all forward peak.

Cut off abruptly, such a series swings far below zero at large angles. TMS repairs that in single
scattering, but the second order is enough to make radiance negative.
"""

import jax.numpy as jnp

from .._problem import Problem, Slab
from .._special import smooth_step

# The taper sets in as the peak's share of the scattering grows from the first to the second.
# Above the surface that is as late as is safe, so as to agree with DISORT. Below it, total
# reflection lengthens the paths through thin layers.
_SHARES_ABOVE, _SHARES_BELOW = (0.45, 0.6), (0.2, 0.4)


def tapered(problem: Problem) -> Problem:
    """`problem` with delta-M moments that fall to zero with no slope. The low orders stay."""
    return problem._replace(
        above=_tapered(problem.above, _SHARES_ABOVE), below=_tapered(problem.below, _SHARES_BELOW)
    )


def _tapered(slab: Slab | None, shares: tuple[float, float]) -> Slab | None:
    if slab is None:
        return None
    scattering, peak = slab.moments[..., :1], slab.moments[..., -1:]
    strength = smooth_step(peak / jnp.where(scattering > 0, scattering, 1), *shares)
    orders = jnp.arange(slab.moments.shape[-1], dtype=peak.dtype)
    loss = (orders * (orders + 1) / (orders[-1] * (orders[-1] + 1))) ** 2
    return slab._replace(moments=slab.moments - strength * loss * (slab.moments - peak))
