"""The Settings dialog, whose fields are generated from the settings' rules."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QCheckBox,
    QDialog,
    QFormLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QWidget,
)

from rtphi.errors import InputError
from rtphi.settings import OF_THE_SOURCE, PRESETS, RULES, Settings
from rtphi.storage.settings_file import load_settings, save_settings
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import ask_to_open, ask_to_save, cancel_or
from rtphi_gui.layouts import column_layout, row_layout
from rtphi_gui.text import paragraph

_TOML = "Settings (*.toml)"


class SettingsDialog(QDialog):
    """A dialog with a field for every setting.

    `apply` is given the new settings. If it raises `InputError`, the dialog stays and says why.
    """

    def __init__(self, parent: QWidget, settings: Settings, apply: Callable[[Settings], None]):
        super().__init__(parent)
        self.setWindowTitle("Settings")
        self.setStyleSheet(theme.CONTROLS)
        self._former = settings
        self._apply = apply
        self.fields: dict[str, QLineEdit | QCheckBox] = {}
        self.tabs = theme.flat_tabs()
        self._pages: dict[str, QWidget] = {}
        for group in dict.fromkeys(rule.group for rule in RULES.values()):
            self._pages[group] = self._page(group)
            self.tabs.addTab(self._pages[group], group)
        self.tabs.setCurrentWidget(self._pages[RULES["theta_hz"].group])
        self.problem = paragraph(color=theme.DANGER)

        presets = QPushButton("Preset ▾")
        load = QPushButton("Load…")
        save = QPushButton("Save…")
        menu = QMenu(presets)
        menu.addAction("Defaults", lambda: self.use_preset(Settings()))
        for name in PRESETS:
            menu.addAction(name, lambda name=name: self.use_preset(Settings.preset(name)))
        presets.setMenu(menu)
        load.clicked.connect(lambda: ask_to_open(self, "Load settings", _TOML, self.load))
        save.clicked.connect(lambda: ask_to_save(self, "settings.toml", _TOML, self.save))
        confirm = QPushButton("Apply")
        for each in (presets, load, save):
            each.setAutoDefault(False)
        buttons = row_layout(presets, load, save, (cancel_or(confirm, self, self.accept), 1))
        column_layout((self.tabs, 1), self.problem, buttons, within=self)
        confirm.setDefault(True)
        self.resize(780, 580)
        self.fill(settings)

    def _page(self, group: str) -> QWidget:
        page = QWidget()
        form = QFormLayout(page)
        form.setVerticalSpacing(2)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.setLabelAlignment(Qt.AlignmentFlag.AlignRight)
        for name, rule in RULES.items():
            if rule.group == group:
                field = self.fields[name] = QCheckBox() if rule.kind == "switch" else QLineEdit()
                field.setToolTip(f"{name} in a settings file")
                if rule.kind in ("number", "count", "band"):
                    field.setFixedWidth(120)
                choices = filter(None, (*rule.choices, rule.absent)) if rule.choices else ()
                note = paragraph(f"{rule.help} {', '.join(choices)}", theme.MUTED)
                note.setFont(theme.font(self.font(), 0.9))
                note.setContentsMargins(2, 0, 0, 6)
                form.addRow(rule.label, field)
                form.addRow("", note)
        return page

    def fill(self, settings: Settings) -> None:
        self.problem.clear()
        for name, value in settings.to_dict().items():
            field = self.fields[name]
            if isinstance(field, QCheckBox):
                field.setChecked(value)
            else:
                field.setText(settings.as_typed(name))

    def _typed(self, name: str) -> str | bool:
        field = self.fields[name]
        if isinstance(field, QCheckBox):
            return field.isChecked()
        return field.text().strip() or RULES[name].absent

    def settings(self) -> Settings:
        """Read the settings from the fields. Raise `SettingsError` for an invalid value."""
        typed = Settings().changed({name: self._typed(name) for name in RULES})
        return self._former.changed(typed.differences_from(self._former))

    def use_preset(self, preset: Settings) -> None:
        """Fill the fields from a preset, but keep those that describe the source."""
        stated = {name: self._typed(name) for name in OF_THE_SOURCE}
        self._attempt(lambda: self.fill(preset.changed(stated)))

    def load(self, path: Path) -> None:
        self._attempt(lambda: self.fill(load_settings(path, Settings())))

    def save(self, path: Path) -> None:
        self._attempt(lambda: save_settings(path, self.settings()))

    def accept(self) -> None:
        if self._attempt(lambda: self._apply(self.settings())):
            super().accept()

    def _attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except InputError as error:
            self._show_problem(str(error))
            return False
        self.problem.clear()
        return True

    def _show_problem(self, message: str) -> None:
        """Show an error. If it opens with a setting's name, go to that field and use its label."""
        name, _, rest = message.partition(" ")
        if name in RULES:
            self.tabs.setCurrentWidget(self._pages[RULES[name].group])
            self.fields[name].setFocus()
            message = f"{RULES[name].label} {rest}"
        self.problem.setText(message)
