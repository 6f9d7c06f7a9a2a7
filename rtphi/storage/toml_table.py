"""The tables of a protocol's or a plan's file. A wrong key is refused with the allowed values."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any, NoReturn

from rtphi.errors import SettingsError


class TomlTable:
    """A TOML table that checks values as they are read. A key with no default is required."""

    def __init__(self, values: dict[str, Any], place: str = "") -> None:
        self.values = values
        self._place = place

    def tables(
        self, key: str, each: str, allowed: str, default: object = None
    ) -> Iterator["TomlTable"]:
        """Yield the tables listed under `key`. Errors call each one `each`, with its number."""
        for number, values in enumerate(self.typed(key, list, allowed, default), 1):
            if not isinstance(values, dict):
                self.refuse(key, allowed)
            yield TomlTable(values, f" in {each} {number}")

    def one_of(self, first: str, second: str) -> str:
        """Return which of two keys is given. Raises `SettingsError` for both or neither."""
        if (first in self.values) == (second in self.values):
            fault = "are both given" if first in self.values else "are both missing"
            raise SettingsError(f"{first} and {second}{self._place} {fault}: give one of them.")
        return first if first in self.values else second

    def only(self, keys: Collection[str]) -> None:
        """Raise `SettingsError` if the table has any key but these."""
        for key in self.values.keys() - set(keys):
            close = get_close_matches(key, keys, n=1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise SettingsError(
                f"There is no key {key!r}{self._place}. {hint}The keys are {', '.join(keys)}."
            )

    def refuse(self, key: str, allowed: str) -> NoReturn:
        fault = f"cannot be {self.values[key]!r}" if key in self.values else "is missing"
        raise SettingsError(f"{key}{self._place} {fault}: give {allowed}.")

    def typed(self, key: str, kind: type, allowed: str, default: object = None) -> Any:
        """Return the value of `key` if it has this type; else raise, saying what is `allowed`."""
        value = self.values.get(key, default)
        return value if isinstance(value, kind) else self.refuse(key, allowed)

    def choice(
        self, key: str, choices: Collection[str], default: str | None = None, hint: str = ""
    ) -> str:
        value = self.values.get(key, default)
        if isinstance(value, str) and value not in choices:
            value = value.casefold()
        if not (isinstance(value, str) and value in choices):
            self.refuse(key, f"one of {', '.join(choices)}{hint}")
        return value

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value: Any = self.values.get(key, default)
        if type(value) not in (int, float) or not low <= value <= high:
            self.refuse(key, f"a number from {low:g} to {high:g}")
        return float(value)
