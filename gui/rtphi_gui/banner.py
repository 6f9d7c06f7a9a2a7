"""A strip across the window for what the user must see. It stays until it is dismissed."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, repeat

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame

from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.layouts import row_layout
from rtphi_gui.text import paragraph, tip

ALARM, WARNING, NEWS = ("#a32826", "white"), ("#33290f", "#f6d690"), ("#16383a", theme.TEXT)

_LONGEST = 600
_MOST_OFFERS = 4


class Banner(QFrame):
    """A coloured message with a Dismiss button and up to four action buttons."""

    def __init__(self, colors: tuple[str, str]) -> None:
        super().__init__()
        back, fore = colors
        self.setStyleSheet(
            f"Banner {{ background: {back}; border-radius: 6px }}"
            f"QLabel {{ color: {fore}; font-weight: {'bold' if colors == ALARM else 'normal'} }}"
            f"{theme.CONTROLS} QPushButton {{ padding: 2px 10px }}"
        )
        self.label = paragraph()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.offers = [button("", "") for _ in range(_MOST_OFFERS)]
        self.dismiss = button("Dismiss", "Hide this message (Esc).")
        self._acts: list[Callable[[], object]] = []
        row_layout((self.label, 1), *self.offers, self.dismiss, within=self, margins=(10, 4, 6, 4))
        for place, offer in enumerate(self.offers):
            offer.clicked.connect(partial(self._act, place))
        self.dismiss.clicked.connect(self.hide)
        self.hide()

    def _act(self, place: int) -> None:
        self._acts[place]()

    def tell(self, text: str, offers: Mapping[str, Callable[[], object]] | None = None) -> None:
        """Show `text`, or hide if it is empty. `offers` maps each button's label to its action."""
        self.label.setText(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")
        self.label.setToolTip(tip(text[:4000]) if len(text) > _LONGEST else "")
        self._acts = list((offers or {}).values())
        for offer, words in zip(self.offers, chain(offers or (), repeat("")), strict=False):
            offer.setText(words)
            offer.setVisible(bool(words))
        self.setVisible(bool(text))
