"""A Cyton on a pseudo-terminal, for BrainFlow's real driver, and a phone that runs Mind Monitor."""

import os
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg

ALPHA_HZ, ALPHA_UV = 10.3, 20.0
UV_PER_COUNT = 4.5 / (2**23 - 1) / 24 * 1e6
PACKETS_HZ = 250

needs_brainflow = pytest.mark.skipif(not find_spec("brainflow"), reason="needs rtphi[devices]")
needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals here")


def planted_uv(time_s, channels):
    """(samples, channels). Channel n is offset by 100 n µV. The phases cancel in an average."""
    numbers = np.arange(channels)
    turns = ALPHA_HZ * np.asarray(time_s)[:, None] + numbers / 4
    return ALPHA_UV * np.sin(2 * np.pi * turns) + 100.0 * numbers


def fitted(samples_uv, stamps):
    """Each channel's amplitude at the planted frequency, and its offset."""
    angles = 2 * np.pi * ALPHA_HZ * (stamps - stamps[0])
    waves = np.column_stack([np.sin(angles), np.cos(angles), np.ones_like(angles)])
    sine, cosine, offset = np.linalg.lstsq(waves, samples_uv)[0]
    return np.hypot(sine, cosine), offset


class Cyton:
    """`port` is a link to the terminal, so that it keeps its name when it is plugged in again.

    It leaves out the packets numbered in `dropped`, and writes `burst` packets at a time.
    If it is `off`, only its dongle answers.
    """

    def __init__(self, port, *, daisy=False, dropped=(), burst=1, off=False):
        self.port, self._daisy, self._off = port, daisy, off
        self._dropped, self._burst = set(dropped), burst
        self._random = np.random.default_rng(0)
        self.commands = b""
        self.written_at = []
        """When each packet since the last start was written, by `time.perf_counter`."""

    def __enter__(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port.symlink_to(os.ttyname(self._slave))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._unplugged.set()
        self._thread.join()
        self.port.unlink()
        os.close(self._master)
        os.close(self._slave)

    def _serve(self):
        began = None
        while not self._unplugged.is_set():
            sent = len(self.written_at)
            wait_s = began + (sent + self._burst) / PACKETS_HZ - time.monotonic() if began else 0.05
            if select.select([self._master], [], [], max(wait_s, 0))[0]:
                command = os.read(self._master, 1)
                self.commands += command
                if self._off:
                    self._write(b"Failure: Communications timeout - Device failed to poll Host$$$")
                elif command == b"v":
                    self._write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
                elif command == b"C":
                    self._write(b"16$$$" if self._daisy else b"no daisy to attach!8$$$")
                if command == b"b":
                    self.written_at = []
                began = time.monotonic() if command == b"b" else None
            elif began:
                numbers = range(sent, sent + self._burst)
                packets = b"".join(self._packet(n) for n in numbers if n not in self._dropped)
                self.written_at += [time.perf_counter()] * self._burst
                self._write(packets)

    def _write(self, data):
        with suppress(BlockingIOError):  # nobody reads
            os.write(self._master, data)

    def _packet(self, number):
        """With a Daisy, even packets hold its inputs, and odd ones the board's."""
        values = planted_uv([(number - number % 2 * self._daisy) / PACKETS_HZ], 16)[0]
        values = values[8:] if self._daisy and number % 2 == 0 else values[:8]
        counts = np.rint((values + self._random.normal(0, 2, 8)) / UV_PER_COUNT)
        eeg = b"".join(int(count).to_bytes(3, signed=True) for count in counts)
        return bytes([0xA0, number % 256]) + eeg + bytes(6) + b"\xc0"


def close_slowly(pipe, _device, fields, _log):
    """A driver that takes its time to let go, as the Bluetooth ones do."""
    pipe.send_bytes(b"does not answer.")
    pipe.poll(None)
    time.sleep(0.3)
    Path(fields["serial_number"]).touch()


def osc(address, *values):
    return build_msg(address, list(values)).dgram


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Phone:
    """Sends 12 samples at a time to 127.0.0.1, with an AUX channel, among other messages."""

    def __init__(self, port):
        self._target, self._done = ("127.0.0.1", port), threading.Event()
        self._thread = threading.Thread(target=self._send)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _send(self):
        random, began, sent = np.random.default_rng(0), time.monotonic(), 0
        with socket.socket(type=socket.SOCK_DGRAM) as phone:
            phone.bind(("127.0.0.1", 0))
            while not self._done.wait(began + (sent + 12) / 256 - time.monotonic()):
                samples = 600 + planted_uv((sent + np.arange(12)) / 256, 5)
                for sample in samples + random.normal(0, 2, samples.shape):
                    phone.sendto(osc("/muse/eeg", *sample.tolist()), self._target)
                phone.sendto(osc("/muse/elements/blink", 1), self._target)
                sent += 12
