"""The published figures as OSC messages."""

import socket

from pythonosc.osc_message_builder import OscMessageBuilder

from rtphi.errors import InputError
from rtphi.outputs.published import published
from rtphi.results.frame import Frame
from rtphi.settings import Names


class OscOutput:
    """Sends `/rtphi/LABEL` with one float for each label, at each update, over UDP."""

    def __init__(self, host: str, port: int, labels: Names) -> None:
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise InputError(f"There is no host {host!r} to send OSC to. Check its name.") from None
        # Most OSC programs listen on IPv4 alone, though "localhost" is IPv6 first.
        chosen = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._address = chosen[4]
        self._socket = socket.socket(chosen[0], socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._labels = labels
        self._heads = [_head(label) for label in labels]
        self._failures = 0
        self._target = f"{host}:{port}"
        self._cause = ""

    def write(self, frame: Frame) -> None:
        values = published(frame.figures, self._labels).astype(">f4").tobytes()
        try:
            for number, head in enumerate(self._heads):
                self._socket.sendto(head + values[4 * number : 4 * number + 4], self._address)
        except OSError as error:  # a network that is down may come back
            self._failures += 1
            self._cause = error.strerror or str(error)

    def close(self) -> None:
        self._socket.close()
        if self._failures:
            raise InputError(
                f"{self._failures} updates could not be sent to {self._target} by OSC: "
                f"{self._cause}. Check the address and the network."
            )


def _head(label: str) -> bytes:
    """Build the OSC message for one float, without that float's four bytes."""
    message = OscMessageBuilder(f"/rtphi/{label}")
    message.add_arg(0.0, OscMessageBuilder.ARG_TYPE_FLOAT)
    return message.build().dgram[:-4]
