"""A BrainFlow board, driven in a child process, so that a crash or a hang costs only a restart."""

import ctypes
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rtphi.bridge.devices import Link, SupportedHeadset, brainflow
from rtphi.bridge.ports import claimed, only_port, port_number
from rtphi.bridge.stamps import Arrival
from rtphi.common.words import listed, plain
from rtphi.errors import InputError, SettingsError

POLL_S = 0.024
"""How often to poll BrainFlow, which cannot wake a reader. Faster costs load, slower delay."""
SILENCE_S = 1.5
FIRST_SAMPLES_S = 5.0
OPENING_S = 60.0
RELEASE_S = 3.0
RELEASE_AFTER_FAULT_S = 1.0
DONGLE_SEARCH_S = 6
_WATCH_S = 0.1
_MOST_AT_ONCE = 4096
_EEG_PRESET = 0

_ADVICE = {
    Link.SERIAL: "Switch the board on (a Cyton to PC), check its battery, and that this is its "
    "port and that no other program has it open.",
    Link.BLUETOOTH: "Switch the headset and Bluetooth on, and close any app that is using it.",
    Link.NETWORK: "Switch it on, and check that it is on this network, and the firewall.",
    Link.DIRECT: "Check its cable, and that no other program is using it.",
}


class Driver:
    """Reads samples from a BrainFlow board, which runs in a child process.

    `options` are fields of `BrainFlowInputParams`. With a `file` option, BrainFlow plays it back.
    """

    def __init__(self, device: SupportedHeadset, port: str, options: Mapping[str, str]) -> None:
        self._device = device
        self._parameters = parameters(device, port, options)
        self._port = str(self._parameters.get("serial_port", ""))
        self._where = f"{device.title} on {plain(self._port)}" if self._port else device.title
        self.opening = f"Connecting to {self._where}…"

    def chunks(self, stop: threading.Event) -> Generator[Arrival]:
        """Connect once, and yield samples until `stop`. Raise `InputError` on failure or loss."""
        with ExitStack() as stack:
            is_serial = self._device.link is Link.SERIAL and self._port
            plugged_in = stack.enter_context(claimed(self._port)) if is_serial else lambda: True
            log = Path(stack.enter_context(TemporaryDirectory(prefix="rtphi-"))) / "driver.log"
            pipe = stack.enter_context(_child(stop, self._device.board, self._parameters, log))
            try:
                yield from self._receive(pipe, stop, plugged_in)
            except (EOFError, OSError):
                raise InputError(
                    f"BrainFlow's driver for {self._where} crashed. If that recurs, upgrade it."
                ) from None

    def _receive(
        self, pipe: Connection, stop: threading.Event, plugged_in: Callable[[], bool]
    ) -> Iterator[Arrival]:
        advice = _ADVICE[self._device.link]

        def message(within_s: float, fault: str) -> bytes:
            """Wait for the child's next message. Return empty bytes once `stop` is set."""
            deadline = time.monotonic() + within_s
            while not stop.is_set():
                if pipe.poll(_WATCH_S):
                    return pipe.recv_bytes()
                if not plugged_in():
                    raise InputError(f"{self._where} was unplugged. Plug it in again.")
                if time.monotonic() > deadline:
                    raise InputError(f"{self._where} {fault}. {advice}")
            return b""

        if cause := message(OPENING_S, "does not answer").decode():
            raise InputError(f"{self._where} does not answer. {advice} (BrainFlow: {cause})")
        shim = brainflow()
        layout = shim.BoardShim.get_board_descr(shim.BoardIds[self._device.board])
        eeg = np.array(layout["eeg_channels"])
        counter = layout["package_num_channel"]
        data = message(FIRST_SAMPLES_S, "sends nothing")
        while data:
            rows = np.frombuffer(data).reshape(layout["num_rows"], -1)
            yield Arrival(rows.take(eeg, axis=0).T, rows[counter].tolist())
            data = message(SILENCE_S, "has stopped sending")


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
    if device.link is Link.SERIAL:
        port = port or options.get("serial_port") or only_port()
        return {"timeout": DONGLE_SEARCH_S} | stated | {"serial_port": port}
    if port and device.link is Link.NETWORK:
        return stated | {"ip_port": port_number(port)}
    if port:
        raise SettingsError(f"{device.name} has no port. Leave it out, or see 'rtphi connect'.")
    return stated


@contextmanager
def _child(stop: threading.Event, *arguments: object) -> Iterator[Connection]:
    """Start the driver's process, and yield its pipe. Closing the pipe releases the board."""
    context = multiprocessing.get_context("spawn")  # a fork would inherit liblsl's threads
    ours, theirs = context.Pipe()
    process = context.Process(None, _drive, "rtphi-driver", (theirs, *arguments), daemon=True)
    process.start()
    theirs.close()
    try:
        yield ours
    finally:
        ours.close()
        process.join(RELEASE_S if stop.is_set() else RELEASE_AFTER_FAULT_S)
        process.kill()
        process.join()


def _drive(pipe: Connection, board_name: str, fields: Mapping[str, object], log: Path) -> None:
    """Run the board in the child process: send why it did not open, or b"" and then its samples."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both, and the parent leads
    threading.Thread(target=_end_with_parent, daemon=True).start()
    shim = brainflow()
    shim.BoardShim.set_log_file(str(log))
    shim.BoardShim.set_log_level(shim.LogLevels.LEVEL_ERROR)
    board_id = shim.BoardIds[board_name]
    inputs = shim.BrainFlowInputParams()
    vars(inputs).update(fields)
    board = shim.BoardShim(shim.BoardIds.PLAYBACK_FILE_BOARD if inputs.file else board_id, inputs)
    with suppress(OSError):  # the pipe is closed
        try:
            board.prepare_session()
            board.start_stream()
            pipe.send_bytes(b"")
            _relay(board, board.get_num_rows(board_id), pipe)
        except shim.BrainFlowError as error:
            logged = log.read_text(errors="replace").partition("[error]")[2].partition("\n")[0]
            pipe.send_bytes(plain(logged or str(error)).encode())
        finally:
            shim.BoardShim.release_all_sessions()


def _relay(board: Any, row_count: int, pipe: Connection) -> None:
    """Send the board's samples down the pipe until the parent closes it.

    BrainFlow's C interface is used, since it takes half the load of `get_board_data`.
    """
    library = brainflow().BoardControllerDLL.get_instance().lib
    get_count, get_data = library["get_board_data_count"], library["get_board_data"]
    session = (int(board.board_id), board.input_json)
    ready = ctypes.c_int()
    values = (ctypes.c_double * (row_count * _MOST_AT_ONCE))()
    while get_count(_EEG_PRESET, ctypes.byref(ready), *session) == 0:
        count = min(ready.value, _MOST_AT_ONCE)
        if count and get_data(count, _EEG_PRESET, values, *session) == 0:
            pipe.send_bytes(values, 0, count * row_count * ctypes.sizeof(ctypes.c_double))
        elif pipe.poll():
            return
        time.sleep(POLL_S)


def _end_with_parent() -> None:
    """Exit once the parent has ended, so that a hung driver does not keep the port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        time.sleep(RELEASE_AFTER_FAULT_S)
        os._exit(1)
