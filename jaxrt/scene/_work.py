"""The size of a call on a scene, and what each of its rows takes from the scene."""

import math
from collections.abc import Sequence

import equinox as eqx

from ..execution import Solves, Work, per_column
from ..media import AbstractMedium
from ..optics import is_declared
from ..solvers import AbstractSolver
from ._scene import BELOW, Scene


def solves_of(names: Sequence[str], solver: AbstractSolver, nodes: int) -> Solves:
    """Those of a surface with these `layer_names`, at so many spectral nodes."""
    below = sum(name in BELOW for name in names)
    return Solves(nodes, solver.per_hemisphere, (len(names) - below, below))


def solves_of_air(layers: int, solver: AbstractSolver, terms: int) -> Solves:
    """The air is solved from above and from below, for each term of its gases."""
    return Solves(2 * terms * (layers > 0), solver.per_hemisphere, (layers, 0))


def work_on(
    surfaces: Sequence[Scene],
    air: AbstractMedium | None,
    solver: AbstractSolver,
    batch: tuple[int, ...],
    nodes: int,
    terms: int,
) -> Work:
    """Rows share work if all `surfaces`, or one of several atmospheres, lie in more than one."""
    count, own = math.prod(batch), max(math.prod(x.batch_shape) for x in surfaces)
    skies, layers = (1, 0) if air is None else (math.prod(air.shape[:-1]), air.shape[-1])
    solves = [solves_of(x.layer_names, solver, nodes) for x in surfaces]
    return Work(
        batch,
        [*solves, solves_of_air(layers, solver, terms)],
        is_shared=own < count or 1 < skies < count,
        is_separable=solver.is_separable and is_declared((surfaces, air)),
    )


def rows_of(inputs: tuple) -> tuple:
    """`per_column`, but for an atmosphere of the first input that all columns share.

    That is not repeated, and so is solved once for a block.
    """
    air, marked = inputs[0].atmosphere, per_column(inputs)
    if air is None or air.shape[:-1] != ():
        return marked
    return eqx.tree_at(lambda inputs: inputs[0].atmosphere, marked, air)
