"""A model, its measurements and its parameters, checked and taken apart into single fits."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, PyTree

from ..kernels import barrier
from ..optics import BATCH_ADVICE, Status, as_array, broadcast_named, first_failure, working_dtype
from ._measurements import Covariance, Measurement, measurement
from ._parameters import Box, Parameter, check_parameter, is_usable, stack

Model = Callable[[dict[str, Float[Array, ""]]], PyTree]
"""From a dictionary of scalars to an array, or to a dictionary of arrays."""
Parameters = Mapping[str, Parameter | ArrayLike | Sequence]
"""By name, each unknown as a `Parameter`, and each known input as a number or an array."""


class Single(NamedTuple):
    """The fit of one spectrum. Its measurements are joined into one vector of channels."""

    model: Callable[[Float[Array, "parameter"]], Float[Array, "channel"]]
    whiten: Callable[[Float[Array, "channel column"]], Float[Array, "channel column"]]
    measurements: list[Measurement]
    box: Box
    has_inputs: Array
    known: dict[str, Float[Array, ""]]

    @property
    def observed(self) -> Float[Array, "channel"]:
        return jnp.concatenate([part.observed for part in self.measurements])

    @property
    def channel_count(self) -> Int[Array, ""]:
        return jnp.concatenate([part.is_present for part in self.measurements]).sum(dtype=jnp.int32)

    def status(self) -> Int[Array, ""]:
        """What is known to be wrong before the model is run."""
        is_sound = jnp.isfinite(self.whiten(self.observed[:, None])).all()
        return first_failure(
            jnp.where(is_sound & (self.channel_count > 0), 0, np.int32(Status.BAD_OBSERVATION)),
            jnp.where(self.has_inputs, 0, np.int32(Status.MISSING_INPUT)),
        )


class InverseProblem(eqx.Module):
    """A batch of fits. Arrays keep their own batch axes, so what is shared is not copied."""

    model: Model
    measurements: list[Measurement]
    unknown: Parameter
    """All of them, on a last axis."""
    known: dict[str, Float[Array, "..."]]
    names: tuple[str, ...] = eqx.field(static=True)
    batch_shape: tuple[int, ...] = eqx.field(static=True)
    shapes: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    structure: Any = eqx.field(static=True)

    def single(self, index: Int[Array, ""]) -> Single:
        """The fit at this index into the flattened batch."""
        where = []
        for size in reversed(self.batch_shape):
            index, place = (
                lax.div(index, index.dtype.type(size)),
                lax.rem(index, index.dtype.type(size)),
            )
            where.insert(0, place)

        def pick(x: Array, axes: int = 0) -> Array:
            own = x.shape[: x.ndim - axes]
            places = where[len(where) - len(own) :]
            at = tuple(i if size > 1 else 0 for i, size in zip(places, own, strict=True))
            return barrier(x.at[at].get(mode="promise_in_bounds", wrap_negative_indices=False))

        known = jax.tree.map(pick, self.known)
        stacked = jax.tree.map(lambda x: pick(x, 1), self.unknown)
        measurements = [
            Measurement(pick(observed, 1), pick(std, 1), None if full is None else pick(full, 2))
            for observed, std, full in self.measurements
        ]

        def model(values: Array) -> Array:
            predicted = self.model(known | dict(zip(self.names, values, strict=True)))
            parts = [jnp.ravel(part) for part in _parts(predicted)[0]]
            return jnp.concatenate([part.astype(values.dtype) for part in parts])

        whitenings = [part.whitening() for part in measurements]

        def whiten(columns: Array) -> Array:
            pairs = zip(whitenings, self._split(columns, axis=0), strict=True)
            return jnp.concatenate([whitening(rows) for whitening, rows in pairs])

        has_inputs = is_usable(stacked).all() & ~jnp.isnan(jnp.asarray(list(known.values()))).any()
        return Single(model, whiten, measurements, Box.around(stacked), has_inputs, known)

    def _split(self, channels: Array, axis: int) -> list[Array]:
        ends = np.cumsum([part.observed.shape[-1] for part in self.measurements])
        return jnp.split(channels, ends[:-1], axis)

    def like_observed(self, channels: Float[Array, "... channel"]) -> PyTree:
        """Joined channels in the form in which they were given."""
        pairs = zip(self._split(channels, axis=-1), self.shapes, strict=True)
        return self.structure.unflatten([x.reshape(x.shape[:-1] + shape) for x, shape in pairs])


def _parts(tree: PyTree) -> tuple[list[Any], Any]:
    """The arrays or covariances in a dictionary, or the one. A list of numbers is one array."""
    parts, structure = jax.tree.flatten(tree, is_leaf=lambda node: not isinstance(node, dict))
    return [part if isinstance(part, Covariance) else _array(part) for part in parts], structure


def _array(part: Any) -> Array:
    if isinstance(part, eqx.Module):
        raise TypeError(
            f"Expected an array or a dictionary of arrays, but got {type(part).__name__}. Pick "
            "what was measured, as in spectrum(...).albedo."
        )
    return as_array(part)


def pose(model: Model, observed: PyTree, noise: PyTree, parameters: Parameters) -> InverseProblem:
    """Raise for a wrong structure. A wrong value in one spectrum is left to its status."""
    if not callable(model) or not isinstance(parameters, Mapping):
        raise TypeError(
            "Expected a model that takes a dictionary of scalars, and parameters such as "
            f"{{'radius': Parameter(200.0)}}, but got {type(model).__name__} and "
            f"{type(parameters).__name__}."
        )
    unknown = {name: x for name, x in parameters.items() if isinstance(x, Parameter)}
    known = {name: as_array(x) for name, x in parameters.items() if not isinstance(x, Parameter)}
    if not unknown:
        raise ValueError("There is nothing to fit. Give each unknown as jaxrt.Parameter(guess).")
    batches = {name: x.batch_shape for name, x in unknown.items()}
    batches |= {name: x.shape for name, x in known.items()}
    for name, parameter in unknown.items():
        check_parameter(name, parameter)

    (observed, structure), (noise, noise_structure) = _parts(observed), _parts(noise)
    if not jax.tree_util.treedef_is_leaf(noise_structure) and noise_structure != structure:
        raise ValueError(
            f"noise is {noise_structure}, but observed is {structure}. Match the keys."
        )
    arrays = observed, noise * (len(observed) // len(noise)), list(unknown.values()), known
    dtype = working_dtype(arrays)
    observed, noise, fields, known = jax.tree.map(
        lambda x: x if x.dtype == bool else jnp.asarray(x, dtype), arrays
    )

    shapes, predicted_structure = _predicted_shapes(model, tuple(parameters), dtype)
    if predicted_structure != structure:
        raise ValueError(f"The model gives {predicted_structure}, but observed is {structure}.")
    paths = jax.tree.leaves_with_path(structure.unflatten(shapes), is_leaf=_is_tuple)
    labels = [f"observed{jax.tree_util.keystr(path)}" for path, _ in paths]
    parts = [measurement(*given) for given in zip(labels, observed, noise, shapes, strict=True)]
    batches |= {label: x.observed.shape[:-1] for label, x in zip(labels, parts, strict=True)}
    batch = broadcast_named(batches, BATCH_ADVICE.replace("columns", "spectra"))
    return InverseProblem(
        model, parts, stack(fields), known, tuple(unknown), batch, shapes, structure
    )


def _is_tuple(node: Any) -> bool:
    return isinstance(node, tuple)


def _predicted_shapes(
    model: Model, names: tuple[str, ...], dtype: np.dtype
) -> tuple[tuple[tuple[int, ...], ...], Any]:
    scalars = dict.fromkeys(names, jax.ShapeDtypeStruct((), dtype))
    parts, structure = eqx.filter_eval_shape(_predict, model, scalars)
    return tuple(part.shape for part in parts), structure


def _predict(model: Model, values: dict[str, Array]) -> tuple[list[Array], Any]:
    return _parts(model(values))
