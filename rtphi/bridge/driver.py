"""A BrainFlow board, driven in a child process, so that a crash or a hang costs only a restart."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rtphi.bridge.boards import BOARDS, Link
from rtphi.bridge.child import EEG_PRESET, drive
from rtphi.bridge.daisy import HAS_DAISY, SAMPLES_TO_JUDGE, takes_turns
from rtphi.bridge.devices import SupportedHeadset, brainflow
from rtphi.bridge.ports import claimed, only_port, port_number
from rtphi.bridge.stamps import Arrival
from rtphi.common.arrays import Floats
from rtphi.common.words import listed, plain
from rtphi.errors import InputError, SettingsError

SILENCE_S = 1.5
FIRST_SAMPLES_S = 5.0
OPENING_S = 60.0
RELEASE_S = 3.0
RELEASE_AFTER_FAULT_S = 1.0
"""Either is allowed on top of the time that the board's driver is known to take."""
LONGEST_RELEASE_S = RELEASE_S + max(row.traits.closing_s for row in BOARDS)
DONGLE_SEARCH_S = 6
_WATCH_S = 0.1


class Driver:
    """Reads samples from a BrainFlow board, which runs in a child process.

    `options` are fields of `BrainFlowInputParams`. With a `file` option, BrainFlow plays it back.
    """

    def __init__(self, device: SupportedHeadset, port: str, options: Mapping[str, str]) -> None:
        self._device = device
        self._layouts = device.layouts()
        self._parameters = parameters(device, port, options)
        self._port = str(self._parameters.get("serial_port", ""))
        self._where = f"{device.title} on {plain(self._port)}" if self._port else device.title
        self._plugged_in: Callable[[], bool] = lambda: True
        self.opening = f"Connecting to {self._where}…"
        self.on_preset: Callable[[int, Floats], None] = lambda _preset, _rows: None
        """Is given the number and the rows of each further preset, as they come."""

    def chunks(self, stop: threading.Event) -> Generator[Arrival]:
        """Connect once, and yield samples until `stop`. Raise `InputError` on failure or loss."""
        link = self._device.traits.link
        self._plugged_in = lambda: True
        with ExitStack() as port, ExitStack() as stack:
            if self._port and link.is_serial:
                plugged_in = port.enter_context(claimed(self._port))
                if link is Link.BLED112:
                    port.close()  # a port that is held open comes back under another name
                else:
                    self._plugged_in = plugged_in
            log = Path(stack.enter_context(TemporaryDirectory(prefix="rtphi-"))) / "driver.log"
            pipe = stack.enter_context(_child(stop, self._device, self._parameters, log))
            try:
                deadline = time.monotonic() + OPENING_S
                if fault := self._message(pipe, stop, deadline, "does not answer").decode():
                    raise InputError(f"{self._where} {fault}")
                if self._port and link is Link.BLED112 and not stop.is_set():
                    self._plugged_in = port.enter_context(claimed(self._port, driven=True))
                arrivals = self._arrivals(pipe, stop)
                if self._device.traits.daisy is False:
                    yield from self._unless_mixed(arrivals)
                yield from arrivals
            except (EOFError, OSError):
                raise InputError(
                    f"BrainFlow's driver for {self._where} crashed. If that recurs, upgrade it."
                ) from None

    def _message(
        self, pipe: Connection, stop: threading.Event, deadline: float, fault: str
    ) -> bytes:
        """Wait for the child's next message. Return empty bytes once `stop` is set."""
        while not stop.is_set():
            if pipe.poll(_WATCH_S):
                return pipe.recv_bytes()
            if not self._plugged_in():
                raise InputError(f"{self._where} was unplugged. Plug it in again.")
            if time.monotonic() > deadline:
                raise InputError(f"{self._where} {fault}. {self._device.advice}")
        return b""

    def _arrivals(self, pipe: Connection, stop: threading.Event) -> Iterator[Arrival]:
        """Yield the EEG in µV, and hand the other presets to `on_preset`."""
        eeg = np.array(self._layouts[EEG_PRESET]["eeg_channels"])
        counter = self._layouts[EEG_PRESET]["package_num_channel"]
        deadline = time.monotonic() + FIRST_SAMPLES_S
        fault = "sends nothing"
        while data := self._message(pipe, stop, deadline, fault):
            values = np.frombuffer(data)
            preset = int(values[0])
            rows = values[1:].reshape(self._layouts[preset]["num_rows"], -1)
            if preset == EEG_PRESET:
                samples_uv = rows.take(eeg, axis=0).T * self._device.traits.unit_uv
                yield Arrival(samples_uv, rows[counter].tolist())
                deadline = time.monotonic() + SILENCE_S
                fault = "has stopped sending"
            elif time.monotonic() > deadline + SILENCE_S:
                raise InputError(f"{self._where} sends no EEG. {self._device.advice}")
            else:
                self.on_preset(preset, rows)

    def _unless_mixed(self, arrivals: Iterator[Arrival]) -> Iterator[Arrival]:
        """Yield a Cyton's first samples as one, once they show that no Daisy is on the board."""
        samples: list[Floats] = []
        counts: list[float] = []
        for arrival in arrivals:
            samples.extend(arrival.samples_uv)
            counts.extend(arrival.counts)
            if len(counts) >= SAMPLES_TO_JUDGE:
                if takes_turns(np.array(samples)):
                    name = "daisy" if self._device.name == "cyton" else "cyton-daisy-wifi"
                    raise InputError(f"{self._where} {HAS_DAISY.format(name=name)}")
                yield Arrival(np.array(samples), counts)
                return


def parameters(
    device: SupportedHeadset, port: str, options: Mapping[str, str]
) -> dict[str, str | int]:
    """Turn a port and options into the `BrainFlowInputParams` fields to set."""
    defaults = vars(brainflow().BrainFlowInputParams())
    stated: dict[str, str | int] = {}
    for name, value in options.items():
        if name not in defaults:
            known = listed(list(defaults), len(defaults))
            raise SettingsError(f"BrainFlow has no option {name!r}. It has {known}.")
        is_number = isinstance(defaults[name], int)
        if is_number and not value.isdecimal():
            raise SettingsError(f"{name} cannot be {value!r}: give a whole number.")
        stated[name] = int(value) if is_number else value
    if "file" in stated:
        return stated | {"master_board": brainflow().BoardIds[device.board].value}
    stated = {**device.traits.needs, **stated}
    if device.traits.link.is_serial:
        port = port or options.get("serial_port") or only_port()
        return {"timeout": DONGLE_SEARCH_S} | stated | {"serial_port": port}
    if port and device.traits.link is Link.NETWORK:
        return stated | {"ip_port": port_number(port)}
    if port:
        raise SettingsError(f"{device.name} has no port. Leave it out, or see 'rtphi connect'.")
    return stated


@contextmanager
def _child(
    stop: threading.Event, device: SupportedHeadset, *arguments: object
) -> Iterator[Connection]:
    """Start the driver's process, and yield its pipe. Closing the pipe releases the board."""
    context = multiprocessing.get_context("spawn")  # a fork would inherit liblsl's threads
    ours, theirs = context.Pipe()
    process = context.Process(
        None, drive, "rtphi-driver", (theirs, device, *arguments), daemon=True
    )
    process.start()
    theirs.close()
    try:
        yield ours
    finally:
        ours.close()
        spare_s = RELEASE_S if stop.is_set() else RELEASE_AFTER_FAULT_S
        process.join(device.traits.closing_s + spare_s)
        process.kill()
        process.join()
