"""Measures from a Python file. This is the one place where rtphi runs a file."""

import sys
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from rtphi.common.words import plain
from rtphi.errors import InputError, MeasureError
from rtphi.measures.registry import checked_measures
from rtphi.measures.user import UserMeasure, fault_in_words

_MODULE = "rtphi_measures_file"
_RUNNING = threading.Lock()


def load_measures(paths: Iterable[Path]) -> tuple[UserMeasure, ...]:
    """Run each file, and give its measures. A path must come from the user, never from a file."""
    found = tuple(own for path in dict.fromkeys(paths) for own in _defined_in(path))
    checked_measures(found)
    return found


def _defined_in(path: Path) -> list[UserMeasure]:
    try:
        code = compile(path.read_bytes(), path, "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (SyntaxError, ValueError, RecursionError) as error:
        cause = plain(str(error))
        raise MeasureError(f"{path} is not Python that can run: {cause}. Mend it.") from None
    with _RUNNING:
        return _run(code)


def own_copies(measures: Iterable[UserMeasure]) -> tuple[UserMeasure, ...]:
    """Give the same measures with a state of their own, by running their files' code once more.

    A function may remember earlier windows, so two passes over a signal must not share it.
    """
    measures = tuple(measures)
    files = dict.fromkeys(own.file for own in measures if own.file)
    with _RUNNING:
        copies = {copy.name: copy for code in files for copy in _run(code)}
    return tuple(copies.get(own.name, own) if own.file else own for own in measures)


def _run(code: CodeType) -> list[UserMeasure]:
    path = Path(code.co_filename)
    module = sys.modules[_MODULE] = ModuleType(_MODULE)  # where dataclasses look it up
    # What it prints must not end up in the JSON on stdout.
    vars(module).update(__file__=str(path), print=_print_to_stderr)
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise MeasureError(f"Loading {path.name} {fault_in_words(error)}") from error
    finally:
        sys.path.remove(folder)
    found = {id(own): own for own in vars(module).values() if isinstance(own, UserMeasure)}
    if not found:
        raise InputError(f"{path} defines no measure. Put @rtphi.measure above a function.")
    return [replace(own, file=code) for own in found.values()]


def _print_to_stderr(*values: object, **options: Any) -> None:
    print(*values, **{"file": sys.stderr, **options})
