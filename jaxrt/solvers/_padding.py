"""One compiled solver for many small jobs, whatever their media and their numbers of layers."""

import dataclasses

import jax
import numpy as np

from ..execution import Run
from ..optics import Fluxes
from ._fluxes import Posed, fluxes_of
from ._problem import AbstractSolver, Problem, Response, Slab
from .ordinates import trimmed

_FEWEST_LAYERS = 4


def solve_in_steps(run: Run, posed: Posed, solver: AbstractSolver) -> Fluxes:
    """`solve_posed` outside `jit`, where the solver is an executable that other jobs use too."""
    assert posed.problem is not None
    response = _solve_padded(run, posed.problem, solver)
    return run(fluxes_of, response, dataclasses.replace(posed, problem=None))


def _solve_padded(run: Run, problem: Problem, solver: AbstractSolver) -> Response:
    """`solver.solve` outside `jit`, after each side is filled up with empty layers."""
    ndim, leaves = problem.mu0.ndim, jax.tree.leaves(problem)
    batch = np.broadcast_shapes(*(x.shape[:ndim] for x in leaves))
    problem = jax.tree.map(
        lambda x: np.broadcast_to(x, batch + x.shape[ndim:]).reshape(-1, *x.shape[ndim:]), problem
    )
    if problem.above is None:
        empty = np.zeros((len(problem.mu0), 0, solver.moment_count), problem.mu0.dtype)
        problem = problem._replace(above=Slab(empty[..., 0], empty))  # pyright: ignore

    slabs, levels, layers, top = [], [], [], 0
    for number, slab in enumerate(x for x in (problem.above, problem.below) if x is not None):
        count = slab.absorption.shape[1]
        size = max(_FEWEST_LAYERS, 1 << (count - 1).bit_length())
        slabs.append(_with_empty_layers(slab, size - count))
        levels += [*range(top, top + count), top + size]
        layers += range(top - number, top - number + count)
        top += size + 1
    problem = problem._replace(above=slabs[0], below=slabs[1] if len(slabs) > 1 else None)
    found = run(_solve, problem, trimmed(solver, np.finfo(problem.mu0.dtype).tiny))
    own = [np.asarray(x)[..., levels] for x in found[:-1]] + [np.asarray(found[-1])[..., layers]]
    return Response._make(x.reshape(batch + x.shape[1:]) for x in own)


def _with_empty_layers(slab: Slab, count: int) -> Slab:
    return jax.tree.map(lambda x: np.pad(x, [(0, 0), (0, count)] + [(0, 0)] * (x.ndim - 2)), slab)


def _solve(problem: Problem, solver: AbstractSolver) -> Response:
    return solver.solve(problem)
