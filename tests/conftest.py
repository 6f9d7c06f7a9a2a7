"""Confinement for every test and its child processes, and the way to the real recordings."""

import gc
import os
import sys
from tempfile import TemporaryDirectory

import pytest
from hypothesis import HealthCheck, settings

import benchmarks  # noqa: F401 - it sets LSLAPICFG on import, which must come before the session
from tests.support.real import REAL_DATA
from tests.support.sessions import new_session

pytest.register_assert_rewrite("tests.released.stored")

# Set before liblsl, Qt or BLAS is loaded: each reads its environment once.
# Each worker has its own LSL session, or a monitor would take the markers of parallel tests.
_LSL_FOLDER = TemporaryDirectory(prefix="rtphi-tests-")
os.environ.update(new_session(_LSL_FOLDER.name))
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Without cached bytecode, every worker and every child process compiles all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Tests hold thousands of frames, which the collector would otherwise walk again and again.
gc.set_threshold(20_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since a worker often waits for LSL or for a device."""
    return (yield) + 1


@pytest.fixture(autouse=True)
def _own_user_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RTPHI_HOME", str(tmp_path / "user-folder"))


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the public recordings are absent: set RTPHI_DATA to their folder")
    return REAL_DATA
