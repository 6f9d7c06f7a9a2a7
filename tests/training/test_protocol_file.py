from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rtphi import InputError, Settings, SettingsError
from rtphi.protocols.protocol import Percentile
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol, protocol_from, save_protocol
from tests.support.training import protocol_file

FEEDBACK = {"kind": "feedback", "seconds": 5}
AMPLITUDE = {"measure": "amplitude", "band_hz": [8, 12]}
FIXED = {"reward": {"rule": "threshold", "value": 5}, "blocks": [FEEDBACK]}
MUSCLE = {"band_hz": [22, 36]}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_protocol_comes_back_from_its_stored_form_and_its_file(tmp_path, name):
    protocol = load_protocol(name)
    assert [block.kind for block in protocol.blocks] == ["baseline", "feedback"]
    assert protocol_from(protocol.to_dict()) == protocol
    protocol = replace(protocol, name="mine", description='µ "and"\n\\ <b>')
    save_protocol(tmp_path / "mine.toml", protocol)
    assert load_protocol(tmp_path / "mine.toml") == protocol


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"measure": "beta"}, "measure cannot be 'beta': give one of theta_hz, .*, phi_"),
        ({"measure": None}, "measure is missing: give one of"),
        ({"direction": "left"}, "direction cannot be 'left': give one of up, down"),
        ({"smoothing": 1}, "no key 'smoothing'. Did you mean smoothing_s"),
        ({"smoothing_s": float("nan")}, "smoothing_s cannot be nan: give a number from 0 to 30"),
        ({"sound": "yes"}, "sound cannot be 'yes': give true or false"),
        ({"channels": []}, "channels cannot be"),
        ({"measure": "convergence", "channels": ["Oz", "Pz"]}, "3 to 16 different sites"),
        ({"reward": {"rule": "best"}}, "one of threshold, zscore, percentile"),
        ({"reward": {"rule": "percentile", "rate": 60}}, "rate in .reward. cannot be 60"),
        ({"reward": {"rule": "threshold", "z": 1}}, "The keys are rule, value"),
        (
            {"measure": "phi_fraction", "reward": {"rule": "threshold", "value": 20}},
            "a number from 0 to 1",
        ),
        ({"blocks": [FEEDBACK]}, "zscore needs a baseline"),
        ({"blocks": [{"kind": "baseline", "seconds": 5}]}, "has no feedback"),
        ({"blocks": [FEEDBACK, {"kind": "nap", "seconds": 1}]}, "kind in block 2.*baseline, fee"),
        ({"blocks": [FEEDBACK | {"seconds": True}]}, "seconds in block 1 cannot be True"),
        ({"settings": {"ratio_rolling_s": 0}}, "ratio_rolling_s cannot be 0"),
        ({"measure": "amplitude"}, "band_hz and around_peak_hz are both missing"),
        ({"band_hz": [8, 12]}, 'band_hz needs measure = "amplitude"'),
        ({"delay_s": 0.1}, "delay_s needs"),
        (AMPLITUDE | {"band_hz": [12, 8]}, r"cannot be .12, 8.: give .low, high., 1 Hz or more"),
        (AMPLITUDE | {"band_hz": [8, float("nan")]}, "band_hz cannot be"),
        (AMPLITUDE | {"delay_s": 100}, "delay_s cannot be 100: give a number from 0 to 1"),
        (AMPLITUDE | {"over": MUSCLE, "minus": MUSCLE}, "over and minus are both given"),
        ({"inhibit": [MUSCLE]}, "above_uv and z in inhibit 1 are both missing"),
        ({"inhibit": MUSCLE | {"z": 2}}, r"\[\[inhibit\]\] tables"),
        (FIXED | {"inhibit": [MUSCLE | {"z": 2}]}, "inhibit with z needs a baseline"),
        (FIXED | {"measure": "amplitude", "around_peak_hz": [0, 2]}, "peak needs a baseline"),
        ({"format": 2}, "Upgrade rtphi"),
    ],
)
def test_a_wrong_protocol_is_refused_by_its_key(tmp_path, change, words):
    with pytest.raises(SettingsError, match=f"mine.toml.*{words}"):
        load_protocol(protocol_file(tmp_path / "mine.toml", **change))


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(SettingsError, match="harmonic, phi, pci, convergence, alpha-peak"):
        load_protocol("harmonics")


KEYS = st.sampled_from(
    ["rule", "z", "rate", "kind", "seconds", "alpha_hz", "route_left", "band_hz"]
)
TOP_KEYS = ["measure", "channels", "reward", "settings", "blocks", "band_hz", "over", "inhibit"]
JUNK = st.recursive(
    st.booleans() | st.floats() | st.integers(-9, 9) | st.sampled_from(["", "zscore", "rest"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(st.sampled_from([{}, AMPLITUDE]), st.sampled_from(TOP_KEYS), JUNK)
def test_any_value_is_either_taken_whole_or_refused_in_words(tmp_path, base, key, value):
    try:
        protocol = load_protocol(protocol_file(tmp_path / "junk.toml", **base | {key: value}))
    except InputError as error:
        assert "junk.toml" in str(error)
    else:
        assert protocol_from(protocol.to_dict()) == protocol


def test_a_file_sets_the_rule_and_the_sites_of_pci(tmp_path):
    reward = {"rule": "percentile", "rate": 0.7}
    path = protocol_file(tmp_path / "p.toml", measure="pci", channels=["O1"], reward=reward)
    protocol = load_protocol(path)
    assert protocol.reward == Percentile(0.7, 30.0)
    assert protocol.applied_to(Settings()).pci_sites == ("O1",)


@pytest.mark.parametrize("span_s", [5, Settings().ratio_rolling_s])
def test_a_stated_setting_overrides_the_protocols(span_s):
    protocol, stated = load_protocol("harmonic"), Settings(ratio_rolling_s=span_s)
    assert protocol.yielding_to(Settings()).applied_to(Settings()).ratio_rolling_s == 2
    assert protocol.yielding_to(stated).applied_to(stated).ratio_rolling_s == span_s


def test_its_words_may_be_in_capitals(tmp_path):
    loaded = load_protocol(protocol_file(tmp_path / "p.toml", channels="AUTO", direction="Down"))
    assert (loaded.channels, loaded.direction) == ((), "down")
