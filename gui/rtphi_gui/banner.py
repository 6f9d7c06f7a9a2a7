"""A strip across the window for what the user must see. It stays until it is dismissed."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QHBoxLayout

from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.text import paragraph, tip

_LONGEST = 600


class Banner(QFrame):
    def __init__(self, *, alarming: bool) -> None:
        super().__init__()
        back, fore = ("#a32826", "white") if alarming else ("#33290f", "#f6d690")
        self.setStyleSheet(
            f"Banner {{ background: {back}; border-radius: 6px }}"
            f"QLabel {{ color: {fore}; font-weight: {'bold' if alarming else 'normal'} }}"
            f"{theme.CONTROLS} QPushButton {{ padding: 2px 10px }}"
        )
        self.label = paragraph()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.remedy = button("", "Mend this.")
        self.dismiss = button("Dismiss", "Hide this message (Esc).")
        self._act: Callable[[], None] | None = None
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 6, 4)
        row.addWidget(self.label, 1)
        row.addWidget(self.remedy)
        row.addWidget(self.dismiss)
        self.remedy.clicked.connect(self._mend)
        self.dismiss.clicked.connect(self.hide)
        self.hide()

    def tell(self, text: str, remedy: str = "", act: Callable[[], None] | None = None) -> None:
        self.label.setText(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")
        self.label.setToolTip(tip(text[:4000]) if len(text) > _LONGEST else "")
        self.remedy.setText(remedy)
        self.remedy.setVisible(act is not None)
        self._act = act
        self.setVisible(bool(text))

    def _mend(self) -> None:
        if self._act:
            self._act()
