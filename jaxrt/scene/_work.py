"""The size of a call on a scene, and what each of its rows takes from the scene."""

import math
from collections.abc import Sequence

import equinox as eqx

from ..execution import Solves, Work, per_column
from ..optics import is_declared
from ..solvers import AbstractSolver
from ._scene import BELOW, Scene, without_air


def solves_of(names: Sequence[str], solver: AbstractSolver, nodes: int, terms: int) -> list[Solves]:
    """Those of a scene with these `layer_names`, at so many spectral nodes and terms of gases."""
    air, below = names.count("atmosphere"), sum(name in BELOW for name in names)
    surface = Solves(nodes, solver.per_hemisphere, (len(names) - air - below, below))
    # The air is solved from above and from below.
    return [surface, Solves(2 * terms * (air > 0), solver.per_hemisphere, (air, 0))]


def work_on(
    scene: Scene, solver: AbstractSolver, batch: tuple[int, ...], nodes: int, terms: int
) -> Work:
    """Rows share work if a surface, or one of several atmospheres, lies in more than one."""
    count, surfaces = math.prod(batch), math.prod(without_air(scene).batch_shape)
    skies = 1 if scene.atmosphere is None else math.prod(scene.atmosphere.shape[:-1])
    return Work(
        batch,
        solves_of(scene.layer_names, solver, nodes, terms),
        is_shared=surfaces < count or 1 < skies < count,
        is_separable=solver.is_separable and is_declared(scene),
    )


def rows_of(inputs: tuple) -> tuple:
    """`per_column`, but for an atmosphere of the first input that all columns share.

    That is not repeated, and so is solved once for a block.
    """
    air, marked = inputs[0].atmosphere, per_column(inputs)
    if air is None or air.shape[:-1] != ():
        return marked
    return eqx.tree_at(lambda inputs: inputs[0].atmosphere, marked, air)
