"""A board's motion and pulse, which BrainFlow gives as further presets, as streams of their own."""

import time
from dataclasses import dataclass, replace

from rtphi.bridge.child import EEG_PRESET
from rtphi.bridge.devices import SupportedHeadset
from rtphi.common.arrays import Floats
from rtphi.sources.base import Channel, Header
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.outlets import open_outlet

_AXES = {"accel_channels": "ACC", "gyro_channels": "GYRO", "magnetometer_channels": "MAG"}


@dataclass(frozen=True)
class _Sensor:
    name: str
    outlet: pylsl.StreamOutlet
    preset: int
    rows: list[int]
    stamp_row: int


class SensorStreams:
    """The streams that go beside the one that `eeg` describes. Their types say they are no EEG."""

    def __init__(self, device: SupportedHeadset, eeg: Header) -> None:
        self._sensors: list[_Sensor] = []
        for preset, layout in sorted(device.layouts().items()):
            motion = {
                row: Channel(f"{kind}_{axis}", kind)
                for key, kind in _AXES.items()
                for row, axis in zip(layout.get(key, ()), "XYZ", strict=False)
            }
            lights = layout.get("ppg_channels") or layout.get("optical_channels", ())
            pulse = {row: Channel(f"PPG{n}", "PPG") for n, row in enumerate(lights, 1)}
            for word, kind, channels in (("Motion", "Motion", motion), ("Pulse", "PPG", pulse)):
                if channels and preset != EEG_PRESET:
                    header = replace(
                        eeg,
                        name=f"{eeg.name} {word}",
                        rate_hz=layout["sampling_rate"],
                        channels=tuple(channels.values()),
                        kind=kind,
                        source_id=f"{eeg.source_id}-{word.lower()}",
                    )
                    outlet = open_outlet(header, "double64")
                    stamp_row = layout["timestamp_channel"]
                    self._sensors.append(
                        _Sensor(header.name, outlet, preset, list(channels), stamp_row)
                    )

    @property
    def names(self) -> list[str]:
        return [sensor.name for sensor in self._sensors]

    def push(self, preset: int, rows: Floats) -> None:
        """Send a preset's rows, with the driver's stamps moved from Unix time to LSL's clock."""
        offset_s = pylsl.local_clock() - time.time()
        for sensor in self._sensors:
            if sensor.preset == preset:
                stamps = rows[sensor.stamp_row] + offset_s
                sensor.outlet.push_chunk(rows[sensor.rows].T.copy(), stamps.tolist())

    def close(self) -> None:
        """End the streams."""
        self._sensors.clear()
