"""From files to scenes, and from results to files."""

from ._cells import Cells, read_cells
from ._columns import Columns, Reading, State, describe, open_columns
from ._files import as_text, check_output, replacing
from ._open import require_extra
from ._results import RESULT_FORMAT_VERSION, RESULT_SUFFIXES, Region, read_result, write_result
from ._surfaces import Surfaces, layer_labels, layered, scene_of, surfaces_of

__all__ = [
    "RESULT_FORMAT_VERSION",
    "RESULT_SUFFIXES",
    "Cells",
    "Columns",
    "Reading",
    "Region",
    "State",
    "Surfaces",
    "as_text",
    "check_output",
    "describe",
    "layer_labels",
    "layered",
    "open_columns",
    "read_cells",
    "read_result",
    "replacing",
    "require_extra",
    "scene_of",
    "surfaces_of",
    "write_result",
]
