"""Edits a protocol, and shows what each choice would do with the signal just seen."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt5 import sip
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QDialog, QFrame, QScrollArea, QWidget

from rtphi.common.words import joined
from rtphi.errors import InputError
from rtphi.measures.user import UserMeasure
from rtphi.protocols.figures import figure_of
from rtphi.protocols.protocol import FORMAT, Protocol
from rtphi.protocols.protocol_file import save_protocol
from rtphi.results.frame import Frame
from rtphi.storage.toml_file import read_toml
from rtphi.training.preview import lag_of, preview
from rtphi_gui import theme
from rtphi_gui.background import LatestJob
from rtphi_gui.dialogs.asking import ask_to_save
from rtphi_gui.layouts import column_layout, row_layout
from rtphi_gui.text import paragraph
from rtphi_gui.training.fields import plain_button
from rtphi_gui.training.protocol_form import ProtocolForm
from rtphi_gui.training.site_offer import SiteOffer
from rtphi_gui.window import MainWindow

_SEEN_S = 30
_TYPING_MS, _AGAIN_MS = 200, 5000
_EDITED = "-edited"
_FIELDS = {
    "delay_s": "filter delay",
    "band_hz": "a band",
    "around_peak_hz": "a band from the peak",
    'give block 1 kind = "baseline"': "make the first block a baseline",
    'a block with kind = "feedback"': "a feedback block",
}


class Outlook(NamedTuple):
    """The editor's preview in words: the lag and reward rate, their details, or a problem."""

    headline: str = ""
    detail: str = ""
    problem: str = ""


class ProtocolEditor(QDialog):
    """A dialog that edits and previews a protocol, and passes the result to `use`.

    A protocol that this headset cannot run may still be saved.
    """

    def __init__(
        self,
        parent: QWidget,
        window: MainWindow,
        protocol: Protocol,
        use: Callable[[Protocol], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Protocol")
        self.setStyleSheet(theme.CONTROLS)
        self._history = window.dashboard.history
        self.job = LatestJob(window.background)
        self._measures = window.monitor.measures if window.monitor else ()
        self._named = protocol
        self._use = use
        self.form = ProtocolForm(protocol, self._measures)
        self.offer = SiteOffer()
        self.headline = paragraph(color=theme.ACCENT)
        self.detail = paragraph(color=theme.MUTED)
        self.headline.setFont(theme.font(self.font(), 1.3, bold=True))
        self.problem = paragraph(color=theme.DANGER)
        self.saved = paragraph(color=theme.MUTED)
        self.confirm = plain_button("Use", self._finish)
        self.confirm.setProperty("primary", True)
        self._arrange()
        self._edits = 0
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._preview)
        self.form.changed.connect(self._take_edit)
        self.offer.taken.connect(self.form.fill)
        self._take_edit()

    def _arrange(self) -> None:
        scroll = QScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        save = plain_button("Save as…", self._ask_to_save)
        cancel = plain_button("Cancel", self.reject)
        buttons = row_layout(save, (self.saved, 1), cancel, self.confirm)
        preview = self.headline, self.detail, self.offer, self.problem
        column_layout((scroll, 1), *preview, buttons, within=self)
        self.resize(960, 600)

    def protocol(self) -> Protocol:
        """Build the protocol, named "…-edited" if it changed. Raise `SettingsError` if invalid."""
        named = self._named
        protocol = replace(self.form.protocol(), name=named.name)
        stem = named.name if protocol.measure == named.measure else protocol.measure
        edited = stem.removesuffix(_EDITED) + _EDITED
        return protocol if protocol == named else replace(protocol, name=edited)

    def save(self, path: Path) -> None:
        try:
            protocol = replace(self.protocol(), name=path.stem)
            if path.exists() and "measure" not in read_toml(path, FORMAT):
                raise InputError(
                    f"{path.name} is no protocol, and is not overwritten. Choose another name."
                )
            save_protocol(path, protocol)
        except InputError as error:
            self.saved.setText(f"Not saved. {_in_fields(error)}")
        else:
            self._named = protocol
            self.saved.setText(f"Saved {path.name} in {path.parent}")

    def _ask_to_save(self) -> None:
        ask_to_save(self, "protocol.toml", "Protocol (*.toml)", self.save)

    def _finish(self) -> None:
        try:
            protocol = self.protocol()
        except InputError as error:
            self._show(self._edits, Outlook(problem=_in_fields(error)))
        else:
            self._use(protocol)
            self.accept()

    def _take_edit(self) -> None:
        self._edits += 1
        self._show(self._edits, Outlook("Trying it…", " "))
        self.saved.clear()
        self._timer.start(_TYPING_MS)

    def _preview(self) -> None:
        frames = list(self._history.last(_SEEN_S))
        show = partial(self._show, self._edits)
        try:
            protocol = self.protocol()
        except InputError as error:
            self.offer.hide()
            return show(Outlook(problem=_in_fields(error)))
        if self.offer.check(protocol, frames[-1].setup.electrodes if frames else None):
            return show(Outlook())
        return self.job.run(partial(_outlook, protocol, frames, self._measures), show)

    def _show(self, edits: int, outlook: Outlook) -> None:
        if not sip.isdeleted(self) and edits == self._edits:
            for label, text in zip(
                (self.headline, self.detail, self.problem), outlook, strict=True
            ):
                label.setText(text)
                label.setVisible(bool(text))
            self._timer.start(_AGAIN_MS)


def _outlook(
    protocol: Protocol, frames: Sequence[Frame], measures: Sequence[UserMeasure]
) -> Outlook:
    if not frames:
        return Outlook("Waiting for signal.")
    try:
        lag_s, fidelity = lag_of(protocol, frames[-1].setup, measures)
        seen = preview(protocol, frames, measures)
    except InputError as error:
        return Outlook(problem=_in_fields(error))
    lag = f"Lag {lag_s:.2f} s"
    if fidelity is not None:
        lag += f"  ·  follows the band at r = {fidelity:.2f}"
    if not seen:
        return Outlook(lag, "Too little of the signal just seen is usable for a reward rate.")
    figure = figure_of(protocol, measures)
    detail = (
        f"Of the {seen.usable_s:.0f} s of usable signal just seen, which also stood in for the "
        f"baseline. The value's median was {figure.text(seen.median)}."
    )
    if shares := [f"{share:.0%}" for share in seen.inhibited_fractions]:
        detail += f" Inhibited for {joined(shares)}."
    if protocol.follows_peak:
        peak_hz = seen.alpha_peak_hz
        detail += (
            f" The alpha peak was at {peak_hz:.1f} Hz." if peak_hz else " No alpha peak showed."
        )
    if fidelity is not None:
        detail += " Lag and r hold for typical resting EEG. A longer filter delay raises r."
    return Outlook(f"{lag}  ·  rewards {seen.reward_fraction:.0%} of the time", detail)


def _in_fields(error: InputError) -> str:
    """Reword an error with the form's labels in place of a protocol file's keys."""
    text = re.sub("|".join(_FIELDS), lambda key: _FIELDS[key[0]], str(error))
    return text[:1].upper() + text[1:]
