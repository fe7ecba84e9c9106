"""The one cost model: from the size of the work to an effort and the size of a block.

A small job takes small blocks, which compile quickly and run slowly. A large one takes large
blocks at full speed. Blocks have fixed sizes, so another number of rows compiles nothing.
"""

import contextlib
import contextvars
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, get_args

from ._effort import Effort

Mode = Literal["auto", "quick", "fast"]
# Times are those of quickly compiled code. Compiling for speed takes about this much longer.
_LARGE_S = 6.0
_BLOCK_OVERHEAD_S = 3e-3
# Rows that take less than this are not worth copying into large blocks.
_CHEAP_ROW_S = 5e-5
# These many solutions of a layer bound the memory of a block, and make a few seconds' work.
_LAYER_SOLVES_IN_MEMORY, _LAYER_SOLVES_IN_SECONDS = 250_000, 500_000
_WHOLE_CHUNK = 56
# Of one field. A block's working memory is about 20 times as much.
_RESPONSE_BYTES = 1.2e6
_mode = contextvars.ContextVar[Mode]("compile_mode", default="auto")


@contextlib.contextmanager
def compile_mode(mode: Mode) -> Iterator[None]:
    """A context that says how the calls within it are compiled, where they are outside `jit`.

    "quick" starts soonest. "fast" compiles for longer and for each shape, which pays in a loop of
    many small calls. "auto", the default, chooses by the size of each call alone.
    """
    if mode not in get_args(Mode):
        raise ValueError(f'compile_mode takes "auto", "quick" or "fast", but got {mode!r}.')
    token = _mode.set(mode)
    try:
        yield
    finally:
        _mode.reset(token)


class Solves(NamedTuple):
    """So many solutions of a column. Each pair is for above and below the surface."""

    number: float
    streams: tuple[int, int]
    """In one hemisphere."""
    layers: tuple[int, int]

    @property
    def seconds(self) -> float:
        (above, below), has_matrices = self.layers, self.streams[0] > 1
        if not has_matrices:
            return self.number * 2e-6 * (above + below + 1)
        above_s, below_s = (3e-8 * size**3 + 5e-6 for size in self.streams)
        # The surface costs as much as a layer below it.
        return self.number * (above * above_s + (below + (below > 0)) * below_s + 2e-5)


class Work(NamedTuple):
    """The size of a call."""

    batch: tuple[int, ...]
    solves: Sequence[Solves] = ()
    """Those of one row, which is one element of the batch."""
    rows: tuple[int, int] = 112, 1792
    """How many a small and a large block have: by default, whole chunks of lanes."""
    iterations: int = 1
    """How often a row repeats its `solves`, as a fit does."""
    is_shared: bool = False
    """Whether some rows share work, which a large job would lose by being cut."""
    is_separable: bool = True
    """Whether each row can be solved without the others."""

    @property
    def layer_solves(self) -> float:
        return max(sum(x.number * sum(x.layers) for x in self.solves), 1)

    @property
    def rows_in_seconds(self) -> int:
        """How many rows make a few seconds' work, whatever the machine."""
        return int(_LAYER_SOLVES_IN_SECONDS // self.layer_solves)

    def in_cache(self, itemsize: int) -> "Work":
        """With large blocks whose responses to each stream stay in the processor's last cache.

        The allocator reuses so much memory, where the system would clear it for each block.
        """
        streams = max((x.streams[0] for x in self.solves), default=1)
        chunk = _WHOLE_CHUNK * 8 // itemsize
        chunks = int(_RESPONSE_BYTES // (chunk * self.layer_solves * streams * itemsize))
        return self._replace(rows=(self.rows[0], min(max(chunks, 1) * chunk, self.rows[1])))


class Plan(NamedTuple):
    effort: Effort
    rows: int | None = None
    """The size of a block, or None to solve the batch whole."""
    is_spread: bool = False
    """Whether the devices share each block."""

    @property
    def is_large(self) -> bool:
        """Whether the job is so large that it pays to prepare tables for it."""
        return self.effort is Effort.FAST


def plan_for(work: Work | None) -> Plan:
    """That of a call outside `jit`. One whose `work` is not known is solved whole."""
    if work is None:
        return Plan(Effort.QUICK if _mode.get() == "quick" else Effort.FAST)
    effort, row_s = _effort(work), _row_s(work)
    is_cut = work.is_separable and math.prod(work.batch) > 0
    if effort is Effort.FAST:
        is_cut &= _is_large(work) and not work.is_shared and row_s > _CHEAP_ROW_S
    return Plan(effort, _rows(work, effort) if is_cut else None)


def plan_run(work: Work, is_large: bool = False) -> Plan:
    """That of a run over a file, which is always cut. Some work `is_large` at any size."""
    effort = Effort.FAST if is_large else _effort(work)
    return Plan(effort, _rows(work, effort), is_spread=True)


def _row_s(work: Work) -> float:
    return work.iterations * sum(x.seconds for x in work.solves)


def _is_large(work: Work) -> bool:
    blocks = math.ceil(math.prod(work.batch) / (rows := work.rows[0]))
    return blocks * (rows * _row_s(work) + _BLOCK_OVERHEAD_S) > _LARGE_S


def _effort(work: Work) -> Effort:
    if _mode.get() == "fast" or (_mode.get() == "auto" and _is_large(work)):
        return Effort.FAST
    return Effort.QUICK_OPTIMISED if work.iterations > 1 else Effort.QUICK


def _rows(work: Work, effort: Effort) -> int:
    most = max(int(_LAYER_SOLVES_IN_MEMORY // work.layer_solves), 1)
    most -= most % _WHOLE_CHUNK * (most > _WHOLE_CHUNK)
    return min(work.rows[effort is Effort.FAST], most)
