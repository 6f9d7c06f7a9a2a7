"""Where tests and benchmarks find the real recordings, which are not part of the project."""

import os
from pathlib import Path

REAL_DATA = Path(os.environ.get("RTPHI_DATA") or Path(__file__).parents[3] / "shared" / "data")
