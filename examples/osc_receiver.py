"""React to a training in another program: python osc_receiver.py [PORT]

Start this, and then: rtphi train harmonic --demo --osc 127.0.0.1:9000
"""

import math
import sys
from contextlib import suppress

from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer


def on_feedback(address: str, value: float) -> None:
    if not math.isnan(value):  # NaN outside the feedback blocks
        print(f"{value:.3f} {'#' * round(40 * value)}", flush=True)


dispatcher = Dispatcher()
dispatcher.map("/rtphi/feedback", on_feedback)
port = int(sys.argv[1]) if len(sys.argv) > 1 else 9000
with BlockingOSCUDPServer(("127.0.0.1", port), dispatcher) as server, suppress(KeyboardInterrupt):
    print(f"Listening on 127.0.0.1:{server.server_address[1]}", flush=True)
    server.serve_forever()
