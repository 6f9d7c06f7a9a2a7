import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi import InputError, Settings, SettingsError
from rtphi.cli.main import build_parser
from rtphi.cli.options import stated_settings
from rtphi.settings import RULES
from rtphi.storage.settings_file import load_settings, save_settings


def test_values_may_be_given_as_typed():
    typed = {"reject_uv": "OFF", "alpha_hz": "8 - 13", "channels": "O1, _", "units": "µv"}
    assert Settings().changed(typed) == Settings(
        reject_uv=None, alpha_hz=(8, 13), channels=("O1", "_"), units="uV"
    )


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"epsilon": 0}, "epsilon cannot be 0: give a number from"),
        ({"reject_uv": "nan"}, "or off"),
        ({"theta_hz": (8, 4)}, "a low and a high edge"),
        ({"theta_hz": (4, 9)}, "overlaps"),
        ({"wavelet_count": 50.5}, "whole number"),
        ({"route_left": "O1,o1,C3"}, "different sites"),
        ({"units": "kV"}, "uV, mV, V"),
        ({"epsilom": 1}, "Did you mean epsilon"),
    ],
)
def test_a_senseless_setting_is_named_with_what_is_allowed(values, said):
    with pytest.raises(SettingsError, match=said):
        Settings().changed(values)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3),
)


@given(ANYTHING)
def test_any_value_is_refused_or_survives_a_round_trip(value):
    for name in RULES:
        try:
            settings = Settings().changed({name: value})
        except SettingsError as error:
            assert name in str(error)
        else:
            assert Settings(**settings.to_dict()) == settings


def test_saved_settings_load(tmp_path):
    save_settings(tmp_path / "s.toml", Settings.preset("pci-table"))
    assert load_settings(tmp_path / "s.toml", Settings()) == Settings.preset("pci-table")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_format_1_loads_as_editors_save_it(tmp_path, encoding):
    text = 'format = 1\r\nreject_uv = "off"\r\nalpha_hz = [8, 13]\r\nunits = "µV"\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    expected = Settings(reject_uv=None, alpha_hz=(8, 13), units="uV")
    assert load_settings(tmp_path / "s.toml", Settings()) == expected


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "Cannot read"),
        (b"a = ", "not valid TOML"),
        (b"format = 2", "Upgrade"),
        (b'format = "1"', "format cannot be '1'. Write a whole number with no quotes"),
        (b"format = true", "format cannot be True"),
        pytest.param(b"a = " + b"[" * 5000 + b"]" * 5000, "nested too deeply", id="arrays"),
        pytest.param(b"epsilon" + b".a" * 5000 + b" = 1", "nested too deeply", id="tables"),
        (b"#\xb5", "UTF-8"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, said):
    if content is not None:
        (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=said):
        load_settings(tmp_path / "s.toml", Settings())


def test_flags_override_the_file_and_the_file_the_preset(tmp_path):
    (tmp_path / "s.toml").write_text("epsilon = 0.2\nreject_uv = 80")
    words = ["analyze", "x", "--preset", "pci-table", "--config", str(tmp_path / "s.toml")]
    settings = stated_settings(
        build_parser().parse_args([*words, "--reject", "70", "--set", "laplacian=false"])
    )
    assert (settings.reference, settings.epsilon, settings.reject_uv) == ("none", 0.2, 70)
    assert not settings.laplacian


def test_a_saved_file_states_every_setting_but_its_blanks_about_the_source(tmp_path):
    save_settings(tmp_path / "s.toml", Settings(units="mV"))
    loaded = load_settings(tmp_path / "s.toml", Settings())
    assert RULES.keys() - loaded.stated == {"channels", "scale_uv", "rate_hz"}


def test_what_was_stated_reaches_another_process():
    assert pickle.loads(pickle.dumps(Settings(epsilon=0.01))).stated == {"epsilon"}


def test_auto_in_any_case_stands_for_a_lists_default():
    assert Settings(channels="AUTO", pci_sites="Auto") == Settings()
