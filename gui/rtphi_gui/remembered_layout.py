"""The window's size, place and dividers, kept from one run to the next."""

from PyQt5.QtCore import QByteArray, QSettings
from PyQt5.QtWidgets import QSplitter, QWidget

from rtphi.storage.toml_file import user_folder

FORMAT = 1


def _store() -> QSettings:
    return QSettings(str(user_folder() / "window.ini"), QSettings.Format.IniFormat)


def _dividers(window: QWidget) -> list[QSplitter]:
    return [splitter for splitter in window.findChildren(QSplitter) if splitter.objectName()]


def save_layout(window: QWidget) -> None:
    """Save the window's geometry and dividers. An unwritable folder is silently ignored."""
    store = _store()
    store.setValue("format", FORMAT)
    store.setValue("geometry", window.saveGeometry())
    for splitter in _dividers(window):
        if splitter.isVisible():
            store.setValue(f"dividers/{splitter.objectName()}", splitter.saveState())
    store.sync()


def restore_layout(window: QWidget) -> bool:
    """Restore the window's geometry and dividers. Return False if nothing usable was saved."""
    store = _store()
    geometry = store.value("geometry")
    if str(store.value("format")) != str(FORMAT) or not isinstance(geometry, QByteArray):
        return False
    for splitter in _dividers(window):
        if isinstance(state := store.value(f"dividers/{splitter.objectName()}"), QByteArray):
            splitter.restoreState(state)
    return window.restoreGeometry(geometry)
