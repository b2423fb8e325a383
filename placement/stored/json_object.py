"""A JSON object read by type, however it was spelled, with errors that say where."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from topologies import numerals
from topologies.attributes import squeeze
from topologies.draft import check_limit, tidy
from topologies.errors import InputError

_REQUIRED: Any = object()
_SYNONYMS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


def _number(value: object, *, small: bool = False) -> int | float:
    if isinstance(value, str):
        if value.strip().isdecimal():
            return int(value)  # A long seed would lose digits as a float.
        value, unit = numerals.number(value, small=small)
        if unit:
            raise ValueError("is not a plain number")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("is not a number")
    return value


def _whole(value: object) -> int:
    number = _number(value)
    if isinstance(number, float) and not number.is_integer():
        raise ValueError("is not a whole number")
    return int(number)


def _truth(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError("is neither true nor false")
    return word == "true"


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError("is not a list in square brackets")
    return value


class JsonObject:
    """A member that is null counts as missing. Reading one with no default is then an error."""

    def __init__(self, members: object, where: str) -> None:
        if not isinstance(members, Mapping):
            raise InputError(f"{where.rstrip('.') or 'a placement'} must be a JSON object")
        self._members: dict[str, Any] = {}
        self._where = where
        for key, value in members.items():
            name = squeeze(str(key))
            if self._members.setdefault(_SYNONYMS.get(name, name), value) is not value:
                raise InputError(f"{where}{key} is given twice, in two spellings; keep one")

    def _read(self, key: str, convert: Callable[[Any], Any], default: Any = _REQUIRED) -> Any:
        value = self._members.get(squeeze(key))
        if value is None:
            if default is _REQUIRED:
                raise InputError(f"{self._where}{key} is missing; add it")
            return default
        try:
            return convert(value)
        except ValueError as error:
            raise InputError(f"{self._where}{key}, {value!r:.60}, {error}") from None

    def has(self, key: str) -> bool:
        return self._members.get(squeeze(key)) is not None

    def _name(self, value: object) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ValueError("must hold text")
        return tidy(self._where.rstrip(".") or "a name", str(value))

    def name(self, key: str, default: Any = _REQUIRED) -> Any:
        """An id, a label or a keyword."""
        return self._read(key, self._name, default)

    def names(self, key: str, default: Any = _REQUIRED) -> tuple[str, ...]:
        return self._read(key, lambda value: tuple(map(self._name, _list(value))), default)

    def pairs(self, key: str) -> dict[str, str]:
        """An object from names to names."""

        def convert(value: object) -> dict[str, str]:
            if not isinstance(value, Mapping):
                raise ValueError("is not a JSON object")
            return {self._name(a): self._name(b) for a, b in value.items()}

        return self._read(key, convert, {})

    def positions(self, key: str, count: int) -> tuple[tuple[int, ...], ...]:
        """Lists of positions in a list of `count` things."""

        def convert(value: object) -> tuple[tuple[int, ...], ...]:
            rows = tuple(tuple(map(_whole, _list(row))) for row in _list(value))
            if not all(0 <= position < count for row in rows for position in row):
                raise ValueError(f"must hold numbers from 0 to {count - 1}")
            return rows

        return self._read(key, convert, ())

    def sentences(self, key: str) -> tuple[str, ...]:
        return tuple(str(s).encode(errors="replace").decode() for s in self._read(key, _list, ()))

    def truth(self, key: str) -> bool:
        return self._read(key, _truth, False)

    def whole(self, key: str, default: Any = _REQUIRED) -> Any:
        return self._read(key, _whole, default)

    def number(self, key: str, low: float, high: float, default: Any = _REQUIRED) -> Any:
        def convert(value: object) -> float:
            number = _number(value, small=high < 1000)
            if not low <= number <= high:
                raise ValueError(f"is not from {low:g} to {high:g}")
            return float(number)

        return self._read(key, convert, default)

    def record(self, key: str) -> JsonObject:
        return JsonObject(self._read(key, lambda value: value, {}), f"{self._where}{key}.")

    def records(self, key: str, limit: int) -> list[JsonObject]:
        items = self._read(key, _list)
        check_limit(f"{self._where}{key}", len(items), limit, key)
        return [JsonObject(item, f"{self._where}{key}[{i}].") for i, item in enumerate(items)]
