"""`rtphi study --dask`, on a cluster of two workers on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest

from rtphi.cli.main import main
from rtphi.study import cluster
from tests.support.analysis import two_rhythms
from tests.support.measures import measure_file

ENDS_A_WORKER = """
import os
if "TEST_WORKER" in os.environ:
    try:
        os.remove({ticket!r})
        os._exit(1)
    except FileNotFoundError:
        pass
"""


@pytest.fixture
def client(tmp_path):
    """Its workers have another current folder than the study, and are not restarted."""
    from distributed import Client, LocalCluster

    local = LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, protocol="tcp://",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip
    words = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
    words += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    words += ["--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
    workers = [subprocess.Popen(words, env=os.environ | {"TEST_WORKER": "1"}) for _ in range(2)]
    try:
        with local, Client(local, set_as_default=False) as connected:
            connected.wait_for_workers(2, timeout=90)
            yield connected
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def test_a_cluster_gives_the_same_study_though_a_worker_ends(client, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["file,subject,condition", "absent.edf,p9,rest"]
    for number in range(6):
        signal = two_rhythms(number, 12, number % 2, channels=3)
        np.savetxt(f"{number}.csv", signal, "%.3f", ",", header="O1,Oz,O2", comments="")
        lines.append(f"{number}.csv,p{number // 2},{('rest', 'task')[number % 2]}")
    (tmp_path / "study.csv").write_text("\n".join(lines))
    (ticket := tmp_path / "ticket").touch()
    measure_file(own := tmp_path / "own.py", "return window_uv.std()")
    own.write_text(own.read_text() + ENDS_A_WORKER.format(ticket=str(ticket)))
    words = ["study", "study.csv", "--rate", "128", "--json", "--measures", "own.py"]
    assert main([*words, "--jobs", "1"]) == 0
    alone = capsys.readouterr().out
    assert len(json.loads(alone)["recordings"]) == 6
    words += ["--dask", client.scheduler.address]
    assert main(words) == 0
    assert capsys.readouterr().out == alone
    assert len(client.nthreads()) == 1

    ticket.touch()  # the last worker ends too, and the scheduler tries no task again
    client.cluster.scheduler.allowed_failures = 0
    assert main(words) == 1
    assert "The Dask cluster gave up" in capsys.readouterr().err
    monkeypatch.setattr(cluster, "ANSWER_S", 1.0)
    assert main(words) == 1
    assert "has no free worker" in capsys.readouterr().err


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_scheduler_that_does_not_answer_gives_one_line(
    tmp_path, capsys, monkeypatch, is_listening
):
    monkeypatch.setattr(cluster, "ANSWER_S", 0.3)
    (tmp_path / "study.csv").write_text("file\na.edf\n")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if is_listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        assert main(["study", str(tmp_path / "study.csv"), "--dask", address]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"No Dask scheduler answers at {address}." in line
