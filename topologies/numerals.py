"""Numbers as people type them: decimal commas, grouped thousands, units and compass points.

Every function raises ValueError with the end of a sentence that starts with the value.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

_BLANKS = frozenset(("", "-", "–", "—", "na", "n/a", "null", "none"))
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "′": "'", "”": '"', "º": "°"})
_NUMBER = re.compile(r"([+-]?) ?([\d.,](?:[\d.,]|[ '](?=\d{3}))*)([eE][+-]?\d+)? ?(\D*)")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([., '])\d{2,3})??(?:([., '])\d{3})+")
_PART = r"(\d+(?:[.,]\d+)?)"
_COMPASS = re.compile(
    rf"""([NSEW+-]?) ?{_PART} ?(?:° ?(?:{_PART} ?' ?(?:{_PART} ?(?:"|''))?)?)? ?([NSEW]?)"""
)
_LONGEST = 400


def is_blank(text: str) -> bool:
    return text.strip().casefold() in _BLANKS


def _normal(text: str) -> str:
    if len(text) > _LONGEST:
        raise ValueError("is not a number")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS)).translate(_SIGNS)
    # Spreadsheets mark a number stored as text with an apostrophe, or as ="1.5".
    text = text.strip().removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def unit_after(text: str) -> str | None:
    """What follows a number, which may be nothing; None if `text` does not start with one."""
    match = _NUMBER.fullmatch(_normal(text)) if len(text) <= _LONGEST else None
    return match[4].strip() if match and any(map(str.isdigit, match[2])) else None


def decimal_mark(values: Iterable[tuple[str, bool]], delimiter: str | None) -> str | None:
    """The mark that a file's numbers show, if they show exactly one.

    Each value comes with whether it is too small a quantity to have thousands.
    """
    marks = set()
    for text, small in values:
        if len(text) <= _LONGEST and (match := _NUMBER.match(_normal(text))):
            digits = match[2]
            last = max(".,", key=digits.rfind)
            if digits.count(last) == 1 and (small or not _AMBIGUOUS.fullmatch(digits)):
                marks.add(last)
    if marks == {","} and delimiter is None:
        return None  # Outside tables a point is always decimal, so commas prove nothing about it.
    return marks.pop() if len(marks) == 1 else None


def number(
    text: str, *, small: bool = False, mark: str | None = None, delimiter: str | None = None
) -> tuple[float, str]:
    """A finite number, and the unit written after it."""
    text = _normal(text)
    if text.casefold().lstrip("+-") in ("nan", "inf", "infinity"):
        raise ValueError("is not a finite number; give a value, or leave it out")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ValueError("is not a number")
    sign, digits, exponent, unit = match.groups("")
    if not small and not exponent and _AMBIGUOUS.fullmatch(digits):
        digits = _settle(digits, mark, delimiter)
    last = max(".,", key=digits.rfind)
    whole, _, fraction = digits.partition(last) if digits.count(last) == 1 else (digits, "", "")
    if whole and not whole.isdigit() and (small or not _GROUPED.fullmatch(whole)):
        raise ValueError("is not a number")
    try:
        value = float(f"{sign}{''.join(filter(str.isdigit, whole))}.{fraction}{exponent}")
    except ValueError:
        raise ValueError("is not a number") from None
    if not math.isfinite(value):
        raise ValueError("is not a finite number; give a value, or leave it out")
    return value + 0.0, unit.strip()


def _settle(digits: str, mark: str | None, delimiter: str | None) -> str:
    """Decide whether `1.234` or `1,234` is a little over one, or a little over a thousand."""
    own = digits[-4]
    if mark is None and own == ("," if delimiter == ";" else "."):
        return digits
    if mark is None:
        raise ValueError(
            f"could be {digits.replace(',', '.')} or {digits.replace(own, '')}; "
            f"write {digits}0 for the first, or {digits.replace(own, '')} for the second"
        )
    return digits if own == mark else digits.replace(own, "")


def degrees(text: str, compass: str) -> float:
    """A coordinate: `-33.87`, `33,87 S` or `33°52'12"S`. `compass` is `NS` or `EW`."""
    match = _COMPASS.fullmatch(_normal(text).upper())
    if not match:
        value, unit = number(text, small=True)
        if unit:
            raise ValueError("is not a number of degrees")
        return value
    before, *parts, after = match.groups("")
    side = before + after
    whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if side not in ("", "+", "-", *compass) or minutes >= 60 or seconds >= 60:
        raise ValueError(f"is not a number of degrees with a sign, {compass[0]} or {compass[1]}")
    value = whole + minutes / 60 + seconds / 3600
    return 0.0 - value if side in ("-", compass[1]) else value
