"""Every setting, with its default, its limits and its help text."""

import math
import re
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields, replace
from difflib import get_close_matches
from typing import Any, Literal, NamedTuple, Self

from rtphi.errors import SettingsError

Band = tuple[float, float]
Names = tuple[str, ...]

MAX_CHANNELS = 512
RATE_LIMITS_HZ = (64.0, 20_000.0)
UNITS_IN_UV = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
ROUTES = {
    "midline": ("Oz", "POz", "Pz", "CPz", "Cz", "FCz", "Fz", "AFz"),
    "left": ("O1", "PO3", "P3", "CP3", "C3", "FC3", "F3", "AF3"),
    "right": ("O2", "PO4", "P4", "CP4", "C4", "FC4", "F4", "AF4"),
}
PRESETS: dict[str, dict[str, Any]] = {
    "pci-table": {
        "reference": "none",
        "reject_uv": None,
        "epsilon": 0.1,
        "pci_segment_s": 2.0,
        "pci_mean_signal": True,
        "pci_sites": "CP3,CPz,CP4,Fpz,TP7,TP8,P7,P3,Pz,P4,P8,PO3,POz,PO4,O1,Oz,O2",
    }
}


@dataclass(frozen=True)
class SettingRule:
    """What a setting may be. The checks, the settings dialog and the docs all follow from it."""

    group: str
    label: str
    kind: Literal["number", "count", "band", "names", "text", "switch"]
    help: str
    limits: tuple[float, float] = (0.0, math.inf)
    choices: Names = ()
    absent: str = ""
    """The word that stands for None, where None is allowed."""


class _Origin(NamedTuple):
    values: Mapping[str, Any]
    stated: frozenset[str]


def _setting(default: Any, *rule: Any, **options: Any) -> Any:
    return field(default=default, metadata={"rule": SettingRule(*rule, **options)})


# fmt: off
@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """How a source is read, cleaned and measured. Settings cannot be changed once made.

    Parameters
    ----------
    **values
        Any of the settings in the manual's reference. None stands for `off` and `auto`. A value
        that is given wins over a recording's or a protocol's, even where it equals the default.

    Raises
    ------
    SettingsError
        For a senseless value.

    Examples
    --------
    >>> rtphi.Settings(reject_uv=None, alpha_hz=(8, 13))
    Settings(reject_uv=None, alpha_hz=(8.0, 13.0))
    """

    channels: Names = _setting(
        (), "Source", "Channel names", "names",
        "The source's channels in order, in place of its own labels; _ drops one.")
    units: str | None = _setting(
        None, "Source", "Units", "text",
        "The unit of the samples, in place of the stated or guessed one.",
        choices=tuple(UNITS_IN_UV), absent="auto")
    scale_uv: float | None = _setting(
        None, "Source", "Scale (µV a count)", "number",
        "So many µV to a count, for an amplifier's raw numbers. It takes the place of the unit.",
        (1e-9, 1e12), absent="auto")
    rate_hz: float | None = _setting(
        None, "Source", "Sampling rate (Hz)", "number",
        "The true sampling rate, in place of the stated one.", RATE_LIMITS_HZ, absent="auto")

    conditions: Names = _setting(
        (), "Conditions", "Markers", "names",
        "The markers that begin conditions; the first is the baseline.")

    reference: str = _setting(
        "auto", "Cleaning", "Reference", "text",
        "auto, average, none, ears, or channel names such as Cz or M1,M2. auto is the average "
        "with 10 or more channels, else as recorded.")
    reject_uv: float | None = _setting(
        100.0, "Cleaning", "Artefact limit (µV)", "number",
        "A window is left out when it passes this with the alpha band removed. off also turns "
        "off the rule for noisy channels.", (5.0, 100_000.0), absent="off")
    blinks: str = _setting(
        "reject", "Cleaning", "Blinks", "text",
        "remove learns the first few blinks, and then takes them out of the signal, so that their "
        "windows can be used.", choices=("reject", "remove"))
    bad: Names = _setting(
        (), "Cleaning", "Bad channels", "names", "Channels to treat as bad throughout.")
    reject_marked: bool = _setting(
        True, "Cleaning", "Leave out what is marked", "switch",
        "Leave out a file's BAD annotations, and the channels that it marks as bad.")
    flat_uv: float = _setting(
        1.0, "Cleaning", "Flat below (µV)", "number",
        "A channel with a robust SD under this is bad.", (0.0, 20.0))
    noisy_factor: float = _setting(
        3.0, "Cleaning", "Noisy above (× median)", "number",
        "A channel is bad when its SD outside the alpha band is an outlier, and this many times "
        "that of the median channel.", (1.5, 100.0))
    highpass_hz: float = _setting(
        1.0, "Cleaning", "High-pass (Hz)", "number", "The filter's lower edge.", (0.1, 3.0))
    lowpass_hz: float = _setting(
        43.0, "Cleaning", "Low-pass (Hz)", "number",
        "The filter's upper edge. Up to 43 Hz it removes mains hum at 50 and 60 Hz.", (25.0, 45.0))

    focus: str | None = _setting(
        None, "Peaks and ratio", "Focus channel", "text",
        "The channel whose peaks are shown and published. auto is the working one nearest to Pz.",
        absent="auto")
    theta_hz: Band = _setting(
        (4.0, 8.0), "Peaks and ratio", "Theta band (Hz)", "band",
        "Where the theta peak is sought.", (2.0, 20.0))
    alpha_hz: Band = _setting(
        (8.0, 14.0), "Peaks and ratio", "Alpha band (Hz)", "band",
        "Where the alpha peak is sought.", (2.0, 20.0))
    peak_window_s: float = _setting(
        1.0, "Peaks and ratio", "Window (s)", "number",
        "The length of signal behind each spectrum.", (0.5, 4.0))
    ratio_rolling_s: float = _setting(
        10.0, "Peaks and ratio", "Rolling span (s)", "number",
        "The span of the rolling harmonic and phi fractions.", (1.0, 600.0))

    amplitude_delta_hz: Band = _setting(
        (1.0, 4.0), "Amplitudes", "Delta (Hz)", "band", "The band of delta_uv.", (0.5, 45.0))
    amplitude_theta_hz: Band = _setting(
        (4.0, 8.0), "Amplitudes", "Theta (Hz)", "band", "The band of theta_uv.", (0.5, 45.0))
    amplitude_alpha_hz: Band = _setting(
        (8.0, 13.0), "Amplitudes", "Alpha (Hz)", "band", "The band of alpha_uv.", (0.5, 45.0))
    amplitude_beta_hz: Band = _setting(
        (13.0, 30.0), "Amplitudes", "Beta (Hz)", "band", "The band of beta_uv.", (0.5, 45.0))
    amplitude_gamma_hz: Band = _setting(
        (30.0, 43.0), "Amplitudes", "Gamma (Hz)", "band", "The band of gamma_uv.", (0.5, 45.0))

    pci_sites: Names = _setting(
        ("O1", "O2", "Oz", "P3", "P4", "Pz", "P7", "P8"), "PCI", "Sites", "names",
        "The sites whose spectra are averaged. With none of them, the rearmost channels.")
    pci_theta_hz: Band = _setting(
        (4.0, 8.0), "PCI", "Theta band (Hz)", "band",
        "The band of the theta centroid.", (2.0, 20.0))
    pci_alpha_hz: Band = _setting(
        (8.0, 13.0), "PCI", "Alpha band (Hz)", "band",
        "The band of the alpha centroid.", (2.0, 20.0))
    epsilon: float = _setting(
        0.01, "PCI", "ε", "number", "Keeps PCI finite at φ and at 2:1.", (1e-6, 10.0))
    pci_segment_s: float = _setting(
        4.0, "PCI", "Segment (s)", "number",
        "The length of the Welch segments, which overlap by half.", (1.0, 16.0))
    pci_rolling_s: float = _setting(
        30.0, "PCI", "Rolling span (s)", "number", "The span of the rolling PCI.", (1.0, 600.0))
    pci_mean_signal: bool = _setting(
        False, "PCI", "Spectrum of the mean signal", "switch",
        "Average the sites' signals, not their spectra.")

    route_midline: Names = _setting(
        (), "Convergence", "Midline route", "names",
        "Three or more sites from back to front. Empty: the paper's, or the nearest to them.")
    route_left: Names = _setting(
        (), "Convergence", "Left route", "names", "Likewise, on the left.")
    route_right: Names = _setting(
        (), "Convergence", "Right route", "names", "Likewise, on the right.")
    laplacian: bool = _setting(
        True, "Convergence", "Surface Laplacian", "switch",
        "Apply it where 19 or more channels have a position.")
    wavelet_hz: Band = _setting(
        (5.0, 15.0), "Convergence", "Wavelet range (Hz)", "band",
        "The lowest and the highest wavelet.", (3.0, 20.0))
    wavelet_cycles: Band = _setting(
        (11.7, 35.0), "Convergence", "Wavelet cycles", "band",
        "The cycles of the lowest and of the highest wavelet.", (3.0, 70.0))
    wavelet_count: int = _setting(
        160, "Convergence", "Wavelets", "count", "How many, log-spaced.", (20, 400))
    convergence_rolling_s: float = _setting(
        30.0, "Convergence", "Rolling span (s)", "number",
        "The span of the rolling counts.", (2.0, 600.0))
# fmt: on

    _origin: InitVar["_Origin | None"] = None
    """The original's values and stated names, which `dataclasses.replace` passes to a copy."""

    def __new__(cls, **values: Any) -> Self:
        settings = super().__new__(cls)
        vars(settings)["_origin"] = _Origin({}, frozenset(values))
        return settings

    def __post_init__(self, origin: "_Origin | None") -> None:
        for name, rule in RULES.items():
            object.__setattr__(self, name, _checked(name, rule, getattr(self, name)))
        values = {name: getattr(self, name) for name in RULES}
        changed = (name for name in RULES if origin and values[name] != origin.values[name])
        stated = origin.stated.union(changed) if origin else self.stated
        vars(self)["_origin"] = _Origin(values, stated)
        for theta, alpha in (("theta_hz", "alpha_hz"), ("pci_theta_hz", "pci_alpha_hz")):
            if getattr(self, theta)[1] > getattr(self, alpha)[0]:
                raise SettingsError(f"{theta} overlaps {alpha}: end it where {alpha} starts.")
        if self.pci_rolling_s < self.pci_segment_s:
            raise SettingsError("pci_rolling_s is shorter than pci_segment_s: lengthen it.")
        for route in ROUTES:
            sites = [site.casefold() for site in self.route(route)]
            if sites and not 3 <= len(set(sites)) == len(sites) <= 16:
                raise SettingsError(f"route_{route} must name 3 to 16 different sites.")

    def __repr__(self) -> str:
        shown = self.stated.union(self.differences_from(Settings()))
        return f"Settings({', '.join(f'{n}={getattr(self, n)!r}' for n in RULES if n in shown)})"

    @property
    def stated(self) -> frozenset[str]:
        """The names that were given to the constructor or to `changed`."""
        names: frozenset[str] = vars(self)["_origin"].stated
        return names

    def route(self, name: str) -> Names:
        """Return the user's own sites for a back-to-front line of `ROUTES`; empty if none."""
        sites: Names = getattr(self, f"route_{name}")
        return sites

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """Return a copy with these values, which may be as typed: "off", "4-8", "O1,O2"."""
        for name in values:
            if name not in RULES:
                close = get_close_matches(name, RULES, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(RULES)}."
                raise SettingsError(f"There is no setting {name!r}. {hint}")
        return self._copy(values, self.stated.union(values))

    def defaulting_to(self, values: Mapping[str, Any]) -> "Settings":
        """Return a copy with these values wherever none is stated. They do not count as stated."""
        open_names = (RULES.keys() - self.stated).intersection(values)
        if self.units and "units" in self.stated:  # or a stored scale would take its place
            open_names.discard("scale_uv")
        return self._copy({name: values[name] for name in open_names}, self.stated)

    def without(self, *names: str) -> "Settings":
        """Return a copy in which the named settings are back at their defaults, and not stated."""
        defaults = {name: getattr(Settings, name) for name in names}
        return self._copy(defaults, self.stated.difference(names))

    def for_another_source(self) -> "Settings":
        """Return a copy with only the stated settings, less those that describe one source."""
        return self.without(*(RULES.keys() - self.stated), *TIED_TO_ONE_SOURCE)

    def _copy(self, values: Mapping[str, Any], stated: frozenset[str]) -> "Settings":
        copy = replace(self, **values)
        vars(copy)["_origin"] = vars(copy)["_origin"]._replace(stated=stated)
        return copy

    @classmethod
    def preset(cls, name: str) -> "Settings":
        """Give the settings of a named recipe.

        Parameters
        ----------
        name : str
            So far there is one: "pci-table", behind the PCI paper's published table.
        """
        if name not in PRESETS:
            raise SettingsError(f"There is no preset {name!r}. Use {' or '.join(PRESETS)}.")
        return cls(**PRESETS[name])

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for JSON or TOML, which `Settings(**values)` takes back."""
        values = ((name, getattr(self, name)) for name in RULES)
        return {
            name: RULES[name].absent if v is None else list(v) if isinstance(v, tuple) else v
            for name, v in values
        }

    def differences_from(self, other: "Settings") -> dict[str, Any]:
        """Return the entries of `to_dict` that differ from those of `other`."""
        theirs = other.to_dict()
        return {name: value for name, value in self.to_dict().items() if value != theirs[name]}

    def as_typed(self, name: str) -> str:
        """Format one setting as a person writes it, and as `changed` takes it back."""
        value = self.to_dict()[name]
        parts = value if isinstance(value, list) else [value]
        words = (f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts)
        return ("–" if RULES[name].kind == "band" else ", ").join(words)

    def changes_in_words(self) -> str:
        """List the settings not at their defaults, as "name = value; ..."; empty if none."""
        changed = self.differences_from(Settings())
        return "; ".join(f"{name} = {self.as_typed(name) or 'none'}" for name in changed)


RULES: dict[str, SettingRule] = {item.name: item.metadata["rule"] for item in fields(Settings)}
OF_THE_SOURCE: Names = tuple(name for name, rule in RULES.items() if rule.group == "Source")
TIED_TO_ONE_SOURCE: Names = (*OF_THE_SOURCE, "focus", "conditions", "bad")


def _checked(name: str, rule: SettingRule, value: Any) -> Any:
    if rule.absent and (value is None or str(value).casefold() == rule.absent):
        return None
    if rule.kind == "names" and str(value).casefold() == "auto":
        return getattr(Settings, name)
    try:
        return _converted(rule, value)
    except (TypeError, ValueError, OverflowError):
        allowed = _allowed(rule) + (f", or {rule.absent}" if rule.absent else "")
        raise SettingsError(f"{name} cannot be {value!r}: give {allowed}.") from None


def _converted(rule: SettingRule, value: Any) -> Any:
    match rule.kind:
        case "switch" if str(value).casefold() in ("true", "false"):
            return str(value).casefold() == "true"
        case "number":
            return _number(value, rule)
        case "count" if _number(value, rule).is_integer():
            return int(float(value))
        case "band":
            edges = re.split(r"\s*[-–,]\s*", value) if isinstance(value, str) else value
            low, high = (round(_number(edge, rule), 1) for edge in edges)
            if high - low > 0.99:
                return low, high
        case "names":
            names = value.split(",") if isinstance(value, str) and value else value
            if all(isinstance(name, str) and name.strip() for name in names):
                return tuple(name.strip() for name in names)
        case "text" if isinstance(value, str) and value.strip():
            text = value.strip()
            if not rule.choices:
                return text
            spelled = text.casefold().replace("μ", "u")
            return rule.choices[[choice.casefold() for choice in rule.choices].index(spelled)]
    raise ValueError(value)


def _number(value: Any, rule: SettingRule) -> float:
    if isinstance(value, bool) or not rule.limits[0] <= float(value) <= rule.limits[1]:
        raise ValueError(value)
    return float(value)


def _allowed(rule: SettingRule) -> str:
    span = f"from {rule.limits[0]:g} to {rule.limits[1]:g}"
    return {
        "switch": "true or false",
        "number": f"a number {span}",
        "count": f"a whole number {span}",
        "band": f"a low and a high edge {span}, at least 1 apart",
        "names": "channel names with commas between them",
        "text": ", ".join(rule.choices) or "a name",
    }[rule.kind]
