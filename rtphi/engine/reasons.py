"""In words: why a measure is absent, and what a reader of the figures should know."""

from rtphi.engine.frame import Setup
from rtphi.engine.summary import Summary
from rtphi.settings import ROUTES
from rtphi.words import listed

NO_SIGNAL = "No usable signal: every channel is flat, railed or missing. Check the electrodes."
NO_ROUTE = "Needs three electrodes in a line from back to front."
_TITLES = {"peaks": "peaks", "ratio": "ratio", "pci": "PCI", "convergence": "convergence"}


def why_absent(measure: str, setup: Setup, *, needs_s: float, has_s: float, live: bool) -> str:
    """Why a measure that needs `needs_s` of clean signal has no figure after `has_s` of signal.

    `live` says whether any channel is good.
    """
    if measure == "convergence" and not setup.routes:
        return NO_ROUTE
    if not live:
        return NO_SIGNAL
    if has_s < needs_s:
        return f"Needs {needs_s:g} s of unbroken signal."
    where = {
        "pci": f" at {listed(setup.pci_sites, 12)}",
        "convergence": " along a whole route",
    }.get(measure, "")
    return (
        f"No clean {needs_s:g} s{where}: artefacts or lost signal. Check contact, and keep still."
    )


def summary_warnings(summary: Summary, reasons: dict[str, str]) -> tuple[str, ...]:
    """The absent measures with their `reasons`, then the caveats of those that are there."""
    setup = summary.setup
    absent: dict[str, list[str]] = {}
    for measure, reason in reasons.items():
        absent.setdefault(reason, []).append(_TITLES[measure])
    warnings = [
        f"No {', '.join(titles)}: {reason[0].lower()}{reason[1:]}"
        for reason, titles in absent.items()
    ]
    if summary.quality.bad_channels and summary.peaks:
        bad = listed(summary.quality.bad_channels, 12)
        warnings.append(f"Flat, missing or noisy, and left out while so: {bad}.")
    if summary.pci:
        if not {*setup.pci_sites} & {*setup.settings.pci_sites}:
            warnings.append(f"PCI is from {listed(setup.pci_sites)}, for want of its usual sites.")
        if not summary.pci.has_theta_peak:
            warnings.append(
                "Theta has no peak above the aperiodic fit, so PCI mostly follows the alpha "
                "frequency: compare it with the alpha-only value."
            )
    if summary.convergence:
        for name in (name for name in ROUTES if name not in summary.convergence):
            cause = "a site was never clean" if name in setup.routes else "too few electrodes"
            warnings.append(f"No convergence on the {name} route: {cause}.")
        if not all(setup.routes[name].laplacian for name in summary.convergence):
            warnings.append(
                "Convergence is without the surface Laplacian, which needs 19 located channels: "
                "a shared reference inflates its counts."
            )
    return tuple(warnings)
