"""The bridge: one LSL stream that stays up while its device comes and goes."""

import hashlib
import math
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Literal

from rtphi.bridge.boards import Link
from rtphi.bridge.devices import SupportedHeadset
from rtphi.bridge.driver import Driver
from rtphi.bridge.mind_monitor import DEFAULT_PORT, MindMonitor
from rtphi.bridge.ports import PortError, port_number
from rtphi.bridge.sensors import SensorStreams
from rtphi.bridge.stamps import ArrivalClock, Stamped
from rtphi.common.words import plain
from rtphi.errors import InputError, SettingsError
from rtphi.settings import Names
from rtphi.sources.base import Channel, Header
from rtphi.sources.layout import DROP
from rtphi.sources.lsl import StreamFound, is_confined
from rtphi.sources.lsl.discovery import announced
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.outlets import let_drain, open_outlet

RETRY_S = 0.25
LONGEST_RETRY_S = 2.0

BridgeState = Literal["opening", "sending", "lost"]


@dataclass(frozen=True)
class Request:
    """Which headset to connect, and how to label its stream. Empty fields take its defaults."""

    device: SupportedHeadset
    port: str = ""
    sites: Names = ()
    """The site of each input, in order. Inputs marked `DROP`, or past the last, are not sent."""
    name: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    local: bool = False


class Bridge:
    """Sends a headset's samples over LSL. The stream exists at once, and flows during `run`."""

    def __init__(self, request: Request) -> None:
        device = request.device
        sites = _sites(request)
        self._columns = list(sites)
        self._rate_hz = device.rate_hz
        self._clock = ArrivalClock(device.rate_hz, device.traits.counter)
        self._reader = _reader(request)
        header = _header(request, tuple(sites.values()))
        self._outlet = open_outlet(header, "double64")
        self._sensors = SensorStreams(device, header)
        if isinstance(self._reader, Driver):
            self._reader.on_preset = self._sensors.push
        self.stream: StreamFound = announced(self._outlet.get_info())
        self._sending = _sending(request, self.stream, self._sensors.names)
        self._sent = 0

    def run(
        self,
        stop: threading.Event,
        report: Callable[[BridgeState, str], None],
        *,
        seconds: float | None = None,
        wait: bool = False,
    ) -> None:
        """Send until `stop` is set, or so many seconds are sent, when it sets `stop` itself.

        A device that is lost is tried again and again. One that never sent raises `InputError`,
        unless we are to `wait` for it.
        """
        most = round(seconds * self._rate_hz) if seconds else math.inf
        report("opening", self._reader.opening)
        told = ""
        retry_s = RETRY_S
        while not stop.is_set():
            try:
                for samples, stamps in self._connection(stop):
                    if told != self._sending:
                        told = self._sending
                        retry_s = RETRY_S
                        report("sending", told)
                    if count := int(min(len(stamps), most - self._sent)):
                        chunk = samples[:count].take(self._columns, axis=1)
                        self._outlet.push_chunk(chunk, stamps[:count])
                        self._sent += count
                    if self._sent == most:
                        stop.set()
            except InputError as error:
                if not (wait or self._sent):
                    raise
                if told != str(error):
                    told = str(error)
                    report("lost", f"{told} It will be connected as soon as it is there.")
                # Looking at a port costs nothing, but starting a driver does.
                stop.wait(RETRY_S if isinstance(error, PortError) else retry_s)
                retry_s = LONGEST_RETRY_S

    def outcome(self) -> str:
        """Say how many seconds were sent, and how many packets were ignored, if any."""
        ignored = self._reader.ignored() if isinstance(self._reader, MindMonitor) else ""
        return f"Sent {self._sent / self._rate_hz:.1f} s. {ignored}".strip()

    def close(self) -> None:
        """End the streams."""
        if isinstance(self._reader, MindMonitor):
            self._reader.close()
        let_drain(self._outlet)
        del self._outlet
        self._sensors.close()

    def _connection(self, stop: threading.Event) -> Iterator[Stamped]:
        failure = None
        try:
            with closing(self._reader.chunks(stop)) as chunks:
                for chunk in chunks:
                    if stamped := self._clock.push(chunk, pylsl.local_clock()):
                        yield stamped
        except InputError as error:
            failure = error
        if stamped := self._clock.flush():
            yield stamped
        if failure:
            raise failure


def _reader(request: Request) -> Driver | MindMonitor:
    if request.device.traits.link is not Link.PHONE:
        return Driver(request.device, request.port, request.options)
    if request.options:
        raise SettingsError("Mind Monitor takes none of BrainFlow's options. Leave them out.")
    return MindMonitor(port_number(request.port) if request.port else DEFAULT_PORT, request.local)


def _sites(request: Request) -> dict[int, str]:
    """Map the column of each input that is sent to its label."""
    device = request.device
    labels = request.sites or device.labels
    sites = {column: label for column, label in enumerate(labels) if label != DROP}
    if len(labels) > len(device.labels) or not sites:
        raise SettingsError(
            f"{device.title} has {len(device.labels)} inputs: give from 1 to that many sites, in "
            f"their order, with {DROP} for an input that is not in use."
        )
    return sites


def _header(request: Request, labels: Names) -> Header:
    """Describe the stream, with a source id that survives restarts so that readers reconnect."""
    device = request.device
    identity = repr((socket.gethostname(), request.port, request.name, dict(request.options)))
    return Header(
        request.name or device.title,
        device.rate_hz,
        tuple(Channel(label, "EEG", "microvolts", device.traits.rails_uv) for label in labels),
        source_id=f"rtphi-{device.name}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}",
        sender=device.title,
        simulated=device.board == "SYNTHETIC_BOARD",
    )


def _sending(request: Request, stream: StreamFound, sensors: list[str]) -> str:
    reach = "this machine" if is_confined() else "the network"
    text = f"Sending {plain(stream.name)} to {reach}: {stream.channel_count} channels at "
    text += f"{stream.rate_hz:g} Hz."
    if request.device.traits.wired_by_user and not request.sites:
        labels = ",".join(request.device.labels)
        text += f" They are labelled {labels}; give the sites that you wired with --channels."
    if sensors:
        text += f" Beside it: {plain(' and '.join(sensors))}."
    return text
