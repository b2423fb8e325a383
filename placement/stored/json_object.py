"""A JSON object read by type, with errors that say where."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from topologies import numerals
from topologies.attributes import squeeze
from topologies.draft import MAX_NAME_LENGTH, check_limit, tidy
from topologies.errors import InputError

_REQUIRED: Any = object()
_SYNONYMS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("must hold text")
    return value


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError("is not a list in square brackets")
    return value


class JsonObject:
    """A member that is null counts as missing. Reading one with no default is then an error."""

    def __init__(self, members: object, where: str = "") -> None:
        if not isinstance(members, Mapping):
            raise InputError(f"{where.rstrip('.') or 'a placement'} must be a JSON object")
        self._members: dict[str, Any] = {}
        self._where, self._place = where, where.rstrip(".") or "a name"
        for key, value in members.items():
            if self._members.setdefault(self._key(str(key)), value) is not value:
                raise InputError(f"{where}{key} is given twice, in two spellings; keep one")

    def _key(self, key: str) -> str:
        return key

    def _name(self, value: object) -> str:
        name = _text(value)
        check_limit(self._place, len(name), MAX_NAME_LENGTH, "characters in an id or label")
        return name

    def _sentence(self, value: object) -> str:
        return _text(value)

    def _number(self, value: object, *, small: bool = False) -> int | float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError("is not a number")
        return value

    def _whole(self, value: object) -> int:
        number = self._number(value)
        if isinstance(number, float) and not number.is_integer():
            raise ValueError("is not a whole number")
        return int(number)

    def _within(self, value: object, low: float, high: float) -> float:
        number = self._number(value, small=high < 1000)
        if not low <= number <= high:
            raise ValueError(f"is not from {low:g} to {high:g}")
        return float(number)

    def _truth(self, value: object) -> bool:
        if not isinstance(value, bool):
            raise ValueError("is neither true nor false")
        return value

    def _read(self, key: str, convert: Callable[[Any], Any], default: Any = _REQUIRED) -> Any:
        value = self._members.get(self._key(key))
        if value is None:
            if default is _REQUIRED:
                raise InputError(f"{self._where}{key} is missing; add it")
            return default
        try:
            return convert(value)
        except ValueError as error:
            raise InputError(f"{self._where}{key}, {value!r:.60}, {error}") from None

    def has(self, key: str) -> bool:
        return self._members.get(self._key(key)) is not None

    def name(self, key: str, default: Any = _REQUIRED) -> Any:
        """An id, a label or a keyword."""
        return self._read(key, self._name, default)

    def names(self, key: str, default: Any = _REQUIRED) -> tuple[str, ...]:
        return self._read(key, lambda value: tuple(map(self._name, _list(value))), default)

    def pairs(self, key: str) -> dict[str, str]:
        """An object from names to names."""
        return self._by_name(key, self._name)

    def _by_name(self, key: str, convert: Callable[[Any], Any]) -> dict[str, Any]:
        def each(value: object) -> dict[str, Any]:
            if not isinstance(value, Mapping):
                raise ValueError("is not a JSON object")
            return {self._name(name): convert(item) for name, item in value.items()}

        return self._read(key, each, {})

    def positions(self, key: str, count: int) -> tuple[tuple[int, ...], ...]:
        """Lists of positions in a list of `count` things."""

        def convert(value: object) -> tuple[tuple[int, ...], ...]:
            rows = tuple(tuple(map(self._whole, _list(row))) for row in _list(value))
            if not all(0 <= position < count for row in rows for position in row):
                raise ValueError(f"must hold numbers from 0 to {count - 1}")
            return rows

        return self._read(key, convert, ())

    def sentences(self, key: str) -> tuple[str, ...]:
        return self._read(key, lambda value: tuple(map(self._sentence, _list(value))), ())

    def truth(self, key: str) -> bool:
        return self._read(key, self._truth, False)

    def whole(self, key: str, default: Any = _REQUIRED) -> Any:
        return self._read(key, self._whole, default)

    def number(self, key: str, low: float, high: float, default: Any = _REQUIRED) -> Any:
        return self._read(key, lambda value: self._within(value, low, high), default)

    def numbers(self, key: str, low: float, high: float) -> dict[str, float]:
        """An object from names to numbers."""
        return self._by_name(key, lambda value: self._within(value, low, high))

    def child(self, key: str) -> JsonObject:
        return type(self)(self._read(key, lambda value: value, {}), f"{self._where}{key}.")

    def children(self, key: str, limit: int) -> list[JsonObject]:
        items = self._read(key, _list)
        check_limit(f"{self._where}{key}", len(items), limit, key)
        return [type(self)(item, f"{self._where}{key}[{i}].") for i, item in enumerate(items)]


class EditedObject(JsonObject):
    """An object that a person may have edited: it is read however it is spelled."""

    def _key(self, key: str) -> str:
        name = squeeze(key)
        return _SYNONYMS.get(name, name)

    def _name(self, value: object) -> str:
        return tidy(self._place, str(value) if type(value) is int else _text(value))

    def _sentence(self, value: object) -> str:
        return str(value).encode(errors="replace").decode()

    def _number(self, value: object, *, small: bool = False) -> int | float:
        if isinstance(value, str):
            if value.strip().isdecimal():
                return int(value)  # A long seed would lose digits as a float.
            value, unit = numerals.number(value, small=small)
            if unit:
                raise ValueError("is not a plain number")
        return super()._number(value)

    def _truth(self, value: object) -> bool:
        return super()._truth({"true": True, "false": False}.get(str(value).strip().lower()))
