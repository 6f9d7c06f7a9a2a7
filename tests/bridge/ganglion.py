"""A Ganglion behind its BLED112 dongle, on a pseudo-terminal, for BrainFlow's real driver."""

import itertools
import os
import select
import struct
import threading
import time
import uuid
from contextlib import suppress

import numpy as np

from tests.bridge.imitations import planted_uv

RATE_HZ = 200
UV_PER_COUNT = 1.2e6 / (2**23 - 1) / 1.5 / 51
NAMES = {2: b"Ganglion-7e21", 3: b"Ganglion 1.3 (7e21)"}
NOTIFYING, CONFIGURING, WRITABLE = 11, 12, 14
ATTRIBUTES = {
    NOTIFYING: uuid.UUID("2d30c082-f39f-4ce6-923f-3484ea480596").bytes[::-1],
    CONFIGURING: struct.pack("<H", 0x2902),
    WRITABLE: uuid.UUID("2d30c083-f39f-4ce6-923f-3484ea480596").bytes[::-1],
}
# The dongle's commands and events, as a class and a number.
RESET, DISCOVER, CONNECT = (0, 0), (6, 2), (6, 3)
LIST_SERVICES, LIST_ATTRIBUTES, WRITE = (4, 1), (4, 3), (4, 5)
SEEN, CONNECTED, DONE, SERVICE, ATTRIBUTE, VALUE = (6, 0), (3, 0), (4, 1), (4, 2), (4, 4), (4, 5)


def _counts(first, number):
    return np.rint(planted_uv((first + np.arange(number)) / RATE_HZ, 4) / UV_PER_COUNT).astype(int)


def _squeezed(number, values):
    """A packet of eight values of 19 bits, whose lowest bit is their sign."""
    bits = "".join(f"{value >> 1 & 2**18 - 1:018b}{int(value < 0)}" for value in values.flat)
    return bytes([number]) + int(bits, 2).to_bytes(19)


def _packets(firmware):
    """Yield the packets, each with the number of its last sample."""
    if firmware == 3:  # the upper bits of two samples
        for number in itertools.count():
            yield 2 * number + 1, _squeezed(100 + number % 100, _counts(2 * number, 2) >> 5)
    for first in itertools.count(0, 201):  # one whole sample, and then 100 pairs of differences
        counts = _counts(first, 201)
        whole = b"".join(int(count).to_bytes(3, signed=True) for count in counts[0])
        yield first, (b"\0" + whole).ljust(20, b"\0")
        for number, pair in enumerate(-np.diff(counts, axis=0).reshape(100, 8), 1):
            yield first + 2 * number, _squeezed(100 + number, pair)


class Ganglion:
    """`port` is a link to the terminal. On a reset the dongle leaves USB for `away_s`, if any."""

    def __init__(self, port, firmware=3, away_s=0.0):
        self.port, self._firmware, self._away_s = port, firmware, away_s
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self.resets = 0
        self.began = None

    def __enter__(self):
        self._appear()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._unplugged.set()
        self._thread.join()
        self._vanish()

    def _appear(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port.symlink_to(os.ttyname(self._slave))

    def _vanish(self):
        self.port.unlink()
        os.close(self._master)
        os.close(self._slave)

    def _serve(self):
        unread = bytearray()
        while not self._unplugged.is_set():
            if select.select([self._master], [], [], 0.01)[0]:
                unread += os.read(self._master, 1024)
            while len(unread) > 1 and len(unread) >= (end := 4 + unread[1]):
                self._obey(tuple(unread[2:4]), bytes(unread[4:end]))
                del unread[:end]
            while self.began and self._sent < (time.monotonic() - self.began) * RATE_HZ:
                self._sent, packet = next(self._stream)
                self._tell(VALUE, "BHB21p", 0, NOTIFYING, 1, packet)

    def _obey(self, command, arguments):
        if command == RESET:
            self.resets += 1
            self.began = None
            if self._away_s:
                self._vanish()
                time.sleep(self._away_s)
                self._appear()
        elif command == DISCOVER:
            name = NAMES[self._firmware]
            field = bytes([1 + len(name), 0x09]) + name
            self._tell(SEEN, f"bB6sBB{1 + len(field)}p", -60, 0, b"7e2100", 1, 255, field)
        elif command == CONNECT:
            self._tell(CONNECTED, "BB6sBHHHB", 0, 1, b"7e2100", 1, 12, 100, 0, 255)
        elif command == LIST_SERVICES:
            self._tell(SERVICE, "BHH3p", 0, 9, 15, struct.pack("<H", 0xFE84))
            self._tell(DONE, "BHH", 0, 0, 0)
        elif command == LIST_ATTRIBUTES:
            for handle, name in ATTRIBUTES.items():
                self._tell(ATTRIBUTE, f"BH{1 + len(name)}p", 0, handle, name)
        elif command == WRITE:
            self._tell(DONE, "BHH", 0, 0, 0)
            if arguments.endswith(b"\1b"):
                self._stream, self._sent = _packets(self._firmware), 0
                self.began = time.monotonic()
            elif arguments.endswith(b"\1s"):
                self.began = None

    def _tell(self, event, layout, *values):
        body = struct.pack("<" + layout, *values)
        with suppress(BlockingIOError):  # nobody reads
            os.write(self._master, bytes([0x80, len(body), *event]) + body)
