"""With --json, standard output holds the JSON and nothing else."""

import json
import subprocess
import sys

import numpy as np

from tests.support.files import eeg

PERSYST = (
    "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\n"
    "Calibration=0.1\nWaveformCount=2\nDataType=0\n[ChannelMap]\nO1=1\nO2=2\n[Patient]\nFirst=\n"
    "MI=\nLast=\nSex=\nHand=\nID=\nBirthDate=//\nTestDate=01/01/2020\nTestTime=10:00:00\n"
    "[Comments]\n"
)
TALKATIVE = """
import atexit, os, sys
import rtphi

atexit.register(sys.stdout.write, "at the end")

@rtphi.measure(window_s=1.0)
def loud(window_uv, rate_hz):
    sys.stdout.write("from Python")
    os.write(1, b"from C")
    return 1.0
"""


def test_whatever_a_reader_or_a_measure_prints_goes_to_standard_error(tmp_path):
    np.round(10 * eeg(2, 200, 6)).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.lay").write_text(PERSYST)
    (tmp_path / "loud.py").write_text(TALKATIVE)
    words = ["analyze", tmp_path / "a.lay", "--json", "--measures", tmp_path / "loud.py"]
    done = subprocess.run(
        [sys.executable, "-m", "rtphi", *words], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["source"]["samples"] == 1200
    assert all(text in done.stderr for text in ("from Python", "from C", "at the end"))
