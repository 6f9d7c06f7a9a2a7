"""liblsl is never handed these configurations here, so that nothing can leave this machine."""

from pathlib import Path

import pylsl
import pytest

from rtphi import InputError, SettingsError, live
from rtphi.sources.lsl import network
from tests.support.lsl import Imitation
from tests.support.sessions import LOOPBACK


@pytest.fixture
def handed(monkeypatch, tmp_path):
    contents = []
    monkeypatch.setattr(pylsl, "set_config_content", contents.append)
    monkeypatch.setattr(network, "_content", None)
    monkeypatch.chdir(tmp_path)
    return contents


def test_local_is_the_configuration_that_these_tests_run_under(handed, monkeypatch):
    monkeypatch.delenv("LSLAPICFG")
    assert not network.is_confined()
    network.configure(local=True)
    assert set(handed[0].splitlines()) ^ set(LOOPBACK.splitlines()) == {"level = -2", "level = -3"}
    assert network.is_confined()
    with pytest.raises(InputError, match="once for a process"):
        network.configure(peers=["127.0.0.1"])


def test_each_worker_of_these_tests_is_confined_and_in_a_session_of_its_own():
    assert network.is_confined()
    sender = Imitation()
    assert sender.outlet.get_info().session_id() != "default"


def test_a_peer_is_added_to_the_users_own_file(handed, monkeypatch):
    monkeypatch.delenv("LSLAPICFG")
    Path("lsl_api.cfg").write_text("; ours\n[lab]\nKnownPeers = {localhost}\nSessionID = Lab2\n")
    network.configure(peers=["127.0.0.1"])
    assert "[lab]\nKnownPeers = {localhost, 127.0.0.1}\nSessionID = Lab2\n" in handed[0]
    assert not network.is_confined()


def test_one_peer_may_be_given_as_text(monkeypatch):
    asked = []
    monkeypatch.setattr("rtphi.api.monitor.configure", lambda _, peers: asked.extend(peers))
    with live("nobody", peers="127.0.0.1"):
        assert asked == ["127.0.0.1"]


def test_lslapicfg_wins_and_must_be_a_file(handed, monkeypatch):
    assert network.configure(local=True) == ""
    assert "LSLAPICFG" in network.configure(peers=["127.0.0.1"])
    assert handed == []
    monkeypatch.setenv("LSLAPICFG", "absent.cfg")
    with pytest.raises(InputError, match="no file"):
        network.configure(local=True)


@pytest.mark.parametrize(("local", "peer"), [(True, "127.0.0.1"), (False, "a, b"), (False, "")])
def test_senseless_peers_are_refused(handed, local, peer):
    with pytest.raises(SettingsError, match="--peer"):
        network.configure(local, [peer])


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        ("# ours\n", "", "line 1 is no comment"),
        ("\ufeff", "", "line 1 has a byte-order mark"),
        ("", "IPv6 = disable\n", "line 12 repeats IPv6"),
        ("", "BasePort =\n", "line 12 is neither"),
        ("[ports]\nIPv6 = off\n", "", "line 2 needs one of"),
    ],
)
def test_a_file_that_lsl_would_ignore_is_refused_with_its_line(
    handed, monkeypatch, before, after, said
):
    text = before + LOOPBACK + after
    Path("broken.cfg").write_text(text, encoding="utf-8")
    monkeypatch.setenv("LSLAPICFG", "broken.cfg")
    assert not network.is_confined()
    with pytest.raises(InputError, match=said):
        network.configure(local=True)
