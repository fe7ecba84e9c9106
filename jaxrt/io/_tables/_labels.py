"""Which rows of a table belong to one column, and what that column is called."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from jaxtyping import Int, Shaped

_Owner = Int[np.ndarray, "row"]
SECOND_LABEL = "second_label"
"""Such as the number of a core, in a table whose first label is that of the event."""


def _keys(rows: pd.DataFrame) -> pd.DataFrame:
    """The label, station, day, time and place of each row. An empty one repeats that above."""

    def text(name: str) -> pd.Series:
        values = rows[name] if name in rows else pd.Series(np.nan, rows.index)
        return values.astype(object).where(values.notna() & (values != ""))

    date = text("date")
    day = date.astype(str).str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True).where(date.notna())
    label = text("column").ffill()
    keys = {"station": text("station"), "day": day, "date": date}
    keys |= {name: text(name) for name in ("latitude", "longitude", SECOND_LABEL)}
    run = (label != label.shift()).cumsum() if label.notna().any() else np.zeros(len(rows))
    filled = pd.DataFrame(keys).groupby(run).ffill().groupby(run).bfill()
    return filled.assign(column=label).astype(object).fillna("").astype(str)


def _owners(keys: pd.DataFrame) -> _Owner:
    return keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()


def label_rows(
    rows: pd.DataFrame, needs_more: Callable[[_Owner, _Owner], bool]
) -> tuple[pd.DataFrame, Shaped[np.ndarray, "column"]]:
    """`rows` with the "owner" of each and its "visit" to a station, and the columns' labels.

    Columns differ in label, station or day. `needs_more(coarse, fine)` says if the hour and the
    place have to tell them apart too, and then if a second label has to.
    """
    keys = _keys(rows)
    coarse = ["station", "column", "day"]
    fine = ["station", "column", "date", "latitude", "longitude"]
    names = fine if needs_more(_owners(keys[coarse]), _owners(keys[fine])) else coarse
    finest = [*fine, SECOND_LABEL]
    if SECOND_LABEL in rows and needs_more(_owners(keys[names]), _owners(keys[finest])):
        names = finest
    owner = _owners(keys[names])
    first = keys[names].groupby(owner).first()
    # A label has only as many parts as it takes to be the only one.
    parts: list[str] = []
    for name in ("column", *names):
        count = first.groupby(parts).ngroups if parts else 0
        if name not in parts and first[name].ne("").any():
            parts += [name] * (first.groupby([*parts, name]).ngroups > count)
    ordered = [first[name] for name in names if name in parts]
    labels = [" ".join(filter(None, own)) for own in zip(*ordered, strict=True)] or [""]
    visit = (keys["station"] + " " + keys["day"]).where(keys["station"] != "", "")
    return rows.assign(owner=owner, visit=visit), np.array([x or "1" for x in labels], object)
