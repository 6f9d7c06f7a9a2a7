"""Serial ports: which there are, and why one cannot be used. BrainFlow has one error for all."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rtphi.common.words import listed, plain
from rtphi.errors import InputError, SettingsError


class PortError(InputError):
    """A serial port is missing, busy or forbidden."""


def serial_ports() -> dict[str, str]:
    """Map each USB serial port, such as a dongle's, to its description."""
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # this system cannot list them; one can still be named
        return {}
    return {port.device: plain(port.description) for port in sorted(comports()) if port.vid}


def port_number(text: str) -> int:
    """Parse a UDP or TCP port number. Raise `SettingsError` if it is not one."""
    if not (text.isdecimal() and 0 < int(text) < 65_536):
        raise SettingsError(f"This device's port is a number from 1 to 65535, not {text!r}.")
    return int(text)


def only_port() -> str:
    """Return the one USB serial port, for when none is named. Raise unless there is just one."""
    ports = list(serial_ports())
    if not ports:
        raise InputError("No USB serial port is in sight. Plug in the dongle, or name its port.")
    if len(ports) > 1:
        raise SettingsError(f"There are several serial ports: {listed(ports)}. Name the port.")
    return ports[0]


@contextmanager
def claimed(port: str, driven: bool = False) -> Iterator[Callable[[], bool]]:
    """Lock a port against other bridges, and yield a function that tells if it is still there.

    If it is `driven`, our driver has it open already, and what waits in it is left there.
    """
    if sys.platform == "win32":  # it lends a port to one program at a time, so the driver gets it
        if not driven:
            with _explained(port):
                os.close(os.open("\\\\.\\" + port.removeprefix("\\\\.\\"), os.O_RDWR))
        yield lambda: True
    else:
        import fcntl
        import termios

        with _explained(port):
            handle = os.open(port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            with _explained(port):
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Packets left from an earlier session would hide the board's greeting.
                try:
                    if not driven:
                        termios.tcflush(handle, termios.TCIFLUSH)
                except termios.error as error:
                    raise OSError(*error.args) from None
            yield lambda: os.isatty(handle)
        finally:
            os.close(handle)


@contextmanager
def _explained(port: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PortError(_explanation(plain(port), error)) from None


def _explanation(port: str, error: OSError) -> str:
    forbidden = isinstance(error, PermissionError)
    if error.errno in (errno.EBUSY, errno.EAGAIN) or (forbidden and sys.platform == "win32"):
        return (
            f"{port} is busy. Close the program that uses it, such as the OpenBCI GUI or "
            "another rtphi."
        )
    if forbidden:
        return (
            f"You have no permission to use {port}. Join the group that owns it (on most Linux "
            "systems: sudo usermod -aG dialout $USER), and log in again."
        )
    others = f" In sight: {listed(list(ports))}." if (ports := serial_ports()) else ""
    if isinstance(error, FileNotFoundError):
        return f"There is no port {port}. Plug in the dongle, or choose another port.{others}"
    return f"{port} is not a working serial port ({error.strerror}). Choose another.{others}"
