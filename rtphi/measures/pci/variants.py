"""The PCI paper's checks on one recording. Ursachi 2026, doi:10.3389/fnhum.2026.1781338."""

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.quiet import unshown_warnings
from rtphi.measures.pci.formula import Number

FRONTAL_SITES = ("Fz", "F3", "F4")
FOOOF_HZ = (2.0, 40.0)
"""The range of FOOOF's fit. Ursachi starts at 1 Hz, where the causal high-pass bends spectra."""

_BOUNDARY_HZ = 8.0


def unbounded_convergence(theta_hz: Number, alpha_hz: Number) -> Number:
    """Compute boundary convergence, in 1/Hz, without the 0.5 Hz in its denominator."""
    return 1 / abs(alpha_hz - theta_hz)


def symmetry_convergence(theta_hz: Number, alpha_hz: Number) -> Number:
    """Compute boundary convergence as minus the sum of the centroids' distances from 8 Hz."""
    return -(abs(_BOUNDARY_HZ - theta_hz) + abs(alpha_hz - _BOUNDARY_HZ))


def fooof_background(grid_hz: Floats, power: Floats) -> tuple[Floats, float] | None:
    """Give FOOOF's aperiodic fit, with Ursachi's parameters, and its exponent; or else None."""
    # On import fooof turns every warning on, for the whole process, to say that it is deprecated.
    with unshown_warnings:
        from fooof import FOOOF

        model = FOOOF(peak_width_limits=(1, 12), min_peak_height=0.1, verbose=False)
        with np.errstate(all="ignore"):
            model.fit(grid_hz, np.maximum(power, 1e-30))
    if not model.has_model:
        return None
    offset, exponent = model.aperiodic_params_
    return 10**offset / grid_hz**exponent, float(exponent)


def above_background(power: Floats, background: Floats) -> Floats:
    """Subtract the background from the power on a log scale, with zero where it lies below."""
    return np.log10(np.maximum(power / background, 1))
