"""What the commands ask of a ready model, whether of albedo, of transmittance or of pixels."""

import abc
from collections.abc import Mapping

import equinox as eqx
from jaxtyping import Array, Shaped

from ._retrieve import Retrieval

Rows = Mapping[str, Shaped[Array, "row ..."]]


class AbstractReadyModel(eqx.Module):
    """All that the fits of a run share."""

    @abc.abstractmethod
    def fit(self, rows: Rows) -> dict[str, Array]:
        """The `results_of` the best fit to each row, and its "score"."""


def fit_rows(model: AbstractReadyModel, rows: Rows) -> dict[str, Array]:
    return model.fit(rows)


def results_of(fit: Retrieval) -> dict[str, Array]:
    """Each parameter by its name, with such as `name_std`, and the quality of the whole."""
    whole = "fitted", "status", "reduced_chi_square", "degrees_of_freedom"
    results = {name: getattr(fit, name) for name in whole} | fit.values
    for kind in ("std", "at_bound", "unconstrained"):
        results |= {f"{name}_{kind}": x for name, x in getattr(fit, kind).items()}
    return results
