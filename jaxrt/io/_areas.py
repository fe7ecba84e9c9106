"""The area that a model averages over: the whole cell, its ice, or its ponds alone."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ._found import Found
from ._products import Area, area_of_phrase
from ._units import words

AMOUNTS = "ice_thickness_m", "snow_thickness_m"
OWN_AREA: dict[str, Area] = {
    "ice_thickness_m": "ice",
    "snow_thickness_m": "ice",
    "pond_fraction": "ice",
    "pond_depth_m": "pond",
    "open_pond_fraction": "ice",
    "pond_lid_m": "pond",
}
"""What jaxrt needs each to be a mean over."""
PHRASES = {"cell": "the whole cell", "ice": "the ice", "pond": "the ponds"}

_BY_AREA_TYPE: dict[str, Area] = {"sea_ice": "ice", "sea_ice_melt_pond": "pond"}
_BY_AREA_TYPE |= dict.fromkeys(("", "sea", "all_area_types"), "cell")
# The last group is a word that CF's grammar does not allow there, as in "where sea ice".
_AREA_MEAN = re.compile(r"area: (?:time: )?mean(?: where (\w+))?(?: over (\w+))?( \w+\b(?!:))?")
_MALFORMED = "?"
_OWN_PHRASES: dict[str, Area] = {f"{x}_volume_per_cell_area": "cell" for x in ("ice", "snow")}
# Such words never decide. They only show that a name may not have its usual meaning.
_HINTS: dict[Area, str] = {
    "ice": r"(per_(unit_)?|where_)(sea_)?ice|ice_covered|floe|actual",
    "cell": r"cell|grid|per_(unit_)?area|volume|effective|equivalent",
}


def _area_type(cell_methods: str) -> str | None:
    """What the last mean over an area is divided by, or None if there is no such mean."""
    for where, over, stray in _AREA_MEAN.findall(" ".join(cell_methods.split()))[-1:]:
        return _MALFORMED if stray else over or where
    return None


def is_known_area(cell_methods: str) -> bool:
    return _area_type(cell_methods) in (None, _MALFORMED, "snow", *_BY_AREA_TYPE)


def _stated(found: Found, attrs: Mapping) -> Area | None:
    """By CF's cell methods, or else by a long name that is exactly a product's."""
    phrase = str(attrs.get("long_name", ""))
    by_phrase = _OWN_PHRASES.get(words(phrase)) or area_of_phrase(found.quantity, phrase)
    area_type = _area_type(str(attrs.get("cell_methods", "")))
    return by_phrase if area_type is None else _BY_AREA_TYPE.get(area_type) or by_phrase


def _usual(found: Found, attrs: Mapping) -> Area | None:
    """What its name stands for. For a thickness that is None if other words put it in doubt."""
    area = found.entry.over if found.entry else None
    if found.quantity not in AMOUNTS:
        return area or OWN_AREA[found.quantity]
    area = area or ("ice" if words(found.label) in AMOUNTS else None)
    methods = str(attrs.get("cell_methods", ""))
    said = words(f"{attrs.get('long_name', '')} {methods * (_area_type(methods) == _MALFORMED)}")
    hinted = {x for x, hint in _HINTS.items() if re.search(hint, said)}
    return None if hinted and area not in hinted else area


def with_area(found: Found, attrs: Mapping, is_described: bool = False) -> Found:
    """With what it is a mean over. A recognised product's description outranks the metadata."""
    entry = found.entry
    is_described &= bool(entry and entry.over)
    has_own_method = not is_described and "where" in str(attrs.get("cell_methods", ""))
    is_diluted = bool(entry and entry.time == "all" and entry.over != "cell") and not has_own_method
    if found.quantity not in OWN_AREA:
        return replace(found, is_diluted=is_diluted)
    over = entry.over if entry and is_described else _stated(found, attrs) or _usual(found, attrs)
    return replace(found, over=over, is_diluted=is_diluted and over != "cell")
