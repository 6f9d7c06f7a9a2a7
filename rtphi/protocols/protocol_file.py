"""Protocols as TOML files. A wrong one is refused with its key and the allowed values."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtphi.errors import SettingsError
from rtphi.measures.registry import sites_setting
from rtphi.measures.user import UserMeasure
from rtphi.protocols.figures import AMPLITUDE_FIGURE, figure_of, trainable_figures
from rtphi.protocols.protocol import (
    AMPLITUDE,
    DISPLAYS,
    FORMAT,
    LONGEST_DELAY_S,
    OPERATIONS,
    RATE_LIMITS,
    USUAL_DELAY_S,
    WEIGHTINGS,
    Z_LIMITS,
    Inhibit,
    Percentile,
    Protocol,
    ProtocolBand,
    RewardRule,
    SecondAmplitude,
    Threshold,
    ZScore,
)
from rtphi.protocols.schedule import BLOCK_LIMITS_S, Block, block_tables
from rtphi.settings import Names, Settings
from rtphi.storage.toml_file import find_toml, read_toml, save_toml
from rtphi.storage.toml_table import TomlTable

BUILT_IN = {
    name: Path(__file__).with_name("trainings") / f"{name}.toml"
    for name in (
        *("harmonic", "phi", "pci", "convergence", "alpha-peak"),
        *("alpha", "smr", "theta-beta", "alpha-theta", "asymmetry"),
    )
}
_BAND_KEYS = ("band_hz", "around_peak_hz")
_AMPLITUDE_KEYS = (*_BAND_KEYS, *OPERATIONS, "weighting")
_KEYS = (
    *("description", "measure", "channels", "direction", "smoothing_s", "sound", "reward"),
    *("settings", "blocks", "inhibit", "delay_s", "display", *_AMPLITUDE_KEYS),
)
_RULE_KEYS = {"threshold": ("value",), "zscore": ("z",), "percentile": ("rate", "span_s")}
_NARROWEST_HZ, _HIGHEST_HZ = 1.0, 10_000.0
_MOST_INHIBITS = 8


def load_protocol(name: str | os.PathLike[str], measures: Iterable[UserMeasure] = ()) -> Protocol:
    """Load a built-in protocol by name, or a file, which may train one of a user's `measures`."""
    path = find_toml(name, BUILT_IN, "protocol")
    values = read_toml(path, FORMAT)
    try:
        return _protocol(path.stem, TomlTable(values), measures)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def protocol_from(stored: Mapping[str, Any], measures: Iterable[UserMeasure] = ()) -> Protocol:
    """Rebuild a protocol from the output of `Protocol.to_dict`, and check it as a file is."""
    values = {key: stored[key] for key in _KEYS if key in stored}
    return _protocol(str(stored["name"]), TomlTable(values), measures)


def stored_protocol(stored: Mapping[str, Any]) -> Protocol:
    """Read the protocol that a run stored. Its measure need not be one that is loaded now."""
    table = TomlTable({key: stored[key] for key in _KEYS if key in stored})
    measure = table.typed("measure", str, "a label in quotes")
    has_band = bool(table.values.keys() & set(_BAND_KEYS))
    protocol = _without_rule(str(stored["name"]), table, measure, has_band)
    return replace(protocol, reward=_rule(table, (-math.inf, math.inf)))


def save_protocol(path: Path, protocol: Protocol) -> None:
    """Write a file that `load_protocol` reads as this protocol, under the file's name."""
    values = {key: it for key, it in protocol.to_dict().items() if key != "name" and it != {}}
    save_toml(path, values)


def _protocol(name: str, table: TomlTable, measures: Iterable[UserMeasure]) -> Protocol:
    table.only(_KEYS)
    hint = "; or load a measure of your own with --measures"
    measure = table.choice("measure", trainable_figures(measures := tuple(measures)), hint=hint)
    is_amplitude = measure == AMPLITUDE
    for key in () if is_amplitude else table.values.keys() & set(_AMPLITUDE_KEYS):
        raise SettingsError(f'{key} needs measure = "{AMPLITUDE}". Give that, or leave {key} out.')
    if "delay_s" in table.values and not (is_amplitude or table.values.get("inhibit")):
        raise SettingsError(f'delay_s needs measure = "{AMPLITUDE}" or an inhibit. Leave it out.')
    protocol = _without_rule(name, table, measure, is_amplitude)
    if not any(block.kind == "feedback" for block in protocol.blocks):
        raise SettingsError('blocks has no feedback: add a block with kind = "feedback".')
    protocol = replace(protocol, reward=_rule(table, figure_of(protocol, measures).limits))
    if protocol.needs_baseline and protocol.blocks[0].kind != "baseline":
        raise SettingsError(
            f'{protocol.needs_baseline} needs a baseline: give block 1 kind = "baseline".'
        )
    return protocol


def _without_rule(name: str, table: TomlTable, measure: str, is_amplitude: bool) -> Protocol:
    """Read all but the reward's rule, whose limits depend on the rest."""
    settings = table.typed("settings", dict, "a [settings] table", {})
    checked = Settings().changed(settings).to_dict()
    display = table.choice("display", DISPLAYS, "circle")
    return Protocol(
        name=name,
        description=table.typed("description", str, "text in quotes", ""),
        measure=measure,
        channels=_channels(table, measure),
        direction=table.choice("direction", ("up", "down"), "up"),
        smoothing_s=table.number("smoothing_s", 0, 30, 0.0 if is_amplitude else 1.0),
        sound=table.typed("sound", bool, "true or false", True),
        reward=Threshold(0.0),
        blocks=_blocks(table, DISPLAYS[display]),
        settings={key: checked[key] for key in settings},
        band=_band(table) if is_amplitude else None,
        second=_second(table),
        inhibits=_inhibits(table),
        delay_s=table.number("delay_s", 0, LONGEST_DELAY_S, USUAL_DELAY_S),
        weighting=table.choice("weighting", WEIGHTINGS, "1/f"),
        display=display,
    )


def _band(table: TomlTable) -> ProtocolBand:
    key = table.one_of(*_BAND_KEYS)
    edges = table.values[key]
    around_peak = key == "around_peak_hz"
    is_pair = isinstance(edges, list) and len(edges) == 2
    if not (
        is_pair
        and all(type(hz) in (int, float) and abs(hz) <= _HIGHEST_HZ for hz in edges)
        and round(edges[1] - edges[0], 6) >= _NARROWEST_HZ
    ):
        example = "[-2, 2]" if around_peak else "[8, 12]"
        table.refuse(key, f"[low, high], {_NARROWEST_HZ:g} Hz or more apart, such as {example}")
    return ProtocolBand(float(edges[0]), float(edges[1]), around_peak)


def _second(protocol: TomlTable) -> SecondAmplitude | None:
    if not (stated := [how for how in OPERATIONS if how in protocol.values]):
        return None
    if len(stated) > 1:
        raise SettingsError(f"{stated[0]} and {stated[1]} are both given: give one of them.")
    how = stated[0]
    table = TomlTable(protocol.typed(how, dict, f"one [{how}] table with a band"), f" in [{how}]")
    table.only((*_BAND_KEYS, "channels"))
    return SecondAmplitude(how, _band(table), _channels(table))


def _inhibits(protocol: TomlTable) -> tuple[Inhibit, ...]:
    allowed = f"up to {_MOST_INHIBITS} [[inhibit]] tables, each with a band and above_uv or z"
    inhibits = []
    for table in protocol.tables("inhibit", "inhibit", allowed, []):
        table.only((*_BAND_KEYS, "channels", "above_uv", "z"))
        limit = (
            ZScore(table.number("z", *Z_LIMITS))
            if table.one_of("above_uv", "z") == "z"
            else Threshold(table.number("above_uv", *AMPLITUDE_FIGURE.limits))
        )
        inhibits.append(Inhibit(_band(table), limit, _channels(table)))
    if len(inhibits) > _MOST_INHIBITS:
        raise SettingsError(f"There are {len(inhibits)} inhibits: give {allowed}.")
    return tuple(inhibits)


def _channels(table: TomlTable, measure: str = AMPLITUDE) -> Names:
    names = table.values.get("channels", "auto")
    if str(names).casefold() == "auto":
        return ()
    if not (isinstance(names, list) and names and all(isinstance(n, str) and n for n in names)):
        table.refuse("channels", '"auto", or a list of names such as ["O1", "O2"]')
    try:
        Settings().changed({setting: names} if (setting := sites_setting(measure)) else {})
    except SettingsError:
        table.refuse("channels", '"auto", or a route of 3 to 16 different sites from back to front')
    return tuple(names)


def _rule(protocol: TomlTable, limits: tuple[float, float]) -> RewardRule:
    values = protocol.typed("reward", dict, "a [reward] table with a rule")
    table = TomlTable(values, " in [reward]")
    rule = table.choice("rule", _RULE_KEYS)
    table.only(("rule", *_RULE_KEYS[rule]))
    if rule == "threshold":
        return Threshold(table.number("value", *limits))
    if rule == "zscore":
        return ZScore(table.number("z", *Z_LIMITS))
    return Percentile(table.number("rate", *RATE_LIMITS), table.number("span_s", 5, 600, 30.0))


def _blocks(protocol: TomlTable, usual_words: Mapping[str, str]) -> tuple[Block, ...]:
    blocks = []
    for table in block_tables(protocol, "kind"):
        kind = table.choice("kind", usual_words)
        instruction = table.typed("instruction", str, "text in quotes", usual_words[kind])
        blocks.append(Block(kind, table.number("seconds", *BLOCK_LIMITS_S), instruction))
    return tuple(blocks)
