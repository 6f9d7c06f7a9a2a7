"""The manual keeps up with the product."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import rtphi
from rtphi.cli.main import build_parser
from rtphi.protocols.plan import load_plan
from rtphi.storage.settings_file import load_settings
from rtphi_gui import help as help_menu

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_generated_parts_are_up_to_date():
    def lines(page):
        """The last digit of an example's figure may differ between machines."""
        return [
            re.sub(r"-?\d[\d.e-]*", "0", it) if it[:3] == '  "' else it for it in page.split("\n")
        ]

    renewed = runpy.run_path(str(ROOT / "docs" / "tables.py"))["renewed"]
    assert "| `reject_uv` | `100.0` |" in REFERENCE
    for page in (path.read_text("utf-8") for path in PAGES):
        assert lines(renewed(page)) == lines(page), "Run python docs/tables.py"


def test_the_plan_of_the_manual_loads(tmp_path):
    text = blocks((ROOT / "docs" / "runs.md").read_text("utf-8"), "toml")[0]
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    assert len(load_plan(tmp_path / "own.toml").blocks) >= text.count("[[blocks]]") > 0


def test_every_command_of_the_manual_is_one_that_rtphi_takes():
    shell = (block for page in PAGES for block in blocks(page.read_text("utf-8"), "sh"))
    commands = [line for block in shell for line in block.splitlines() if line.startswith("rtphi ")]
    assert len(commands) > 20
    for line in commands:
        if words := shlex.split(line, comments=True)[1:]:
            build_parser().parse_args(words)


def test_the_reference_has_every_command_and_public_name():
    for command in re.findall(r"^ {4}(\w+) ", build_parser().format_help(), re.MULTILINE):
        assert f"`rtphi {command}" in REFERENCE
    for name in set(rtphi.__all__) - {"__version__"}:
        assert f"`{name}" in REFERENCE


def test_the_examples_of_the_reference_run(tmp_path, monkeypatch, capsys):
    (tmp_path / "s.toml").write_text(blocks(REFERENCE, "toml")[0])
    assert load_settings(tmp_path / "s.toml", rtphi.Settings()).alpha_hz == (8, 13)
    monkeypatch.chdir(ROOT)
    exec(blocks(REFERENCE, "python")[0], {})
    assert len(capsys.readouterr().out.splitlines()) == 1 + 50


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def test_the_example_of_a_measure_runs(tmp_path, monkeypatch, capsys):
    measure, program = blocks((ROOT / "docs" / "own-measures.md").read_text("utf-8"), "python")
    (tmp_path / "mine.py").write_text(measure, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(ROOT)
    exec(program, {})
    del sys.modules["mine"]
    mean_uv, most_uv = map(float, capsys.readouterr().out.split())
    assert 5 < mean_uv < most_uv


def test_the_wheel_puts_the_manual_where_the_help_menu_looks(tmp_path, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    places = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    shutil.copytree(ROOT / "docs", tmp_path / places["docs"])
    shutil.copy(ROOT / "README.md", tmp_path / places["README.md"])
    monkeypatch.setattr(help_menu, "__file__", tmp_path / "rtphi_gui" / "help.py")
    assert (help_menu.manual_folder() / "getting-started.md").is_file()
    assert (help_menu.manual_folder() / "../README.md").is_file()
