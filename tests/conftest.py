"""Confinement for every test and its child processes, and the way to the real recordings."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.real import REAL_DATA

# Set before liblsl, Qt or BLAS is loaded: each reads its environment once.
os.environ["LSLAPICFG"] = str(Path(__file__).parent / "support" / "loopback.cfg")
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_user_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RTPHI_HOME", str(tmp_path / "user-folder"))


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the public recordings are absent: set RTPHI_DATA to their folder")
    return REAL_DATA
