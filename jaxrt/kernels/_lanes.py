"""Run a function written for one trailing lane axis over any batch, in chunks.

It is a primitive because `vmap` has to add lanes, not axes, and because `custom_vmap` has no
reverse mode. Its derivatives are further lane functions, so reverse mode holds the intermediates
of one chunk at a time.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int

from . import _compat
from ._fences import run_apart
from ._memory import lanes_that_fit
from ._sharding import on_each_device, result_type, varying_alike
from ._tuning import current_tuning, lower_by_platform, tuned_for

_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True, eq=False)
class _Kernel:
    function: Any
    """A `jit` from arrays with a trailing lane axis to more of them. Lanes must not mix."""
    shapes: Sequence[tuple[int, ...]]
    """The shapes of its results in one lane."""
    width: int
    by_likeness: bool
    is_forward: bool
    linearised: Callable[..., Callable[..., Any]] | None = None
    """Of a derivative: from its first `fixed` operands to its linear function of the others."""
    fixed: int = 0


def across_lanes(
    function: Callable[[_In], _Out],
    inputs: _In,
    batch_ndim: int,
    width: int = 1,
    by_likeness: bool = False,
    is_forward: bool = False,
) -> _Out:
    """Apply `function` to every element of a batch.

    `inputs` is a pytree of arrays of one floating dtype. Each has `batch_ndim` leading axes, which
    broadcast without being copied. `function` gets them with one trailing lane axis instead, and
    its results come back with the batch in front. It must not close over traced values.

    `width` times the usual number of lanes run together, which suits small matrices or none.
    `by_likeness` orders the lanes so that `product_eigen` often finds them all the same. One that
    `is_forward` gives values and tangents in one pass, and has no reverse mode.
    """
    operands, structure = jax.tree.flatten(inputs)
    operands = [lax.convert_element_type(x, x.dtype) for x in operands]  # No weak types.
    on_leaves = _traced_once(lambda *leaves: function(jax.tree.unflatten(structure, leaves)))

    # The shapes come from the trace that lowering will most likely ask for.
    tuning, dtype = current_tuning(), operands[0].dtype
    lanes = tuning.lanes(math.prod(_batch_shape(operands, batch_ndim)) or 1, width, dtype.itemsize)
    with tuned_for(tuning):
        found = on_leaves.eval_shape(
            *(_in_lanes(x.shape[batch_ndim:], lanes, dtype) for x in operands)
        )
    results, result_structure = jax.tree.flatten(found)
    kernel = _Kernel(on_leaves, [r.shape[:-1] for r in results], width, by_likeness, is_forward)
    results = _bind(*varying_alike(operands), kernel=kernel, batch_ndim=batch_ndim)
    return jax.tree.unflatten(result_structure, results)


def _traced_once(function: Callable[..., Any]) -> Any:
    return jax.jit(function, inline=True)


def _in_lanes(shape: tuple[int, ...], lanes: int, dtype: np.dtype) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct((*shape, lanes), dtype)


def _batch_shape(operands: Iterable[Any], batch_ndim: int) -> tuple[int, ...]:
    shapes = [x.shape[:batch_ndim] for x in operands]
    if any(jax.export.is_symbolic_dim(size) for shape in shapes for size in shape):
        raise ValueError(
            "jaxrt cannot be exported with a symbolic batch size, since it cuts a batch into "
            "chunks when it is compiled. Export it for a fixed size, and pad the batch to that."
        )
    return np.broadcast_shapes(*shapes)


def _result_types(*operands: Any, kernel: _Kernel, batch_ndim: int) -> list[Any]:
    batch = _batch_shape(operands, batch_ndim)
    return [result_type(operands, batch + shape) for shape in kernel.shapes]


def _gather(
    x: Array, batch: tuple[int, ...], order: list[int], elements: Int[Array, "lane"]
) -> Array:
    """The lanes of `x` for these flat indices into the whole batch, with its axes in `order`."""
    own = x.shape[: len(batch)]
    rows = jnp.zeros_like(elements)
    for axis, size in enumerate(own):
        if size > 1:
            stride = math.prod(batch[later] for later in order[order.index(axis) + 1 :])
            rows = rows * size + lax.rem(lax.div(elements, stride), size)
    flat = x.reshape(math.prod(own), *x.shape[len(batch) :])
    taken = flat.at[rows].get(mode="promise_in_bounds")
    moved = taken if taken.size <= len(taken) else run_apart(_transposed, taken)
    return moved.reshape(*taken.shape[1:], len(taken))


def _transposed(x: Array) -> Array:
    """Unless it is flat, XLA only relabels the axes, and each user reads with a stride."""
    return jnp.moveaxis(x, 0, -1).ravel()


def _likeness_order(operands: Sequence[Array], batch: tuple[int, ...], lanes: int) -> list[int]:
    """The batch axes in an order that tends to fill a chunk with the same matrices.

    Fastest are those that the largest operand lacks, such as the sun's. Failing that, the last
    axis is slowest, since it counts wavelengths where there are any.
    """
    axes, largest = list(range(len(batch))), max(operands, key=jnp.size)
    if math.prod(batch) >= lanes * math.prod(largest.shape[: len(batch)]):
        return sorted(axes, key=lambda axis: largest.shape[axis] == 1)
    rows = math.prod(batch[:-1])
    return axes[-1:] + axes[:-1] if rows >= 2 * lanes or rows == lanes else axes


def _all_at_once(kernel: _Kernel, operands: Sequence[Array], batch: tuple[int, ...]) -> list[Array]:
    def as_lanes(x: Array) -> Array:
        own = x.shape[len(batch) :]
        return jnp.moveaxis(jnp.broadcast_to(x, batch + own).reshape(math.prod(batch), *own), 0, -1)

    results = jax.tree.leaves(kernel.function(*map(as_lanes, operands)))
    return [jnp.moveaxis(x, -1, 0).reshape(batch + x.shape[:-1]) for x in results]


def _run(*operands: Array, kernel: _Kernel, batch_ndim: int) -> list[Array]:
    batch, dtype = _batch_shape(operands, batch_ndim), operands[0].dtype
    count = math.prod(batch)
    if count == 0:
        return [jnp.zeros(batch + shape, dtype) for shape in kernel.shapes]
    tuning, order = current_tuning(), list(range(batch_ndim))
    lanes = tuning.lanes(count, kernel.width, dtype.itemsize)
    if tuning.chunk_bytes is None:
        types = [_in_lanes(x.shape[batch_ndim:], count, dtype) for x in operands]
        lanes = lanes_that_fit(kernel.function.trace(*types).jaxpr, count)
        if lanes == count:
            return _all_at_once(kernel, operands, batch)
    if tuning.branches and kernel.by_likeness:
        order = _likeness_order(operands, batch, lanes)

    def run_chunk(start: Int[Array, ""]) -> list[Array]:
        # The last chunk is filled by repeating the last element.
        elements = jnp.minimum(start + jnp.arange(lanes), count - 1)
        results = kernel.function(*(_gather(x, batch, order, elements) for x in operands))
        return [jnp.moveaxis(result, -1, 0) for result in jax.tree.leaves(results)]

    def assemble(chunks: Array, shape: tuple[int, ...]) -> Array:
        flat = chunks.reshape(len(chunks) * lanes, *shape)[:count]
        ordered = flat.reshape((*(batch[axis] for axis in order), *shape))
        return jnp.moveaxis(ordered, range(batch_ndim), order)

    return list(map(assemble, lax.map(run_chunk, jnp.arange(0, count, lanes)), kernel.shapes))


def _run_sharing_primals(*operands: Array, kernel: _Kernel, batch_ndim: int) -> list[Array]:
    """`_run`, where the rows or columns of a Jacobian take turns on one primal solution."""
    batch, fixed = _batch_shape(operands, batch_ndim), operands[: kernel.fixed]
    primal_batch, tuning = _batch_shape(fixed, batch_ndim), current_tuning()
    if (linearised := kernel.linearised) is None or tuning.chunk_bytes is None:
        return _run(*operands, kernel=kernel, batch_ndim=batch_ndim)
    axes = [axis for axis in range(batch_ndim) if batch[axis] > primal_batch[axis]]
    # A few primal problems would leave a chunk half empty, so their tangents stay lanes.
    if not axes or 2 * math.prod(primal_batch) * operands[0].dtype.itemsize < tuning.chunk_bytes:
        return _run(*operands, kernel=kernel, batch_ndim=batch_ndim)
    sizes, outer = [batch[axis] for axis in axes], batch_ndim - len(axes)
    inner, turns = range(outer, batch_ndim), math.prod(sizes)

    def moved_in(x: Array) -> Array:
        x = jnp.moveaxis(x, axes, inner)
        lead, own = x.shape[:outer], x.shape[batch_ndim:]
        return jnp.broadcast_to(x, (*lead, *sizes, *own)).reshape(*lead, turns, *own)

    def moved_out(x: Array) -> Array:
        return jnp.moveaxis(x.reshape(*x.shape[:outer], *sizes, *x.shape[outer + 1 :]), inner, axes)

    def in_turn(*lanes: Array) -> list[Array]:
        linear = linearised(*lanes[: kernel.fixed])
        return lax.map(lambda tangents: linear(*tangents), lanes[kernel.fixed :])

    results = _run(
        *(x.squeeze(axes) for x in fixed),
        *map(moved_in, operands[kernel.fixed :]),
        kernel=replace(kernel, function=in_turn, shapes=[(turns, *x) for x in kernel.shapes]),
        batch_ndim=outer,
    )
    return list(map(moved_out, results))


def _lower(*operands: Array, kernel: _Kernel, batch_ndim: int) -> list[Array]:
    return on_each_device(
        lambda part, _: _run_sharing_primals(*part, kernel=kernel, batch_ndim=batch_ndim),
        operands,
        tuple(x.ndim - batch_ndim for x in operands),
        _batch_shape(operands, batch_ndim),
    )


def _add_batch_axis(
    _: Any, operands: Sequence[Array], axes: Sequence[int | None], kernel: _Kernel, batch_ndim: int
) -> tuple[list[Array], list[int | None]]:
    if all(axis is None for axis in axes):
        results = _bind(*operands, kernel=kernel, batch_ndim=batch_ndim)
        return results, [None] * len(results)
    operands = [
        x[None] if axis is None else jnp.moveaxis(x, axis, 0)
        for x, axis in zip(operands, axes, strict=True)
    ]
    results = _bind(*operands, kernel=kernel, batch_ndim=batch_ndim + 1)
    return results, [0] * len(results)


def _restrict(
    kernel: _Kernel, operands: Sequence[Array | None], free: Sequence[int]
) -> Callable[..., list[Array]]:
    """The kernel as a function of the operands at the positions `free` alone."""

    def restricted(*values: Array) -> list[Array]:
        replaced = dict(zip(free, values, strict=True))
        arguments: list[Any] = [replaced.get(i, x) for i, x in enumerate(operands)]
        # Differentiating the call itself would take further passes over all its equations.
        types = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in arguments]
        return _compat.jaxpr_as_fun(kernel.function.trace(*types).jaxpr)(*arguments)

    return restricted


def _jvp(
    primals: Sequence[Array], tangents: Sequence[Any], kernel: _Kernel, batch_ndim: int
) -> tuple[list[Array], list[Array]]:
    moving = [i for i, tangent in enumerate(tangents) if not isinstance(tangent, _compat.Zero)]
    count = len(primals)

    def push_forward(*lanes: Array) -> list[Array]:
        function = _restrict(kernel, lanes[:count], moving)
        values, slopes = jax.jvp(function, [lanes[i] for i in moving], list(lanes[count:]))
        return [*values, *slopes] if kernel.is_forward else slopes

    def linearised(*lanes: Array) -> Callable[..., list[Array]]:
        return jax.linearize(_restrict(kernel, lanes, moving), *(lanes[i] for i in moving))[1]

    bind = functools.partial(_bind, *primals, batch_ndim=batch_ndim)
    derivative = replace(
        kernel,
        function=_traced_once(push_forward),
        shapes=[*kernel.shapes] * (1 + kernel.is_forward),
        linearised=None if kernel.is_forward else linearised,
        fixed=count,
    )
    found = bind(*(tangents[i] for i in moving), kernel=derivative)
    values = found[: len(kernel.shapes)] if kernel.is_forward else bind(kernel=kernel)
    return values, found[-len(kernel.shapes) :]


def _transpose(
    cotangents: Sequence[Any], *operands: Any, kernel: _Kernel, batch_ndim: int
) -> list[Array | None]:
    linear = {i: x.aval for i, x in enumerate(operands) if _compat.is_undefined_primal(x)}
    known = [i for i in range(len(operands)) if i not in linear]
    used = [i for i, cotangent in enumerate(cotangents) if not isinstance(cotangent, _compat.Zero)]
    positions = range(len(operands))
    if not used:
        return [None for _ in positions]
    shapes = [aval.shape[batch_ndim:] for aval in linear.values()]

    def transposed(*lanes: Array) -> Callable[..., Sequence[Array]]:
        fixed = dict(zip(known, lanes, strict=True))
        function = _restrict(kernel, [fixed.get(i) for i in positions], list(linear))
        origin = [_in_lanes(shape, lanes[0].shape[-1], lanes[0].dtype) for shape in shapes]

        def used_results(*values: Array) -> list[Array]:
            results = function(*values)
            return [results[i] for i in used]

        transpose = jax.linear_transpose(used_results, *origin)
        return lambda *cotangents: transpose(list(cotangents))

    pull_back = _traced_once(lambda *lanes: transposed(*lanes[: len(known)])(*lanes[len(known) :]))
    results = _bind(
        *(operands[i] for i in known),
        *(cotangents[i] for i in used),
        kernel=replace(
            kernel, function=pull_back, shapes=shapes, linearised=transposed, fixed=len(known)
        ),
        batch_ndim=batch_ndim,
    )
    summed = {
        i: result.sum([a for a in range(batch_ndim) if aval.shape[a] == 1], keepdims=True)
        for (i, aval), result in zip(linear.items(), results, strict=True)
    }
    return [summed.get(i) for i in positions]


def _run_now(*operands: Array, **parameters: Any) -> list[Array]:
    with jax.disable_jit(False):
        return jax.jit(functools.partial(_bind, **parameters))(*operands)


def _run_plainly(*operands: Array, kernel: _Kernel, batch_ndim: int) -> list[Array]:
    with tuned_for(current_tuning()):
        return _all_at_once(kernel, operands, _batch_shape(operands, batch_ndim))


def _define(lanes: Any) -> None:
    lanes.multiple_results = True
    lanes.def_impl(_run_now)
    lanes.def_abstract_eval(_result_types)
    lower_by_platform(lanes, _lower)
    _compat.primitive_batchers[lanes] = _add_batch_axis
    _compat.primitive_jvps[lanes] = _jvp
    _compat.primitive_transposes[lanes] = _transpose


_bind = _compat.primitive("across_lanes", _define, _run_plainly)
