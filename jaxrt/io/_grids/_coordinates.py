"""Finding the place and the time of the columns of a Dataset."""

from collections.abc import Hashable, Mapping, Sequence

import xarray as xr

from .._found import Account, Found
from .._matching import Match, Source, best_of, check_unit, match_all
from .._netcdf import is_dated
from .._quantities import PLACE_AND_TIME, QUANTITIES
from .._units import place_by_unit
from ._sources import differ

_BY_UNIT = 1000
"""The rank of a coordinate that only its unit shows."""


def _by_unit(dataset: xr.Dataset, sources: Sequence[Source], quantity: str) -> list[Match]:
    matches = []
    for source in sources:
        is_place = place_by_unit(source.heading.unit) == quantity
        if is_place or (quantity == "time" and is_dated(dataset.variables[source.key])):
            label, unit = source.heading.text, source.heading.unit * is_place
            found = Found(quantity, source.key, label, QUANTITIES[quantity], "unit", unit=unit)
            matches.append(Match(found, _BY_UNIT))
    return matches


def find_place_and_time(
    dataset: xr.Dataset,
    sources: Sequence[Source],
    of: xr.DataArray,
    dims: set[Hashable],
    names: Mapping[str, str],
    account: Account,
) -> tuple[dict[str, Found], str]:
    """Those that lie along `dims`, and the question to the user if one of them is in doubt.

    A place that the variable `of` is linked to comes first, and a name before a mere unit.
    """
    sources = [s for s in sources if set(dataset.variables[s.key].dims) <= dims]
    mapped = {name: text for name, text in names.items() if name in PLACE_AND_TIME}
    matches = match_all(sources, {q: QUANTITIES[q] for q in PLACE_AND_TIME}, mapped, Account())
    linked = str({**of.encoding, **of.attrs}.get("coordinates", "")).split()
    found, questions = {}, Account()
    for quantity in (q for q in PLACE_AND_TIME if names.get(q) != ""):
        named = matches.get(quantity, [])
        others = [s for s in sources if s.key not in (m.found.key for m in named)]
        each = named + _by_unit(dataset, others * (quantity not in names), quantity)
        if quantity == "time":
            each = [m for m in each if is_dated(dataset.variables[m.found.key])] or each
            each = [m for m in each if m.found.entry and m.found.entry.end] or each
        elif not any(m.found.evidence == "description" for m in each):
            each = [m for m in each if m.found.key in linked] or each
        each = [m for m in each if m.rank < _BY_UNIT] or each
        if each:
            check_unit(each[0])
            rivals = [m for m in each[1:] if differ(dataset, each[0].found, m.found)]
            with questions.gathering():
                found[quantity] = best_of([each[0], *rivals], "The input", account, lambda *_: True)
    account.doubts.extend(questions.faults)
    return found, " ".join(questions.faults)
