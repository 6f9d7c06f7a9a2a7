import numpy as np
import pytest
from PyQt5.QtWidgets import QFileDialog, QInputDialog

from rtphi import InputError
from rtphi.settings import RULES, Settings
from rtphi.sources.remembered import remember, remembered_settings
from rtphi.sources.simulator import Simulator
from rtphi.storage.settings_file import load_settings
from rtphi_gui.dialogs.channels import NAME, PLACE, ChannelDialog
from rtphi_gui.dialogs.settings import SettingsDialog
from tests.support.lsl import SITES, Imitation, eeg
from tests.support.window import choose_file


def write_cyton(path):
    top = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz"
    samples = eeg(8)
    counter, motion = np.arange(len(samples)) % 256, np.zeros((len(samples), 3))
    rows = np.column_stack([counter, samples, motion])
    np.savetxt(path, rows, "%.2f", ", ", header=top, comments="")
    return path


@pytest.mark.parametrize("settings", [Settings(), Settings.preset("pci-table")])
def test_every_setting_has_a_field_that_gives_it_back_unchanged(desk, settings):
    dialog = SettingsDialog(desk.window, settings, print)
    assert dialog.fields.keys() == RULES.keys()
    assert dialog.settings() == settings


def test_a_senseless_setting_is_named_and_changes_nothing(desk):
    desk.play_through(Simulator(channels=SITES, seconds=3))
    desk.press("Ctrl+,")
    dialog = desk.dialog(SettingsDialog)
    dialog.fields["epsilon"].setText("-1")
    desk.click_button(dialog, "Apply")
    assert dialog.problem.text().startswith("ε cannot be '-1'")
    assert dialog.fields["epsilon"].isVisible()

    dialog.fields["epsilon"].setText("0.1")
    dialog.fields["reference"].setText("<b>Cz</b>")
    desk.click_button(dialog, "Apply")
    assert "<b>Cz</b>" in dialog.problem.text()
    assert dialog.isVisible()
    assert desk.window.settings == Settings()


def test_a_preset_is_saved_and_loaded(desk, tmp_path):
    desk.click(desk.window.header.settings)
    dialog = desk.dialog(SettingsDialog)
    dialog.fields["units"].setText("mV")
    dialog.use_preset(Settings.preset("pci-table"))
    desk.click_button(dialog, "Save…")
    choose_file(desk.dialog(QFileDialog), tmp_path / "mine")
    saved = load_settings(tmp_path / "mine.toml", Settings())
    assert saved == Settings.preset("pci-table").changed({"units": "mV"})

    dialog.fill(Settings())
    desk.click_button(dialog, "Load…")
    choose_file(desk.dialog(QFileDialog), tmp_path / "mine.toml")
    desk.click_button(dialog, "Apply")
    assert desk.window.settings == saved


def test_a_known_layout_is_offered_from_the_warning_and_remembered(desk, tmp_path):
    desk.window.picker.open_file(write_cyton(tmp_path / "first.txt"))
    warning = desk.window.notices.warning
    desk.until(lambda: warning.isVisible() and "no position is known" in warning.label.text())
    desk.click(warning.offers[0])
    dialog = desk.dialog(ChannelDialog)
    assert f"“{dialog.offer.text()}”" in warning.label.text() and "Fp1" not in warning.label.text()
    rows = [row for row, name in enumerate(dialog.names()) if name != "_"]
    assert {dialog.cell(row, PLACE).text() for row in rows} == {"unknown"}
    desk.click(dialog.offer)
    dialog.cell(rows[0], NAME).setText("fpz")
    dialog.cell(rows[1], NAME).setText("")
    assert [dialog.cell(row, PLACE).text() for row in rows[:3]] == ["at Fpz", "left out", "at C3"]
    desk.click_button(dialog, "Apply")
    expected = ("Fpz", *SITES[2:])
    desk.until(lambda: desk.history and desk.history.latest.setup.channels == expected)

    desk.window.picker.open_file(write_cyton(tmp_path / "second.txt"))
    desk.until(lambda: "second" in desk.status.header.name and desk.status.layout)
    assert desk.status.layout.names == expected

    desk.window.commands.edit_channels()
    dialog = desk.dialog(ChannelDialog)
    desk.click(dialog.reset)
    desk.click_button(dialog, "Apply")
    desk.window.picker.open_file(tmp_path / "first.txt")
    desk.until(lambda: "first" in desk.status.header.name and desk.status.layout)
    assert len(desk.status.layout.names) == 8


def test_the_rate_of_a_bare_table_is_asked_for(desk, tmp_path):
    np.savetxt(tmp_path / "table.txt", eeg(4)[:, :2], "%.2f")
    desk.window.picker.open_file(tmp_path / "table.txt")
    dialog = desk.dialog(QInputDialog)
    assert not desk.window.notices.error.isVisible()
    assert "states no sampling rate" in dialog.labelText() and "--" not in dialog.labelText()
    dialog.setDoubleValue(250)
    dialog.accept()
    desk.until(lambda: "2 ch · 250 Hz" in desk.window.header.title.text())
    assert not desk.window.notices.error.isVisible()


def test_a_refused_stream_can_be_tried_anyway_and_mended(desk):
    amplifier = Imitation(rate_hz=10)

    def rows():
        listed = desk.window.picker.start_screen.rows
        return [row for row in listed if row.stream.name == amplifier.name]

    desk.until(rows)
    desk.click_button(rows()[0], "Try anyway")
    desk.until(desk.window.notices.error.isVisible)
    desk.click(desk.window.notices.error.offers[0])
    dialog = desk.dialog(ChannelDialog)
    dialog.rate.setText("250")
    desk.click_button(dialog, "Apply")
    assert dialog.problem.text() == ""
    amplifier.rate_hz = 250
    amplifier.send(eeg(8))
    desk.until(lambda: desk.history and not desk.window.notices.error.isVisible())
    assert desk.history.latest.setup.channels == SITES


def test_the_dialog_states_only_what_was_changed_in_it(desk):
    inherited = Settings().defaulting_to({"epsilon": 0.1, "reject_uv": 150})
    dialog = SettingsDialog(desk.window, inherited, print)
    dialog.fields["epsilon"].setText("0.01")
    assert dialog.settings() == Settings(reject_uv=150)
    assert dialog.settings().stated == {"epsilon"}


def test_a_refused_change_leaves_the_device_remembered(desk):
    header = Simulator(channels=SITES).header
    remember(header, Settings(units="mV"))

    def refuse(_):
        raise InputError("It does not fit.")

    dialog = ChannelDialog(desk.window, header, Settings(), (), refuse)
    dialog.accept()
    assert dialog.problem.text() == "It does not fit."
    assert remembered_settings(header, Settings()).units == "mV"


def test_the_scale_of_raw_counts_is_offered_by_its_control(desk, tmp_path):
    counts = eeg(8)[:, 6:] / 0.02235
    np.savetxt(tmp_path / "a.csv", counts, "%.0f", ",", header="fs = 250\nO1,O2", comments="")
    desk.window.picker.open_file(tmp_path / "a.csv")
    warning = desk.window.notices.warning
    desk.until(lambda: warning.isVisible() and "give “Scale”" in warning.label.text())
    desk.click(warning.offers[0])
    dialog = desk.dialog(ChannelDialog)
    dialog.scale.setText("0.02235")
    desk.click_button(dialog, "Apply")
    desk.until(lambda: desk.history and desk.history.latest and desk.history.latest.alpha_hz)
    assert desk.window.settings.scale_uv == 0.02235
