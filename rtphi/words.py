"""Names, counts and times for a message, the same in the terminal, the window and a report."""

from collections.abc import Sequence


def plain(text: str) -> str:
    """Text from a source on one line, without padding or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def listed(names: Sequence[object], most: int = 8) -> str:
    """Cut short if there are many."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def joined(words: Sequence[str]) -> str:
    """As in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(how_many: int, noun: str, plural: str = "") -> str:
    return f"{how_many} {noun if how_many == 1 else plural or noun + 's'}"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(max(seconds, 0) + 0.05), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute:02}:{second:02}"
