"""What runs in the driver's own process: it opens a board, and relays its samples down a pipe.

The first message says why the board did not open, and is empty if it did. Each later one is an
array of doubles: the number of one of BrainFlow's presets, and then that preset's rows.
"""

import ctypes
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from rtphi.bridge.boards import Link
from rtphi.bridge.daisy import HAS_NO_DAISY, finds_no_daisy
from rtphi.bridge.devices import SupportedHeadset, brainflow
from rtphi.common.words import plain

EEG_PRESET = 0
POLL_S = 0.024
"""How often to poll BrainFlow, which cannot wake a reader. Faster costs load, slower delay."""
_ORPHAN_S = 1.0
_MOST_AT_ONCE = 4096


def drive(
    pipe: Connection, device: SupportedHeadset, fields: Mapping[str, object], log: Path
) -> None:
    """Run the board until the other end of the pipe is closed, and then release it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both, and the parent leads
    threading.Thread(target=_end_with_parent, args=(device.traits.closing_s,), daemon=True).start()
    shim = brainflow()
    shim.BoardShim.set_log_file(str(log))
    shim.BoardShim.set_log_level(shim.LogLevels.LEVEL_ERROR)
    board_id = shim.BoardIds[device.board]
    inputs = shim.BrainFlowInputParams()
    vars(inputs).update(fields)
    board = shim.BoardShim(shim.BoardIds.PLAYBACK_FILE_BOARD if inputs.file else board_id, inputs)
    presets = [EEG_PRESET] if inputs.file else board.get_board_presets(board_id)
    asks_for_daisy = device.traits.daisy and device.traits.link is Link.SERIAL and not inputs.file
    with suppress(OSError):  # the pipe is closed
        try:
            board.prepare_session()
            if asks_for_daisy and finds_no_daisy(board):
                pipe.send_bytes(HAS_NO_DAISY.encode())
                return
            board.start_stream()
            pipe.send_bytes(b"")
            _relay(board, {it: board.get_num_rows(board_id, it) for it in presets}, pipe)
        except shim.BrainFlowError as error:
            logged = log.read_text(errors="replace").partition("[error]")[2].partition("\n")[0]
            cause = plain(logged or str(error))
            pipe.send_bytes(f"does not answer. {device.advice} (BrainFlow: {cause})".encode())
        finally:
            shim.BoardShim.release_all_sessions()


def _relay(board: Any, row_counts: Mapping[int, int], pipe: Connection) -> None:
    """Send each preset's samples down the pipe until the parent closes it.

    BrainFlow's C interface is used, since it takes half the load of `get_board_data`.
    """
    library = brainflow().BoardControllerDLL.get_instance().lib
    get_count, get_data = library["get_board_data_count"], library["get_board_data"]
    session = (int(board.board_id), board.input_json)
    ready = ctypes.c_int()
    size = ctypes.sizeof(ctypes.c_double)
    message = (ctypes.c_double * (1 + max(row_counts.values()) * _MOST_AT_ONCE))()
    while True:
        for preset, row_count in row_counts.items():
            if get_count(preset, ctypes.byref(ready), *session) != 0 and preset == EEG_PRESET:
                return
            count = min(ready.value, _MOST_AT_ONCE)
            if count and get_data(count, preset, ctypes.byref(message, size), *session) == 0:
                message[0] = preset
                pipe.send_bytes(message, 0, (1 + count * row_count) * size)
            elif pipe.poll():
                return
        time.sleep(POLL_S)


def _end_with_parent(closing_s: float) -> None:
    """Exit once the parent has ended, so that a hung driver does not keep the port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        time.sleep(closing_s + _ORPHAN_S)
        os._exit(1)
