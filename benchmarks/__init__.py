"""Benchmarks. `python -m benchmarks` runs them."""

import os
from pathlib import Path

# Read once by liblsl and by BLAS, and inherited by every child: LSL stays on this machine, and
# both sides of a comparison get one core.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests" / "support" / "loopback.cfg")
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
