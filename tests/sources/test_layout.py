"""Labels and devices, as senders really give them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi.errors import InputError, SettingsError
from rtphi.settings import Settings
from rtphi.sources.base import Channel, Header
from rtphi.sources.layout import settle
from rtphi.sources.remembered import forget, remember, remembered_settings
from rtphi.storage.toml_file import user_folder
from tests.support.files import CYTON, EPOC, MUSE, UNICORN, header


def settled(source, **stated):
    return settle(source, Settings(**stated))


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *[("EEG Fp1-REF", "Fp1"), ("Fc5.", "FC5"), ("Cz..", "Cz"), ("EEG.AF3", "AF3")],
        *[("FP1", "Fp1"), ("T3", "T7"), ("T6", "P8"), ("RAW_TP9", "TP9"), ("F4-A1", "F4")],
        *[("EEG C3-LE", "C3"), ("C3:M2", "C3"), ("O1 (µV)", "O1"), ("eeg_pz", "Pz")],
        *[("EEGO2", "O2"), (" Oz\0\0", "Oz"), ("EEG A1-REF", "A1"), ("raw tp10", "TP10")],
        *[("C4M1", "C4"), ("Ch3 (O1)", "O1")],
    ],
)
def test_a_label_gets_its_standard_name(label, name):
    layout = settled(header([label]))
    assert (layout.names, layout.located, layout.warnings) == ((name,), True, ())


@pytest.mark.parametrize(
    "label",
    [
        *("ECG", "EEG EKG1-REF", "HEOG", "EOG horizontal", "EMG chin", "Right AUX", "ACC_X"),
        *("COUNTER", "CQ_AF3", "GYROX", "Alpha_TP9", "HSI_TP9", "POW.AF3.Theta", "Trig1", "Status"),
        *("EEG A2-A1", "Secondary Timestamp", "STI 014", "SampleCounter", "EEG ROC-REF"),
    ],
)
def test_what_is_not_eeg_is_ignored_and_listed(label):
    layout = settled(header(["O1", label, "O2"]))
    assert (layout.names, layout.picks, layout.ignored) == (("O1", "O2"), (0, 2), (label,))
    assert not layout.warnings


SENDERS = {
    "muse-lsl": (header([*MUSE, "Right AUX"], "Muse"), MUSE, "Muse"),
    "BlueMuse": (
        header([*MUSE, "Secondary Timestamp"], "Muse-1A2B (00:55) EEG", source_id="BlueMuse"),
        MUSE,
        "Muse",
    ),
    "EmotivPRO": (
        header(
            ["Timestamp", "Counter", "Interpolate", *EPOC, "HardwareMarker", "Markers"],
            "EmotivDataStream-EEG",
        ),
        EPOC,
        "Emotiv",
    ),
    "Brain Products": (
        header([*CYTON, "AUX_1", "ACC_X", "SampleCounter", "DeviceTrigger"], "LiveAmpSN-0542"),
        CYTON,
        "Brain Products",
    ),
    "Unicorn": (header([""] * 17, "UN-2019.05.51", kind="Data"), UNICORN, "Unicorn"),
    "Unicorn, renamed": (header([""] * 17, "left desk", kind="Data"), UNICORN, "Unicorn"),
    "MNE-LSL": (
        Header("MNE-LSL-Player", 256, (Channel("Oz", "eeg", "0"), Channel("X", "stim")), kind=""),
        ("Oz",),
        "",
    ),
}


@pytest.mark.parametrize(("source", "names", "device"), SENDERS.values(), ids=SENDERS)
def test_each_sender_gives_its_eeg(source, names, device):
    layout = settled(source)
    assert (layout.names, layout.device, layout.located) == (names, device, True)
    assert len(layout.ignored) == len(source.channels) - len(names)


def test_a_unicorns_sites_are_named_as_a_guess():
    layout = settled(SENDERS["Unicorn"][0])
    assert layout.picks == tuple(range(8))
    assert "taken as a Unicorn's Fz" in layout.warnings[0]


@pytest.mark.parametrize(("banks", "size"), [("AB", 32), ("ABCDEFGHI", 8), ("C", 8), ("A", 16)])
def test_labels_in_banks_have_no_positions(banks, size):
    labels = [f"{bank}{n + 1}" for bank in banks for n in range(size)]
    layout = settled(header(["Trig1", *labels, "EX1", "AUX1"], "BioSemi"))
    assert (layout.names, layout.located) == (tuple(labels), False)
    assert any("banks" in warning for warning in layout.warnings)


def test_a_clinical_cap_with_spare_inputs_is_not_banks():
    sites = ["FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3", "T4"]
    labels = [f"EEG {x}-REF" for x in (*sites, "T5", "T6", "CZ", "T1", "T2", "31", "32")]
    layout = settled(header(labels))
    assert (len(layout.names), layout.located) == (17, True)
    assert "Left out" in layout.warnings[0]


def test_a_numbered_net_keeps_every_electrode():
    layout = settled(header([*(f"E{n}" for n in range(1, 129)), "Cz"]))
    assert len(layout.names) == 129


def test_an_unlabelled_cyton_is_offered_its_sites():
    source = header([""] * 8, "obci_eeg1")
    layout = settled(source)
    assert (layout.names[0], layout.located, layout.offered) == ("Ch1", False, CYTON)
    assert "--channels Fp1,Fp2,C3,C4,P7,P8,O1,O2" in layout.warnings[0]
    taken = settled(source, channels=layout.offered)
    assert (taken.names, taken.located, taken.warnings) == (CYTON, True, ())


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (header([""] * 125, "obci_eeg2"), "FFT"),
        (header([""] * 5, "obci_eeg3"), "band powers"),
        (header(["X", "Y", "Z"], "Muse", kind="GYRO"), "type is GYRO"),
        (header(EPOC, "EmotivDataStream-EEG-Quality", kind="EEG-Quality"), "not EEG"),
        (header([""], kind="Markers", rate_hz=0), "not EEG"),
        (header(["ECG", "EMG"]), "its channels are ECG, EMG"),
        (header(MUSE, rate_hz=0), "no regular sampling rate"),
        (header(MUSE, rate_hz=63), "too slow"),
        (header(MUSE, rate_hz=20_001), "up to 20000 Hz"),
        (header([""] * 513), "up to 512"),
        (header([""] * 60_000), "up to 512"),
    ],
)
def test_refusals_name_the_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        settled(source)


def test_the_limits_themselves_are_taken():
    assert len(settled(header([""] * 512, rate_hz=20_000)).names) == 512
    assert settled(header(MUSE, rate_hz=0), rate_hz=64).rate_hz == 64


def test_duplicates_and_missing_labels_are_kept_without_a_position():
    layout = settled(header(["O1", "o1", "Pz", ""]))
    assert layout.names == ("O1", "O1 #2", "Pz", "Ch4")
    assert "Ch4" in layout.warnings[0]
    assert "O1 #2" in layout.warnings[1]


def test_stated_names_cover_every_channel_or_the_eeg():
    source = header(["Counter", "a", "b", "c"])
    assert settled(source, channels="_,o1,_,left").names == ("O1", "left")
    assert settled(source, channels="O1,_,T3").picks == (1, 3)
    assert settled(header([""] * 5), channels="O1,O2").ignored == ("Ch3", "Ch4", "Ch5")


@pytest.mark.parametrize("names", ["O1,O2", "A,B,C,D,E", "_,_,_,_"])
def test_a_list_that_does_not_fit_renames_nothing(names):
    with pytest.raises(SettingsError, match="--channels"):
        settled(header(MUSE), channels=names)


@given(st.lists(st.text(max_size=12) | st.sampled_from([*CYTON, "A9", "ECG", ""]), max_size=12))
def test_any_labels_give_unique_printable_names_or_a_refusal(labels):
    try:
        layout = settled(header(labels))
    except InputError:
        return
    assert len({name.casefold() for name in layout.names}) == len(layout.picks)
    assert len(layout.picks) + len(layout.ignored) == len(labels)
    assert all(name and name.isprintable() for name in layout.names + layout.ignored)


def test_a_device_is_remembered_until_it_is_forgotten():
    source = header([""] * 8, "obci_eeg1", source_id="one start")
    remember(source, Settings(channels=CYTON, units="mV", epsilon=0.5))
    again = header([""] * 8, "obci_eeg1", source_id="another")
    assert remembered_settings(again, Settings()) == Settings(channels=CYTON, units="mV")
    assert remembered_settings(again, Settings(units="V")).units == "V"
    assert remembered_settings(header([""] * 16, "obci_eeg1"), Settings()) == Settings()
    forget(source)
    assert remembered_settings(again, Settings()) == Settings()


def test_a_spoilt_memory_says_which_file_to_delete():
    remember(header(MUSE), Settings(units="V"))
    (path,) = (user_folder() / "devices").iterdir()
    path.write_text("units = 'furlongs'")
    with pytest.raises(InputError, match=f"delete .*{path.name}"):
        remembered_settings(header(MUSE), Settings())
