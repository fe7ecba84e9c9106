"""What the heading of a spectrum says that it measures, and whether it is in per cent."""

import re
from typing import Literal

from .._units import plain, words

Signal = Literal["albedo", "transmittance", "irradiance", "uncertainty", "other"]

_WORDS: dict[Signal, str] = {
    "uncertainty": r"sd|std|stdev|stddev|sigma|err|error|unc|uncertainty|standard_deviation",
    "irradiance": r"[mu]?w_?(per_)?c?m_?2|u?mol_(photons_)?m_?2|irradiance|radiance|counts|"
    r"(rad|irr|irrad|dn)_(ref|target)",
    "transmittance": r"transmittance|transmission|transmissivity",
    "albedo": r"alb|albedos?|reflectance|reflect|refl",
}
# Short names that mean something only as the whole of a heading.
_NAMES: dict[Signal, str] = {
    "irradiance": r"e_?[du]|e[du]0|l_?u|dn|incident|incoming|reflected|(up|down)welling",
    "transmittance": r"trans|transm",
    "other": r"lat(itude)?|lon(gitude)?|(\w+_)?(depth|thickness)(_c?m)?|sza|zenith\w*|index|"
    r"channel|pixel|band|fwhm|flag|qc|n|date\w*|time\w*",
}
# A number before the sign makes it part of a label, as in "50% ponded".
_PERCENT = re.compile(
    r"\s*[\[(]\s*(in\s+)?(%|per ?cent|pct)\s*[\])]|_(pct|percent)$"
    r"|(?:^|(?<=[^\d\s]))[\s_,/]*(\bin\s+)?(%|\bper ?cent|\bpct)$",
    re.IGNORECASE,
)


def signal_of(heading: str, *, is_band: bool = False) -> Signal | None:
    """None for a mere label. A heading that `is_band` has had its wavelength taken out."""
    whole = words(heading)
    name = words(re.sub(r"[\[(].*", "", plain(without_percent(heading))))
    # A label such as "high irradiance" does not undo the word albedo.
    is_albedo = re.search(rf"(^|_)({_WORDS['albedo']})(_|\d|$)", whole)
    for signal, pattern in _WORDS.items():
        if re.search(rf"(^|_)({pattern})(_|\d|$)", whole) and not (
            is_albedo and signal == "irradiance"
        ):
            return signal
    if is_band and name == "t":
        return "transmittance"
    return next((x for x, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


def without_percent(heading: str) -> str:
    return " ".join(_PERCENT.sub(" ", heading).split())
