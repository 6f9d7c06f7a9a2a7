"""The XML that describes a stream, which LSL and XDF share."""

import math
import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from rtphi.errors import InputError
from rtphi.sources.base import Channel, Header

DTYPES = {"float32": "f4", "double64": "f8"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CHARACTER_NUMBER = re.compile(r"&#(\d{1,3});")
_MOST_CHANNELS = 65_536


def legal_xml(text: str) -> str:
    """Remove the control characters that liblsl lets through and XML forbids."""
    plain = _CHARACTER_NUMBER.sub(lambda m: "" if _NOT_IN_XML.match(chr(int(m[1]))) else m[0], text)
    return _NOT_IN_XML.sub("", plain)


def parse_header(xml: str) -> Header:
    """Parse a stream's XML description. Channels that it does not describe are blank."""
    try:
        info: Element = fromstring(legal_xml(xml))
        count = int(_text(info, "channel_count"))
        rate_hz = float(_text(info, "nominal_srate").replace(",", ".") or 0)
    except (ParseError, DefusedXmlException, ValueError) as error:
        raise InputError(f"The stream's description is damaged ({error}).") from None
    if not 0 <= count <= _MOST_CHANNELS:
        raise InputError(f"The stream's description is damaged: it claims {count} channels.")
    described = [_channel(item) for item in info.findall("desc/channels/channel")[:count]]
    return Header(
        name=_text(info, "name"),
        rate_hz=rate_hz if 0 < rate_hz < math.inf else 0.0,
        channels=(*described, *[Channel()] * (count - len(described))),
        kind=_text(info, "type"),
        source_id=_text(info, "source_id"),
        sender=_text(info, "desc/sender"),
        simulated=_text(info, "desc/simulated") == "true",
    )


def channel_format(header: Header) -> str:
    """Choose which of `DTYPES` a recording is sent or recorded in. A file's samples stay exact."""
    return "float32" if header.simulated else "double64"


def description(header: Header) -> Element:
    """Build the `desc` element that `parse_header` reads back."""
    desc = Element("desc")
    _add(desc, {"sender": header.sender, "simulated": "true" if header.simulated else ""})
    channels = SubElement(desc, "channels")
    for channel in header.channels:
        low, high = map(str, channel.rails) if channel.rails else ("", "")
        named = {"label": channel.label, "type": channel.kind, "unit": channel.unit}
        _add(SubElement(channels, "channel"), named | {"rail_low": low, "rail_high": high})
    return desc


def header_xml(header: Header, sample_format: str) -> str:
    """Write a stream's whole XML description, with nothing of the machine that it is on."""
    values = {
        "name": header.name,
        "type": header.kind or "EEG",
        "channel_count": str(len(header.channels)),
        "nominal_srate": str(header.rate_hz),
        "channel_format": sample_format,
        "source_id": header.source_id,
    }
    return info_xml(values, description(header))


def info_xml(values: Mapping[str, str], *more: Element) -> str:
    """Write an XML `info` document of these values and elements."""
    info = Element("info")
    _add(info, values)
    info.extend(more)
    return '<?xml version="1.0"?>' + tostring(info, encoding="unicode")


def _add(parent: Element, values: Mapping[str, str]) -> None:
    for tag, text in values.items():
        if text:
            SubElement(parent, tag).text = _NOT_IN_XML.sub("", text)


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _channel(item: Element) -> Channel:
    try:
        rails = float(_text(item, "rail_low")), float(_text(item, "rail_high"))
    except ValueError:
        rails = None
    label = _text(item, "label") or _text(item, "name")
    return Channel(label, _text(item, "type"), _text(item, "unit"), rails)
