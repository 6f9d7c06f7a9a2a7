"""The window's dark theme: its colours, fonts and style sheets."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtGui import QColor, QFont, QImage, QPalette
from PyQt5.QtWidgets import QApplication, QTabBar, QTabWidget, QToolTip

from rtphi.common import colors

BACKGROUND = "#0c0f14"
PANEL = "#141922"
RAISED = "#222a37"
GRID = "#303a4a"
TEXT = "#e4e9f0"
MUTED = "#97a3b4"
ACCENT = "#5fd0c5"

THETA, ALPHA, PHI = colors.THETA, colors.ALPHA, colors.PHI
HARMONIC, CHANCE = colors.HARMONIC, colors.CHANCE
PCI, CONVERGENCE = colors.PCI, colors.CONVERGENCE

GOOD = "#3fae9f"
CLEAN = "#27645f"
WARNING = "#f2b84b"
DANGER = "#f0605d"

FONT_PX = 13
LARGE_FONT_PX = 15

CONTROLS = f"""
QPushButton, QToolButton {{
    background: {RAISED}; color: {TEXT}; border: 1px solid {RAISED}; border-radius: 5px;
    padding: 5px 12px;
}}
QPushButton:hover, QToolButton:hover {{ background: {GRID}; }}
QPushButton:focus, QLineEdit:focus {{ border-color: {ACCENT}; }}
QPushButton[primary="true"] {{ background: {ACCENT}; color: {BACKGROUND}; }}
QPushButton:disabled, QToolButton:disabled {{ background: {PANEL}; color: #5b6675; }}
QPushButton:checked {{ background: #b3302e; color: white; }}
QPushButton::menu-indicator, QToolButton::menu-indicator {{ image: none; width: 0; }}
QLineEdit {{
    background: {PANEL}; color: {TEXT}; border: 1px solid {GRID}; border-radius: 5px;
    padding: 4px 6px;
}}
QCheckBox::indicator {{
    width: 12px; height: 12px; border: 2px solid {MUTED}; border-radius: 4px;
}}
QCheckBox::indicator:checked {{ background: {ACCENT}; border-color: {ACCENT}; }}
QCheckBox::indicator:focus {{ border-color: {TEXT}; }}
QCheckBox::indicator:disabled {{ border-color: {GRID}; }}
QLineEdit:disabled {{ border-color: {RAISED}; color: #5b6675; }}
"""
LINKS = f"""
QPushButton {{
    color: {MUTED}; background: transparent; border: 1px solid {RAISED}; border-radius: 5px;
    padding: 2px 10px;
}}
QPushButton:hover {{ color: {TEXT}; }}
QPushButton:checked {{ color: {TEXT}; background: {RAISED}; border-color: {MUTED}; }}
"""
_TABS = f"""
QTabBar::tab {{
    color: {MUTED}; padding: 2px 14px 3px; margin-bottom: 3px;
    border-bottom: 2px solid transparent;
}}
QTabBar::tab:selected {{ color: {TEXT}; border-color: {ACCENT}; }}
"""


def color(name: str, alpha: float = 1.0) -> QColor:
    result = QColor(name)
    result.setAlphaF(alpha)
    return result


def font(base: QFont, scale: float = 1.0, bold: bool = False) -> QFont:
    result = QFont(base)
    result.setPixelSize(round(max(base.pixelSize(), FONT_PX) * scale))
    result.setBold(bold)
    return result


def ramp(*stops: tuple[float, str]) -> pg.ColorMap:
    """Make a colour map through these (position from 0 to 1, colour) stops."""
    return pg.ColorMap([at for at, _ in stops], [QColor(name) for _, name in stops])


def image_of(colors: ArrayLike) -> QImage:
    """Make an image of (rows, columns, RGBA) bytes."""
    rows = np.ascontiguousarray(colors)
    image: QImage = pg.functions.ndarray_to_qimage(rows, QImage.Format.Format_RGBA8888)
    return image.copy()


def flat_tabs() -> QTabWidget:
    """Make tabs that look like a line of words, with no frame around their pages."""
    tabs = QTabWidget()
    tabs.setDocumentMode(True)
    if (bar := tabs.tabBar()) is not None:
        flatten(bar)
    return tabs


def show_tab(tabs: QTabBar, place: int, shown: bool) -> None:
    """Show or hide a tab, only on a change: a needless call makes Qt skip laying out the tabs."""
    if tabs.isTabVisible(place) != shown:
        tabs.setTabVisible(place, shown)
        tabs.updateGeometry()


def flatten(bar: QTabBar) -> None:
    bar.setDrawBase(False)
    bar.setExpanding(False)
    bar.setStyleSheet(_TABS)


def apply(app: QApplication) -> None:
    """Style every window of the application."""
    app.setStyle("Fusion")
    app.setFont(font(app.font()))
    palette = QPalette(QColor(RAISED), QColor(BACKGROUND))
    role = QPalette.ColorRole
    for roles, name in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), TEXT),
        ((role.Base,), PANEL),
        ((role.AlternateBase, role.ToolTipBase), RAISED),
        ((role.Highlight, role.Link), ACCENT),
        ((role.HighlightedText,), BACKGROUND),
        ((role.PlaceholderText,), CHANCE),
    ):
        for each in roles:
            palette.setColor(each, QColor(name))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(CHANCE))
    app.setPalette(palette)
    QToolTip.setPalette(palette)
    palette.setColor(role.Base, QColor(RAISED))
    palette.setColor(role.Window, QColor(GRID))
    palette.setColor(role.Light, QColor(RAISED))
    app.setPalette(palette, "QMenu")
