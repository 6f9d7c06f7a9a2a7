"""Which machines LSL talks to. liblsl reads this once per process, before its first use."""

import os
import re
import socket
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from rtphi.common.words import plain
from rtphi.errors import InputError, SettingsError
from rtphi.sources.lsl.library import pylsl

# liblsl falls back to multicast on any error in its configuration, even on a comment.
_CONFINED = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}

_CHOICES = {
    ("ports", "IPv6"): ("disable", "disabled", "allow", "allowed", "force", "forced"),
    ("multicast", "ResolveScope"): ("machine", "link", "site", "organization", "global"),
}
_PEERS = "lab", "KnownPeers"

Config = dict[tuple[str, str], str]
"""An LSL configuration: its values by section and key."""

_content: str | None = None


def configure(local: bool = False, peers: Sequence[str] = ()) -> str:
    """Set LSL to stay `local`, or to ask `peers` directly too. Return any note for the user.

    A file named by LSLAPICFG wins. Call this before anything else uses LSL.
    """
    global _content
    if local and peers:
        raise SettingsError("--local keeps LSL on this machine, so it cannot go with --peer.")
    for peer in peers:
        if not re.fullmatch(r"[\w.:%-]+", peer, re.ASCII):
            raise SettingsError(f"--peer takes one host name or address, not {peer!r}.")
    if named := os.environ.get("LSLAPICFG"):
        check_named_file()
        overruled = peers or (local and not is_confined())
        return f"LSLAPICFG is set, so {named} decides where LSL looks." if overruled else ""
    content = _CONFINED if local else _open_content(peers)
    if _content not in (None, content):
        raise InputError("LSL's reach is set once for a process. Start anew to change it.")
    pylsl.set_config_content(content)
    _content = content
    return ""


def check_named_file() -> None:
    """Raises `InputError` if liblsl would drop the file that LSLAPICFG names, and use multicast."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(f"LSLAPICFG names {named}, which is no file. Correct it or unset it.")
        _parsed(_text(Path(named)), named)


def is_confined() -> bool:
    """Whether this process sees the streams of this machine only."""
    named = os.environ.get("LSLAPICFG", "")
    try:
        config = _parsed(_text(Path(named)) if named else _content or "", named)
    except InputError:
        return False
    scope = config.get(("multicast", "ResolveScope"))
    return scope == "machine" and _LOOPBACK.issuperset(_peers(config))


def _open_content(peers: Sequence[str]) -> str:
    """Write the configuration that liblsl would find itself, with the peers and without its log."""
    for peer in peers:
        try:
            socket.getaddrinfo(peer, None)
        except (OSError, UnicodeError):
            raise InputError(f"There is no host {peer}. Give --peer its IP address.") from None
    paths = (Path(os.path.expanduser(name)) for name in _USUAL_FILES)  # noqa: PTH111 (never raises)
    found = (_parsed(_text(path), str(path), mend=True) for path in paths if path.is_file())
    config = {("log", "level"): "-3"} | next(found, {})
    if peers:
        config[_PEERS] = f"{{{', '.join([*_peers(config), *peers])}}}"
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for (_, key), value in items)
        for name, items in groupby(config.items(), lambda item: item[0][0])
    )


def _peers(config: Config) -> list[str]:
    return re.findall(r"[^{},\s]+", config.get(_PEERS, ""))


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read LSL's settings in {path}: {error.strerror}.") from None


def _parsed(text: str, name: str, mend: bool = False) -> Config:
    """Parse a configuration as liblsl's inireader.cpp does; raise `InputError` at a bad line.

    `mend` passes over the faults that rewriting the configuration will cure.
    """
    config: Config = {}
    section = ""
    if mend:
        text = re.sub(r"(?m)^\ufeff?[ \t]*[#;].*|^\ufeff|^[ \t]+", "", text)
    for number, line in enumerate(text.split("\n"), 1):
        key, _, value = (part.strip(" \t\r") for part in line.partition("="))
        if line.startswith(";") or not line.strip(" \t\r"):
            continue
        if line.startswith("[") and "]" in line:
            section = line[1 : line.index("]")]
            continue
        if line.startswith(("\ufeff", "\ufffd")):
            fault = "has a byte-order mark. Save the file as UTF-8 without one"
        elif key.startswith(("#", ";")):
            fault = "is no comment to LSL. Begin the line with ;"
        elif not (key and value) or line.startswith("["):
            fault = "is neither [section] nor key = value. Mend it"
        elif (section, key) in config and not mend:
            fault = f"repeats {plain(key)}. Keep one"
        elif value not in (choices := _CHOICES.get((section, key), (value,))):
            fault = f"needs one of {', '.join(choices)}"
        else:
            config[section, key] = value
            continue
        raise InputError(
            f"LSL would ignore {name} and search the whole network, since line {number} {fault}."
        )
    return config
