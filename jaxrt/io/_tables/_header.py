"""Finding a table in the cells of a sheet: its header and its rows."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple

from .._cells import Cells, cell
from .._found import Account
from .._headings import Heading, parse_heading
from .._matching import Match, Source, match_all
from .._quantities import AIDS, FIELDS, QUANTITIES
from .._reading import Reading
from .._units import is_unit, words

Kind = Literal["layers", "profile", "records"]
"""A row is a layer, a sample of a core or a snow pit, or a whole column."""

VOCABULARY = FIELDS | {name: meaning for name, meaning in QUANTITIES.items() if name != "time"}
PROFILED = {"temperature_c", "salinity_ppt", "density_kg_m3", "grain_radius_um"}
PROFILED |= {"grain_diameter_um", "specific_surface_area_m2_kg"}
_OF_A_MEDIUM = {f"{medium}_{name}" for medium in ("snow", "ice") for name in PROFILED}
_REPEAT = re.compile(r"(.+?)(?:_(?:profile|rep|repeat|sample|no))?_?(?<=[_a-z])(\d|(?<=_)[a-e])")
_SUMMARY = re.compile(r"(grand_|sub_?)?totals?|sum|mean|average|avg|median|std|sd|stdev|min|max")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
MOST_ROWS_ABOVE, _MOST_NUMERIC = 200, 5
REPEATED = -2
"""The rank of columns that repeat one measurement."""
Matches = dict[str, list[Match]]
DEPTHS = "top_m", "bottom_m", "depth_m", "height_m"


class Layout(NamedTuple):
    kind: Kind
    headings: list[Heading]
    body: Cells
    above: Cells
    skipped: list[int]
    """The lines that have numbers, but are commented out or sum up the others."""

    def note_skipped(self, account: Account) -> None:
        if lines := ", ".join(map(str, self.skipped[:10])):
            source = self.body.source
            account.doubts.append(f"{source}: left out as comments or totals are lines {lines}.")


def match_headings(
    headings: list[Heading], names: Mapping[str, str], account: Account
) -> dict[str, list[Match]]:
    """As `match_all`, but "Density A" and "Density B" match too, with the same rank."""
    sources = sources_in(headings)
    names = {quantity: text for quantity, text in names.items() if quantity != "time"}
    aids = {q: x for q, x in AIDS.items() if "pond" in q and "pond_fraction" not in names}
    matches = match_all(sources, VOCABULARY | aids, names, account)
    taken = {match.found.key for each in matches.values() for match in each}
    repeats = [
        Source(at, heading._replace(name=repeat[1]))
        for at, heading, *_ in sources
        if at not in taken and (repeat := _REPEAT.fullmatch(heading.name))
    ]
    for quantity, each in match_all(repeats, VOCABULARY, {}, Account()).items():
        if quantity in PROFILED | _OF_A_MEDIUM | {"snow_thickness_m", "ice_thickness_m"}:
            each = [match for match in each if len(match.found.alias) > 2]
            if each and quantity not in names:
                matches[quantity] = [
                    m._replace(rank=REPEATED) for m in matches.get(quantity, []) + each
                ]
    return matches


def _kind(found: set[str]) -> Kind | None:
    has_properties = bool(found & (PROFILED | _OF_A_MEDIUM))
    if {"medium", "thickness_m"} <= found:
        return "layers"
    if {"top_m", "bottom_m"} <= found:
        return "profile"
    is_records = bool(found & {"ice_thickness_m", "snow_thickness_m"})
    # Beside a thickness, a lone depth may as well be that of the sea.
    if found & {"depth_m", "height_m", "thickness_m"} and has_properties:
        return "records" if is_records and not found & PROFILED else "profile"
    return "records" if is_records else None


def is_figure(text: str) -> bool:
    return bool(re.match(r"[-+\N{MINUS SIGN}]?[.,]?\d", text))


def names_in(cells: Cells, row: int) -> list[str]:
    """The headings in `row`. A cell with only a unit belongs to the name above it."""
    above = cells.rows[row - 1] if row else []
    own = [text.lstrip("# ") for text in cells.rows[row]]
    return [
        f"{cell(above, at)} [{text.strip('[]()')}]" if cell(above, at) and is_unit(text) else text
        for at, text in enumerate(own)
    ]


def names_of(cells: Cells, how: Reading) -> dict[str, str]:
    """What the user has mapped, and else what the table's product describes."""
    taken = {parse_heading(text).name for text in how.names.values()}
    own = {q: text for q, text in cells.origin.names if parse_heading(text).name not in taken}
    return own | dict(how.names)


def sources_in(headings: list[Heading]) -> list[Source]:
    return [Source(at, heading) for at, heading in enumerate(headings) if heading.text]


def headers_in(
    cells: Cells, match: Callable[[list[Heading]], Matches]
) -> Iterator[tuple[int, Matches]]:
    """Each row that could be the header, with what `match` makes of its headings."""
    numeric = 0
    for row, texts in enumerate(cells.rows[:MOST_ROWS_ABOVE]):
        figures, filled = sum(map(is_figure, texts)), sum(map(bool, texts))
        if figures < filled:
            # Bands may be headed by numbers, but further down those are values.
            numeric += 2 * figures > filled
            names = [
                x * (numeric < _MOST_NUMERIC or not is_figure(x)) for x in names_in(cells, row)
            ]
            yield row, match(list(map(parse_heading, names)))


def _is_note(cells: Cells, row: int, matches: Matches) -> bool:
    """As "Ice thickness, 40" is: it has a number after a name, and none under it."""
    places = [int(match.found.key) for each in matches.values() for match in each]
    under = (cell(texts, at) for texts in cells.rows[row + 1 : row + 4] for at in places)
    after = (cell(cells.rows[row], at + 1) for at in places)
    return any(map(cells.is_number, after)) and not any(map(is_figure, under))


def _with_units(cells: Cells, row: int, measures: list[int]) -> tuple[list[Heading], int]:
    """The headings, and the first row of values. Units may stand one or two rows under them."""
    texts, units, start = names_in(cells, row), [], row + 1
    for under in range(row + 1, min(row + 3, len(cells.rows))):
        own = [cell(cells.rows[under], at).lstrip("# ") for at in measures]
        if any(is_figure(text) and not re.fullmatch(r"1|1e-3|10\^.*", text) for text in own):
            break
        own = [text for text in own if not is_figure(text)]
        if any(is_unit(text) or re.fullmatch(r"[\[(].*[\])]", text) for text in own):
            units = [text.lstrip("# ").strip("[]()") for text in cells.rows[under]]
            start = under + 1
    return [parse_heading(text, cell(units, at)) for at, text in enumerate(texts)], start


def _check_widths(body: Cells, width: int) -> None:
    for line, row in zip(body.lines, body.rows, strict=True):
        if body.is_spaced and len(row) != width:
            raise ValueError(
                f"{body.source}, line {line} has {len(row)} cells, and the header {width}. Where "
                "spaces part the cells, write NaN for an empty one and quote text that has spaces."
            )
        if any(row[width:]) and not body.sheet:
            raise ValueError(
                f"{body.source}, line {line} has more cells than the header. Put text that holds "
                "the separator in quotation marks; decimal commas need semicolons between cells."
            )


def find_layout(cells: Cells, names: Mapping[str, str]) -> Layout | None:
    """Under that row most like a header which names what some kind of table needs."""
    candidates = []
    for row, matches in headers_in(cells, lambda x: match_headings(x, names, Account())):
        if (kind := _kind(set(matches))) is not None and not _is_note(cells, row, matches):
            texts = cells.rows[row]
            is_words = not any(map(cells.is_number, texts))
            likeness = kind != "records", is_words, len(matches), sum(map(bool, texts)), -row
            candidates.append((likeness, row, kind, matches))
    return layout_under(cells, *max(candidates)[1:]) if candidates else None


def layout_under(cells: Cells, row: int, kind: Kind, matches: dict[str, list[Match]]) -> Layout:
    """The table whose header is this `row`, and whose known headings are `matches`."""
    places = {q: [int(match.found.key) for match in each] for q, each in matches.items()}
    measures = [at for q, each in places.items() if matches[q][0].found.meaning.unit for at in each]
    headings, start = _with_units(cells, row, measures)
    # A pit sheet has further tables to the right of the first, each with its own depths.
    tops = [m.found.key for m in matches.get("top_m", []) if m.rank == matches["top_m"][0].rank]
    is_cut = len(tops) > 1 and len(places.get("bottom_m", [])) > 1
    known = [at for each in places.values() for at in each if not is_cut or at < int(tops[1])]
    kept, skipped = [], []
    for at, texts in enumerate(cells.rows[start:], start):
        own = [cell(texts, i) for i in known]
        has_numbers = any(is_figure(cell(texts, i).lstrip("# ")) for i in measures)
        is_note = not has_numbers and (texts[0].startswith("#") or _is_remark(texts, measures))
        is_marked = texts[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(texts[0])
        is_comment = is_marked and 0 in (*measures, *places.get("medium", []))
        if has_numbers and (is_comment or (kept and _SUMMARY.fullmatch(words(texts[0])))):
            skipped.append(cells.lines[at])
        elif any(own) and not is_note and texts not in cells.rows[row:start]:
            kept.append(at)
    body = cells.only(kept)
    _check_widths(body, len(headings))
    headings = headings[: int(tops[1])] if is_cut else headings
    return Layout(kind, headings, body, cells.only(range(row)), skipped)


def _is_remark(texts: list[str], measures: list[int]) -> bool:
    """A sentence on a line of its own."""
    filled = [at for at, text in enumerate(texts) if text]
    return len(filled) == 1 and len(texts[filled[0]].split()) > 2 and max(measures) > 0
