"""From files to scenes, and from results to files."""

from ._cells import Cells, read_cells
from ._files import as_text, check_output, replacing

__all__ = ["Cells", "as_text", "check_output", "read_cells", "replacing"]
