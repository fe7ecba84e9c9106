"""One surface fitted to a batch of pixels, each with its own sun, view and air."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...optics import einsum
from .._parameters import Parameter
from .._problem import pose
from .._quality import judged, score_of
from .._ready import AbstractReadyModel, results_of
from .._retrieve import READY_TOLERANCE, solve
from ._air import air_parameters
from ._covers import pixel_parameters
from ._model import PixelModel, Rows

_MOST_STEPS, _SLOTS = 60, 32


def _held(parameter: Parameter, known: Float[Array, "pixel"]) -> Parameter:
    """`parameter`, fixed in the pixels where it is `known`."""

    def ends(of: Parameter) -> list[Array]:
        return [of.guess, of.lower, of.upper]

    return eqx.tree_at(
        ends, parameter, [jnp.where(jnp.isnan(known), x, known) for x in ends(parameter)]
    )


class ReadyPixelModel(PixelModel, AbstractReadyModel):
    def fit(self, rows: Rows) -> dict[str, Array]:
        """The best fit to each pixel's "reflectance", in which NaN marks a band that is not fitted.

        `rows` may also hold parameters, with NaN where they are to be fitted.
        """
        observed, products = rows["reflectance"], self.products(rows)
        std, number = self.std(rows, observed), {"pixel": jnp.arange(len(observed))}
        priors = pixel_parameters(self.surface) | air_parameters(rows["elevation_m"])
        unknown = {name: _held(x, rows[name]) if name in rows else x for name, x in priors.items()}
        problem = pose(self.reflectances(rows), observed, std, unknown | number)
        fit = judged(solve(problem, 1, _MOST_STEPS, READY_TOLERANCE, _SLOTS), observed, std)

        def linearised(values: dict[str, Array], number: dict[str, Array]) -> tuple[dict, dict]:
            return jax.jacfwd(lambda x: (products(x | number),) * 2, has_aux=True)(values)

        slopes, values = jax.vmap(linearised)(fit.values, number)
        results = results_of(fit)
        for name, value in values.items():
            slope = jnp.stack([slopes[name][parameter] for parameter in fit.names], axis=-1)
            variance = einsum("pi,pij,pj->p", slope, fit.covariance, slope)
            results |= {name: value, f"{name}_std": jnp.sqrt(variance)}
        return results | {"score": score_of(fit)}
