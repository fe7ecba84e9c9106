"""A look at the values of a quantity before anything is solved: their range, and any slips."""

import numpy as np
from jaxtyping import Float

from ._areas import OWN_AREA, PHRASES
from ._found import Account, Found
from ._matching import as_option
from ._quantities import QUANTITIES
from ._units import conversion

# A median above these, in a source that states no unit, points to centimetres.
_USUAL_M = {"snow_thickness_m": 3, "ice_thickness_m": 15, "pond_depth_m": 1.5, "thickness_m": 5}
_USUAL_M |= {"bottom_m": 15, "depth_m": 15, "height_m": 15}
_SHARE_THAT_SPOILS_ALL = 0.2
# For each unit, the least median of the values that are not 0, and the units it is mistaken for.
_SLIPS = {
    "kg m-3": (5, ("kg m-3", "g cm-3")),
    "um": (5, ("um", "mm", "m")),
    "m2 kg-1": (0.1, ("m2 kg-1", "cm2 g-1")),
    "degC": (-np.inf, ("degC", "K")),
    "1e-3": (-np.inf, ("ppt",)),
    "W m-2": (-np.inf, ("W m-2", "J m-2 h-1", "J m-2 day-1")),
}


def _stating(found: Found, unit: str) -> str:
    return as_option(found.quantity, f"{found.label.split(' [')[0]} [{unit}]")


def _check_size(found: Found, values: Float[np.ndarray, "value"], account: Account) -> None:
    """The values that are not zero, against what nature allows."""
    target, high = found.meaning.unit, found.meaning.possible[1]
    likely = "%" if target == "1" else "cm"
    advice = f"If it is in {likely}, correct its unit or add {_stating(found, likely)}"
    is_over = values > high
    if found.quantity in (*OWN_AREA, "ice_fraction") and is_over.any():
        limit = f"{high:g} m" if target == "m" else f"{high:g}"
        fact = f"{found.label!r} reaches {values.max():g}, and {found.quantity} ends at {limit}"
        if not found.unit and is_over.mean() > _SHARE_THAT_SPOILS_ALL:
            account.faults.append(f"{fact}. {advice}")
        else:
            account.doubts.append(f"{fact}. {advice}")
    elif not found.unit and np.median(abs(values)) > _USUAL_M.get(found.quantity, np.inf):
        account.doubts.append(f"{found.label!r} states no unit, and is large for metres. {advice}")
    elif target == "1" and found.conversion.factor == 0.01 and values.max() <= 0.01 + 1e-6:
        account.doubts.append(
            f"{found.label!r} is in percent, but never exceeds 1, so {found.quantity} is at most "
            f"1%. If it holds fractions, add {_stating(found, '1')}"
        )


def _check_unit(found: Found, raw: Float[np.ndarray, "value"], account: Account) -> None:
    """Most values are impossible, as they are in a wrong unit. A density is then refused."""
    target, (low, high) = found.meaning.unit or "", found.meaning.possible
    least, units = _SLIPS[target]
    low, middle = max(low, least), np.median(raw)
    typical = float(found.read(np.asarray(middle)))
    if not (typical < low or typical > high):
        return
    slips = ((unit, conversion(unit, target)) for unit in units)
    fitting = (unit for unit, x in slips if x and low <= middle * x.factor + x.offset <= high)
    unit = next(fitting, None)
    advice = f"If it is in {unit}, add {_stating(found, unit)}" if unit else "Check its unit."
    fact = f"{found.label!r} is around {typical:.4g} {target}, which {found.quantity} cannot be."
    (account.faults if target == "kg m-3" else account.doubts).append(f"{fact} {advice}")


def _only_rises(sums: Float[np.ndarray, "value"]) -> bool:
    """Whether it rises for longer than the sun does, which is for 12 hours at most."""
    runs = np.split(sums, np.flatnonzero(~(np.diff(sums) >= 0) | (sums[:-1] <= 0)) + 1)
    return any(len(run) > 14 and run[-1] > 2 * run[0] for run in runs)


def examine(found: Found, raw: Float[np.ndarray, "..."], account: Account) -> None:
    """Enter `found` in the account. Values that show a wrong unit beyond doubt are a fault."""
    values, is_sentinel = found.read(raw), found.is_sentinel(raw)
    known = values[np.isfinite(values)]
    target = "" if found.meaning.unit in ("1", None) else f" {found.meaning.unit}"
    target = target.replace("1e-3", "ppt")
    phrases = [repr(found.label), *([f"by its {found.evidence}"] * (" " in found.evidence))]
    if found.unit:
        phrases.append(f"in {found.unit}")
    elif target:
        phrases.append(f"with no unit, taken as{target}")
    if found.accumulated_s:
        phrases.append(f"summed over {found.accumulated_s / 3600:g} h")
    if found.quantity == "surface_down_w_m2":
        phrases.append("(unused, except by jaxrt budget)")
    if found.over and found.over != OWN_AREA[found.quantity]:
        phrases.append(f"as a mean over {PHRASES[found.over]}")
    span = " to ".join(dict.fromkeys(f"{f(known):.4g}" for f in (np.min, np.max) if known.size))
    counts = [f"{span}{target}"] * bool(span)
    if missing := int(np.isnan(values).sum()):
        counts.append(f"{missing} of {values.size} missing")
    low, high = found.meaning.possible
    if found.quantity in QUANTITIES and (impossible := int(((known < low) | (known > high)).sum())):
        counts.append(f"{impossible} impossible")
    if is_sentinel.any():
        counts.append(f"{raw[is_sentinel][0]:g} counts as missing")
    account.read.append((found.quantity, f"{' '.join(phrases)}: {', '.join(counts)}"))
    if (known != 0).any():
        _check_size(found, known[known != 0], account)
        if found.meaning.unit in _SLIPS:
            _check_unit(found, raw[np.isfinite(values) & (values != 0)], account)
    if found.accumulated_s and found.entry and raw.ndim == 1 and _only_rises(raw):
        account.doubts.append(
            f"{found.label!r} never falls for most of a day, so it seems to be summed from "
            "midnight. It is read as the sum of one hour: give the differences instead."
        )
    if found.entry and found.entry.doubt:
        account.doubts.append(f"{found.label!r} {found.entry.doubt}")
