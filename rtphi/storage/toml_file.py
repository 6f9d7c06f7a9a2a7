"""Reads TOML as editors save it, and writes what rtphi remembers into the user's folder."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from platformdirs import user_config_path

from rtphi.errors import InputError, SettingsError, cannot_write
from rtphi.storage.sharing import replace_file

_DEEPEST = 16


def find_toml(name: str | os.PathLike[str], built_in: Mapping[str, Path], what: str) -> Path:
    """Give the file of the built-in plan or protocol of this name, or else the name as a path."""
    path = built_in.get(name, Path(name)) if isinstance(name, str) else Path(name)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise SettingsError(
            f"There is no {what} {str(name)!r}. Use {', '.join(built_in)}, or a .toml file."
        )
    return path


def toml_text(path: Path) -> str:
    """Read a TOML file's text, which may be in UTF-16 as some editors on Windows save it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    """Read a TOML file, and return its keys without `format`, which is checked (1 if absent)."""
    values: dict[str, Any] | None
    try:
        values = tomllib.loads(toml_text(path))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}. Mend that line.") from None
    except RecursionError:
        values = None
    if values is None or _depth(values) > _DEEPEST:
        raise SettingsError(f"{path} is nested too deeply. Is it the right file?")
    version = values.pop("format", 1)
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise SettingsError(
            f"{path}: format cannot be {version!r}. Write a whole number with no quotes."
        )
    if version > newest_format:
        raise SettingsError(
            f"{path} has format {version!r}; this rtphi reads up to {newest_format}. Upgrade rtphi."
        )
    return values


def _depth(values: dict[str, Any]) -> int:
    """Measure how deeply tables and lists nest. The parser nests dotted keys without recursion."""
    depth = 0
    level: list[Any] = [values]
    while level := [
        inner
        for outer in level
        for inner in (outer.values() if isinstance(outer, dict) else outer)
        if isinstance(inner, dict | list)
    ]:
        depth += 1
    return depth


def user_folder() -> Path:
    """Return `RTPHI_HOME`, or the system's folder for settings. It may not exist yet."""
    return Path(os.environ.get("RTPHI_HOME") or user_config_path("rtphi", appauthor=False))


def store_toml(path: Path, values: Mapping[str, object]) -> None:
    """Write a TOML file in the user's folder, replacing any earlier one atomically."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, tomli_w.dumps(values))
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Set RTPHI_HOME to a folder of your own."
        ) from None


def save_toml(path: Path, values: Mapping[str, object]) -> None:
    """Write a TOML file where the user has asked for it."""
    try:
        path.write_text(tomli_w.dumps(values), encoding="utf-8")
    except OSError as error:
        raise cannot_write(path, error) from None


def write_new(path: Path, text: str) -> None:
    """Write a file that must not exist yet."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and is not overwritten. Choose another name.") from None
    except OSError as error:
        raise cannot_write(path, error) from None
