"""The one reader of tables, however they were saved. It knows nothing of what they mean."""

import codecs
import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

MOST_BYTES = 2**28
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
_DECIMAL_POINT = re.compile(r"[+-]?\d*\.\d+(?:[eE][+-]?\d+)?")


@dataclass(frozen=True)
class Cells:
    """The rows of a table that are not empty, as stripped text. Rows may differ in length."""

    source: str
    """The file, and the sheet if it has any, for messages."""
    rows: list[list[str]]
    lines: list[int]
    """Where each row stands in the file, counted from 1."""
    decimal_comma: bool

    def number(self, text: str) -> float:
        """The value of a cell: NaN if it is missing, and `ValueError` if it is no number."""
        if text.casefold() in _MISSING:
            return math.nan
        text = text.replace("\N{MINUS SIGN}", "-")
        if "_" in text:
            raise ValueError(f"{text!r} is not a number")
        return float(text.replace(",", ".") if self.decimal_comma else text)


def read_cells(path: Path, sheet: str | None = None) -> Cells:
    """Read CSV, TSV, PANGAEA, space-separated or xlsx. A workbook of several needs `sheet`."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} is over 256 MiB, the limit for tables. Split it, or use NetCDF.")
    if zipfile.is_zipfile(path):
        source, numbered = _read_workbook(path, sheet)
    elif sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    else:
        source, numbered = str(path), _split(_decode(path), path)
    numbered = [(line, [cell.strip() for cell in row]) for line, row in numbered]
    numbered = [(line, row) for line, row in numbered if any(row)]
    if not numbered:
        raise ValueError(f"{source} is empty.")
    rows = [row for _, row in numbered]
    return Cells(source, rows, [line for line, _ in numbered], _has_decimal_commas(rows))


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    # Beside decimal points, "1,250" may as well be a thousand, so it is left as no number.
    def count(pattern: re.Pattern) -> int:
        return sum(bool(pattern.fullmatch(cell)) for row in rows[:10_000] for cell in row)

    return count(_DECIMAL_COMMA) > count(_DECIMAL_POINT)


def _has_utf8_letters(data: bytes) -> bool:
    return b"\0" not in data and not data.decode("utf-8", "ignore").isascii()


def _decode(path: Path) -> str:
    data = path.read_bytes()
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) // 3:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8-sig" and _has_utf8_letters(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise ValueError(
                    f"{path}, line {line}: the file mixes encodings. Save it as UTF-8."
                ) from None
            continue
        if "\0" not in text:
            return text
    raise ValueError(f"{path} is not a text table or an xlsx workbook. Save it as CSV or xlsx.")


def _split(text: str, path: Path) -> list[tuple[int, list[str]]]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # PANGAEA's comment block, and the line by which Excel names the separator.
    preamble = re.match(r"\s*/\*.*?\*/|sep=.\n", text, flags=re.DOTALL)
    if preamble:
        text = "\n" * preamble.group().count("\n") + text[preamble.end() :]
    separator = _separator(text)
    if separator is None:
        return list(enumerate((line.split() for line in text.split("\n")), start=1))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise ValueError(
            f"{path}, line {reader.line_num}: {error}. Look for a stray quotation mark."
        ) from None


def _separator(text: str) -> str | None:
    """The first of tab, semicolon and comma that most lines have outside quotes, if any."""
    unquoted = re.sub(r'"[^"]*"', "x", text[:1_000_000])
    lines = [line for line in unquoted.split("\n") if line.strip() and not line.startswith("#")]
    found = Counter(separator for line in lines for separator in "\t;," if separator in line)
    most = max(found.values(), default=0)
    if most <= len(lines) / 3:
        return None
    return next(separator for separator in "\t;," if found[separator] > most / 2)


def sheet_names(path: Path) -> list[str]:
    """The sheets of a workbook that are not empty. A text file has none."""
    return list(_sheets(path)) if zipfile.is_zipfile(path) else []


def _sheets(path: Path) -> dict[str, list[list[str]]]:
    import openpyxl  # Slow to import, and seldom needed.

    # It warns of the styles and validations that it would lose if the workbook were saved.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: list(sheet.values) for sheet in book.worksheets}
        except (KeyError, OSError, zipfile.BadZipFile, SyntaxError):
            raise ValueError(f"{path} is an archive, but no xlsx workbook. Unpack it.") from None
    return {
        name: [["" if x is None else str(x) for x in row] for row in rows]
        for name, rows in sheets.items()
        if any(x is not None for row in rows for x in row)
    }


def _read_workbook(path: Path, sheet: str | None) -> tuple[str, list[tuple[int, list[str]]]]:
    sheets = _sheets(path)
    chosen = [name for name in sheets if sheet is None or name.casefold() == sheet.casefold()]
    if len(chosen) != 1:
        raise ValueError(f"Name one sheet of {path} with --sheet. It has: {', '.join(sheets)}.")
    return f"{path}, sheet {chosen[0]}", list(enumerate(sheets[chosen[0]], start=1))
