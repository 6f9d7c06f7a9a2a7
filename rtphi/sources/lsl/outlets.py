"""Opening and closing the streams that rtphi sends."""

import time
from xml.etree.ElementTree import Element

from rtphi.errors import InputError
from rtphi.sources.base import Channel, Header
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.stream_xml import description

MARKERS_OF = ":rtphi-markers"
"""Ends the source id of markers that belong to the stream whose id comes before it."""
DRAIN_S = 0.3


def open_outlet(header: Header, channel_format: str) -> pylsl.StreamOutlet:
    """Open a stream that `parse_header` reads as `header`. It ends with its last reference."""
    try:
        info = pylsl.StreamInfo(
            header.name.encode(errors="replace").decode(),
            header.kind,
            len(header.channels),
            header.rate_hz,
            channel_format,
            header.source_id.encode(errors="replace").decode(),
        )
        _copy(description(header), info.desc())
        return pylsl.StreamOutlet(info)
    except RuntimeError:
        raise InputError(
            f"Cannot open the LSL stream {header.name!r}. Give it a name, and check that the "
            "network is up and that the ports from 16572 are free."
        ) from None


def open_marker_outlet(name: str, owner_id: str) -> pylsl.StreamOutlet:
    """Open a marker stream for any LSL program. rtphi takes it only with the stream `owner_id`."""
    return open_outlet(Header(name, 0.0, (Channel(),), "Markers", owner_id + MARKERS_OF), "string")


def let_drain(outlet: pylsl.StreamOutlet) -> None:
    """Wait a moment before an outlet is closed, if anyone is listening.

    liblsl drops what is on its way when a stream ends, and cannot say when that has arrived.
    """
    if outlet.have_consumers():
        time.sleep(DRAIN_S)


def _copy(source: Element, target: "pylsl.info.XMLElement") -> None:
    for child in source:
        if child.text:
            target.append_child_value(child.tag, child.text)
        else:
            _copy(child, target.append_child(child.tag))
