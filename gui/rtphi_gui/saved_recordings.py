"""What follows a recording: where it is, and its review, its report and its export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from rtphi.runtime.pipeline import source_settings
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.banner import Banner
from rtphi_gui.dialogs.asking import ask_to_save, present
from rtphi_gui.followed_run import FollowedRun

if TYPE_CHECKING:
    from rtphi.outputs.bids import BidsPlace

Offers = dict[str, Callable[[], object]]
"""What can be done with a recording, by the words for it."""

_FORMATS = "EDF (*.edf);;MNE FIF (*.fif);;BrainVision (*.vhdr)"


class SavedRecordings(QObject):
    """Announces each finished recording in a banner that offers its review, report and export."""

    review = pyqtSignal(Path)
    report = pyqtSignal(Path)
    busy = pyqtSignal(str)
    """Carries a message about the work in progress, or an empty one once it is over."""
    saved = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, parent: QWidget, background: BackgroundJobs, banner: Banner) -> None:
        super().__init__(parent)
        self._parent = parent
        self._background = background
        self._banner = banner
        self._told: set[Path] = set()
        self._offering = LatestJob(background, self.failed.emit)
        self._data_set: Path | None = None

    def look(self, run: FollowedRun) -> None:
        """Announce each of the run's recordings that has been closed since the last call."""
        for path, offers in self.take_new(run):
            self._banner.tell(f"The recording is saved as {path.absolute()}", offers)

    def take_new(self, run: FollowedRun) -> list[tuple[Path, Offers]]:
        """Give the run's recordings that have not been announced, for the caller to announce.

        Nothing is offered for a blinded run, whose measures and rewards are all in its file.
        """
        new = [path for path in run.monitor.recordings if path not in self._told]
        self._told.update(new)
        return [(path, {} if run.is_blinded else self._offers(path)) for path in new]

    def _offers(self, path: Path) -> Offers:
        return {
            "Review": partial(self.review.emit, path),
            "Save its report…": partial(self.report.emit, path),
            "Export…": partial(self._ask_to_export, path),
            "Export to BIDS…": partial(self._ask_for_place, path),
        }

    def _ask_to_export(self, path: Path) -> None:
        ask_to_save(self._parent, f"{path.stem}.edf", _FORMATS, partial(self.export, path))

    def _ask_for_place(self, path: Path) -> None:
        """Ask where in a BIDS data set the recording goes, and offer its own names."""

        def offer() -> "BidsPlace":
            from rtphi.outputs.bids import BidsPlace

            with open_recording(path, Settings()) as recording:
                root = self._data_set or path.absolute().parent / "bids"
                return BidsPlace(root).filled_from(recording)

        def ask(offered: "BidsPlace") -> None:
            from rtphi_gui.dialogs.bids import BidsDialog

            if not self._offering.is_out:  # as it is after a double click
                present(BidsDialog(self._parent, offered, partial(self.export, path)))

        self._offering.run(offer, ask)

    def export(self, path: Path, target: "Path | BidsPlace") -> None:
        file = target if isinstance(target, Path) else target.path

        def write() -> str:
            from rtphi.outputs.bids import export_bids
            from rtphi.outputs.export import export

            with open_recording(path, Settings()) as recording:
                settings = source_settings(recording.header, Settings())
                if isinstance(target, Path):
                    done = export(recording, settings, target, lambda _: None)
                else:
                    done = export_bids(recording, settings, target, lambda _: None)
                    self._data_set = target.root
            return " ".join([f"Saved {file.name} in {file.parent}.", *done.warnings])

        def end(signal: Callable[[str], None], news: object) -> None:
            self.busy.emit("")
            signal(str(news))

        self.busy.emit(f"Exporting {file.name}…")
        self._background.run(write, partial(end, self.saved.emit), partial(end, self.failed.emit))
