"""The parts of a report, and their rendering as one HTML file. Every text is escaped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from rtphi.common.words import number, span
from rtphi.errors import cannot_write
from rtphi.settings import RULES, Settings
from rtphi.stats.estimate import Estimate
from rtphi.version import __version__

ESTIMATE_HEAD = ("Value", "Chance", "Noise gives (95%)", "Verdict")
CITATIONS = {
    "peaks": "Rodriguez-Larios J, Alaerts K (2019). Tracking transient changes in the neural "
    "frequency architecture: harmonic relationships between theta and alpha peaks facilitate "
    "cognitive performance. Journal of Neuroscience. doi:10.1523/JNEUROSCI.2919-18.2019",
    "pci": "Ursachi A (2026). Golden ratio organization in human EEG is associated with "
    "theta-alpha frequency convergence: a multi-dataset validation study. Frontiers in Human "
    "Neuroscience 20:1781338. doi:10.3389/fnhum.2026.1781338",
    "convergence": "Suzuki S, Grabowecky M, Menceloglu M (2025). Characteristics of spontaneous "
    "anterior–posterior oscillation-frequency convergences in the alpha band. eNeuro 12(3). "
    "doi:10.1523/ENEURO.0033-24.2025",
    "ft_prime": "Simeoni RJ (2021). A new approach to high-order electroencephalogram phase "
    "analysis details the mathematical mechanisms of central nervous system impulse encoding. "
    "doi:10.52042/UNETJOSS010101",
    "training": "Ros T et al. (2020). Consensus on the reporting and experimental design of "
    "clinical and cognitive-behavioural neurofeedback studies (CRED-nf checklist). Brain "
    "143:1674–1685. doi:10.1093/brain/awaa009",
}


@dataclass(frozen=True)
class Picture:
    """An image, held in a data URI, and its caption."""

    uri: str
    caption: str


@dataclass(frozen=True)
class Table:
    """A table on a page: its column headings, rows and caption."""

    head: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    words: bool = False
    """Whether the cells hold text rather than numbers."""
    folded: str = ""
    """The line to click, for a table that starts folded away."""


@dataclass(frozen=True)
class Points:
    """A bulleted list on a page."""

    points: Sequence[str]


PageElement = str | Picture | Table | Points


@dataclass(frozen=True)
class Section:
    """A titled part of a page. A section with no blocks is left out."""

    title: str
    blocks: Sequence[PageElement]


@dataclass(frozen=True)
class PageTile:
    """A box near the top of a page that shows one figure's value and a note."""

    label: str
    value: str
    note: str
    colour: str


@dataclass(frozen=True)
class Page:
    """The whole content of a report, ready to be rendered as HTML."""

    title: str
    subtitle: str
    findings: Sequence[str]
    tiles: Sequence[PageTile]
    sections: Sequence[Section]
    changes: Sequence[str] = ()
    """The sentences on what changed between conditions, which open the page with `picture`."""
    picture: Picture | None = None


def estimate_cells(estimate: Estimate, form: str) -> tuple[str, ...]:
    """Format an estimate as the table cells that go under `ESTIMATE_HEAD`."""
    value = number(estimate.value, form)
    chance = number(estimate.chance, form)
    return value, chance, span(estimate.low, estimate.high, form), estimate.verdict


def settings_section(settings: Settings) -> Section:
    """Build the section that names the changed settings, and lists all in a folded table."""
    changes = settings.changes_in_words()
    rows = [
        (rule.group, rule.label, name, settings.as_typed(name) or "–")
        for name, rule in RULES.items()
    ]
    return Section(
        "Settings",
        [
            f"The defaults, but for {changes}." if changes else "The defaults.",
            Table(("Group", "Setting", "Name", "Value"), rows, words=True, folded="Every setting"),
        ],
    )


def papers_section(used: Iterable[str]) -> Section:
    papers = [CITATIONS[name] for name in used]
    return Section("Papers to cite", [Points(papers)] if papers else [])


def write_page(path: Path, page: Page) -> None:
    """Write a page as one HTML file. Raise `InputError` if the file cannot be written."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rtphi.report"), autoescape=True, trim_blocks=True
    )
    sections = [section for section in page.sections if section.blocks]
    text = environment.get_template("page.html").render(
        page=page, sections=sections, version=__version__
    )
    try:
        path.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise cannot_write(path, error) from None
