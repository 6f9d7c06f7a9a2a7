"""The Mind Monitor phone app, which sends a Muse's samples as OSC over UDP, with no stamps."""

import math
import re
import select
import socket
import struct
import threading
import time
from collections.abc import Generator, Iterator

import numpy as np
import psutil

from rtphi.bridge.child import POLL_S
from rtphi.bridge.driver import SILENCE_S
from rtphi.bridge.stamps import Arrival
from rtphi.common.words import count
from rtphi.errors import InputError

DEFAULT_PORT = 5000
_LOOPBACK = "127.0.0.1"
_WATCH_S = 0.1
_MOST_AT_ONCE = 1024
_BUNDLE = b"#bundle\0"
_HEAD = re.compile(rb"(/[ -~]*)\0{1,4},([!-~]*)\0")
_EEG_TAGS = re.compile(rb"[fd]{4}[fdi]*")

Sample = tuple[float, ...]


def eeg_samples(datagram: bytes) -> list[Sample]:
    """Parse a datagram's EEG samples (TP9, AF7, AF8, TP10, in µV); `ValueError` if malformed.

    python-osc is not used: it pads a value that is cut short, and never leaves some bad bundles.
    """
    samples = []
    for message in _messages(datagram):
        if not (head := _HEAD.match(message)):
            raise ValueError("not an OSC message")
        if head[1].endswith(b"/muse/eeg"):
            layout = b">" + head[2]
            values = message[math.ceil(head.end() / 4) * 4 :]
            if not _EEG_TAGS.fullmatch(head[2]) or len(values) != struct.calcsize(layout):
                raise ValueError("not four or more numbers")
            samples.append(struct.unpack(layout, values)[:4])
            if any(map(math.isinf, samples[-1])):
                raise ValueError("an infinite value")
    return samples


def _messages(datagram: bytes) -> Iterator[bytes]:
    waiting = [datagram]
    while waiting:
        if not (packet := waiting.pop()).startswith(_BUNDLE):
            yield packet
            continue
        parts = []
        at = len(_BUNDLE) + 8  # past its time tag
        while at < len(packet):
            start = at + 4
            at = start + int.from_bytes(packet[at:start])
            parts.append(packet[start:at])
        if at != len(packet):
            raise ValueError("a bundle that is cut short")
        waiting += reversed(parts)


class MindMonitor:
    """Receives the Mind Monitor app's EEG on a UDP port until `close`; if `local`, on loopback."""

    def __init__(self, port: int, local: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((_LOOPBACK if local else "", port))
        except OSError as error:
            self._socket.close()
            raise InputError(
                f"Cannot listen on UDP port {port}: {error.strerror}. Close the program that "
                "uses it, or choose another port above 1023, here and in the app."
            ) from None
        self._socket.setblocking(False)
        self._host: str | None = None
        self._sender_port: int | None = None
        self._malformed = self._foreign = 0
        self.opening = _instructions(port, local)

    def chunks(self, stop: threading.Event) -> Generator[Arrival]:
        """Wait for the phone indefinitely, then yield samples. Raise `InputError` on silence."""
        deadline = math.inf
        self._sender_port = None  # the app may come back from another port of the same phone
        while not stop.is_set():
            select.select([self._socket], [], [], _WATCH_S)
            if samples := [sample for it in self._datagrams() for sample in self.take(*it)]:
                yield Arrival(np.array(samples))
                deadline = time.monotonic() + SILENCE_S
            elif time.monotonic() > deadline:
                raise InputError(
                    f"Mind Monitor at {self._host} has stopped sending. Check the headband, the "
                    "phone's Wi-Fi, and that the app is still streaming."
                )
            time.sleep(POLL_S)  # waking for every sample would cost far more

    def take(self, datagram: bytes, sender: tuple[str, int]) -> list[Sample]:
        """Return a datagram's samples, or none if it is malformed or not from the first sender."""
        if self._host not in (None, sender[0]):
            self._foreign += 1
            return []
        try:
            samples = eeg_samples(datagram)
        except ValueError:
            self._malformed += 1
            return []
        if samples and self._sender_port not in (None, sender[1]):
            self._foreign += 1
            return []
        if samples:
            self._host, self._sender_port = sender
        return samples

    def ignored(self) -> str:
        """Say in a sentence how many packets were ignored. Return "" if none were."""
        if not (self._malformed or self._foreign):
            return ""
        malformed = count(self._malformed, "malformed packet")
        return f"Ignored {malformed}, and {self._foreign} from other senders."

    def close(self) -> None:
        self._socket.close()

    def _datagrams(self) -> Iterator[tuple[bytes, tuple[str, int]]]:
        for _ in range(_MOST_AT_ONCE):
            try:
                yield self._socket.recvfrom(65_535)
            except BlockingIOError:
                return


def _instructions(port: int, local: bool) -> str:
    if local:
        return (
            f"Listening for Mind Monitor on {_LOOPBACK}, port {port}. No phone can reach that: "
            "this run keeps to this machine."
        )
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    addresses = [
        f"{address.address} ({name})"
        for name, its in psutil.net_if_addrs().items()
        for address in its
        if name in up and address.family == socket.AF_INET and address.address != _LOOPBACK
    ]
    target = " or ".join(addresses) or "this computer's address, once it is on a network"
    return (
        f"In Mind Monitor's settings, set OSC Stream Target IP to {target}, and OSC Stream Port "
        f"to {port}. Then start its OSC stream. The phone must be on the same network, and the "
        "firewall must let that UDP port in."
    )
