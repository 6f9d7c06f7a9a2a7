"""`rtphi connect`: send a headset as an LSL stream."""

import argparse
import json
import os
import sys
import threading
from contextlib import closing, suppress
from dataclasses import asdict

from rtphi.cli.monitoring import set_reach, stop_signals, tell
from rtphi.cli.options import Commands, add_network_options, positive, stated_settings


def register(commands: Commands) -> None:
    about = "Send a headset as an LSL stream. With no device, list them and the serial ports."
    parser = commands.add_parser("connect", help=about, description=about)
    parser.add_argument(
        "device", nargs="?", metavar="DEVICE", help="Such as muse, cyton or mind-monitor."
    )
    parser.add_argument(
        "--port",
        default="",
        help="A board's serial port, by default the only one; Mind Monitor's UDP port, by default "
        "5000; a network board's local port.",
    )
    parser.add_argument(
        "--channels", metavar="A,B,...", help="The sites of its inputs, in order; _ drops one."
    )
    parser.add_argument("--name", default="", help="The stream's name; by default the device's.")
    parser.add_argument("--seconds", type=positive, metavar="N", help="Stop after N s of signal.")
    parser.add_argument("--wait", action="store_true", help="Wait for a device that is not there.")
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="A parameter of BrainFlow's, such as serial_number or ip_address. May be repeated.",
    )
    # For the window: news as lines of JSON on stdout, and an end when stdin closes.
    parser.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    add_network_options(parser, peers=False)
    parser.set_defaults(run=run, monitors=True, json=False)


def run(args: argparse.Namespace) -> None:
    if args.device is None:
        _list_devices()
        return
    sites = stated_settings(args).channels
    set_reach(args)
    from rtphi.bridge.bridge import Bridge, Request
    from rtphi.bridge.devices import find_device

    device = find_device(args.device)
    request = Request(device, args.port, sites, args.name, dict(args.option), args.local)
    with stop_signals() as stop, closing(Bridge(request)) as bridge:

        def report(state: str, message: str) -> None:
            if args.supervised:
                news = {"state": state, "message": message, "stream": asdict(bridge.stream)}
                print(json.dumps(news), flush=True)
            else:
                tell(message + (" Ctrl-C stops." if state == "opening" else ""))

        if args.supervised:
            threading.Thread(target=_stop_with_stdin, args=(stop,), daemon=True).start()
        bridge.run(stop, report, seconds=args.seconds, wait=args.wait)
        tell(bridge.outcome())


def _option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"give NAME=VALUE, such as timeout=20, not {text!r}")
    return name.strip(), value.strip()


def _stop_with_stdin(stop: threading.Event) -> None:
    with suppress(OSError):
        os.read(sys.stdin.fileno(), 1)
    stop.set()


def _list_devices() -> None:
    from rtphi.bridge.devices import available_devices
    from rtphi.bridge.ports import serial_ports

    devices, problem = available_devices()
    rows = [("DEVICE", "Headset", "Link", "Channels", "Hz", "Checked")]
    for it in devices:
        link, checked = it.traits.link.value, it.traits.checked.value
        rows.append((it.name, it.model, link, str(len(it.labels)), f"{it.rate_hz:g}", checked))
    for row in rows:
        print("{:<26} {:<38} {:<14} {:>8} {:>5}  {}".format(*row))
    print("\nNo real headset has been tried.")
    if problem:
        print(f"With BrainFlow: Muse, OpenBCI, Unicorn, BrainBit, Crown and many more.\n{problem}")
        return
    ports = serial_ports()
    print("\nSerial ports:" if ports else "\nSerial ports: none on USB. Is the dongle plugged in?")
    for port, description in ports.items():
        print(f"  {port}  {description}")
    print("\nFor example: rtphi connect cyton --port", next(iter(ports), "PORT"))
