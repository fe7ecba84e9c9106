"""Layer tables, records, ice cores and snow pits, and the plain table of any other vocabulary."""

from ._plain import header_of, read_plain
from ._read import read_tables
from ._sheets import NoHeaderError

__all__ = ["NoHeaderError", "header_of", "read_plain", "read_tables"]
