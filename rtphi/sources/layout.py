"""The one place that settles which channels of a stream or file are EEG, and where they lie."""

import re
from dataclasses import dataclass, replace

from rtphi.common.words import listed, plain
from rtphi.errors import InputError, SettingsError
from rtphi.settings import MAX_CHANNELS, RATE_LIMITS_HZ, Names, Settings
from rtphi.sources.base import Channel, Header
from rtphi.sources.devices import Device, identify
from rtphi.sources.labels import Naming, is_counter, is_other_signal, name_channels, shown_label

DROP = "_"
MAX_COLUMNS = 2 * MAX_CHANNELS
"""The most channels that a source may have, counting other signals beside its EEG."""

_PLAIN_KINDS = re.compile(r"|.*e[ex]g.*|data|signals?|raw|time ?series", re.IGNORECASE)
_DERIVED_KINDS = re.compile(
    r"fft|band|power|metric|measure|feature|spectr|quality|imped|mark", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    """A source's EEG channels and rate, with every guess in `warnings`."""

    names: Names
    """The EEG channels' names: unique, and standard where possible."""
    picks: tuple[int, ...]
    """The column of `Chunk.samples` for each name."""
    ignored: Names
    located: bool
    """False if no name is to be given a position, even one that looks like a site."""
    rate_hz: float
    known: Device | None = None
    offered: Names = ()
    """A value for `Settings.channels`: the device's usual sites, where the source names none."""
    counter: int | None = None
    """The column of a sample counter."""
    chains: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def device(self) -> str:
        return self.known.name if self.known else ""

    def fitted(self, settings: Settings) -> Settings:
        """Adapt the default settings to bipolar chains; return others unchanged.

        Chains get no average reference, and use the pairs that touch the usual sites.
        """
        if not self.chains:
            return settings
        rear = [name for name in self.names if {*name.split("-")} & {*Settings.pci_sites}]
        rearmost = next((name for name in rear if "-O" in f"-{name}"), None)
        fitting = {"reference": "none", "pci_sites": rear or self.names, "focus": rearmost}
        return settings.changed(
            {
                n: value
                for n, value in fitting.items()
                if getattr(settings, n) == getattr(Settings, n)
            }
        )


def settle(header: Header, settings: Settings) -> Layout:
    """Decide a source's EEG channels, their names and its rate.

    Raises `InputError` if the source is not EEG, is past the limits, or has no rate.
    """
    title = plain(header.name)
    if len(header.channels) > MAX_COLUMNS:
        raise too_many_channels(title, len(header.channels))
    own = name_channels(header.channels)
    device = identify(header, len(own.picks))
    if not settings.channels:
        _check_is_eeg(header, own, device)
    rate_hz = checked_rate(title, settings.rate_hz or header.rate_hz)
    naming, offered = _with_device(header, own, device)
    if settings.channels:
        naming = _named(header, _stated_list(header, naming, settings.channels))
        offered = ()
    if not naming.picks:
        raise SettingsError("--channels leaves no EEG channel: name at least one.")
    if len(naming.picks) > MAX_CHANNELS:
        raise too_many_channels(title, len(naming.picks))
    picked = set(naming.picks)
    others = {i: c for i, c in enumerate(header.channels) if i not in picked}
    return Layout(
        names=naming.names,
        picks=naming.picks,
        ignored=tuple(shown_label(c, i) for i, c in others.items()),
        located=naming.located,
        rate_hz=rate_hz,
        known=device,
        offered=offered,
        counter=next((i for i, c in others.items() if is_counter(c)), None),
        chains=naming.chains,
        warnings=naming.warnings,
    )


def too_many_channels(title: str, count: int) -> InputError:
    """Make the error for a source that has more channels than rtphi takes."""
    return InputError(
        f"{title} has {count} channels, and rtphi takes up to {MAX_CHANNELS}. Use fewer of them."
    )


def checked_rate(title: str, rate_hz: float) -> float:
    """Return the rate, or raise `InputError` if EEG cannot be measured at it."""
    low, high = RATE_LIMITS_HZ
    if not rate_hz > 0:
        raise InputError(
            f"{title} has no regular sampling rate, so it is not EEG as it stands. "
            "If its samples are evenly spaced, give the rate with --rate HZ."
        )
    if rate_hz < low:
        raise InputError(
            f"{title} is sampled at {rate_hz:g} Hz, too slow for EEG: rtphi needs {low:g} Hz or "
            "more. Use the raw signal, or give --rate if that rate is wrong."
        )
    if rate_hz > high:
        raise InputError(
            f"{title} is sampled at {rate_hz:g} Hz, and rtphi takes up to {high:g} Hz. "
            "Lower the rate, or give --rate if it is wrong."
        )
    return float(rate_hz)


def _check_is_eeg(header: Header, naming: Naming, device: Device | None) -> None:
    kind = plain(header.kind)
    typed_eeg = any(channel.kind.casefold() == "eeg" for channel in header.channels)
    familiar = _PLAIN_KINDS.fullmatch(kind) or naming.located or typed_eeg
    other = is_other_signal(kind) and "eeg" not in kind.casefold()
    if device and device.refusal and not naming.located:
        reason = device.refusal
    elif other or _DERIVED_KINDS.search(kind) or not familiar:
        reason = f"its type is {kind}. If it is EEG after all, name its channels with --channels"
    elif not header.channels:
        reason = "it has no channels. Check the program that made it"
    elif not naming.picks:
        labels = listed([shown_label(c, i) for i, c in enumerate(header.channels)])
        reason = f"its channels are {labels}. If some are EEG, name them with --channels"
    else:
        return
    raise InputError(f"{plain(header.name)} is not EEG: {reason}.")


def _with_device(header: Header, own: Naming, device: Device | None) -> tuple[Naming, Names]:
    """Apply a known device's sites. Return the naming, and the channel list to offer the user."""
    if own.located or not own.picks:
        return own, ()
    if not (own.unlabelled and device and device.sites):
        advice = "No label names a scalp site, so no position is known. Name them with --channels."
        return replace(own, warnings=own.warnings or (advice,)), ()
    sites = _spread(header, own.picks, device.sites)
    if device.fixed_sites:
        guess = (
            f"The channels name no sites; taken as a {device.name}'s {', '.join(device.sites)}. "
            "Correct that with --channels."
        )
        return replace(_named(header, sites), warnings=(*own.warnings, guess)), ()
    offer = (
        f"The channels name no sites, so no position is known. If they are the {device.name}'s "
        f"default ones, give --channels {','.join(device.sites)}"
    )
    return replace(own, warnings=(*own.warnings, offer)), sites


def _spread(header: Header, columns: tuple[int, ...], names: Names) -> Names:
    """List a name for every channel: `names` at the first of `columns`, and `DROP` elsewhere."""
    at = dict(zip(columns, names, strict=False))
    return tuple(at.get(column, DROP) for column in range(len(header.channels)))


def _stated_list(header: Header, own: Naming, stated: Names) -> Names:
    """Expand the user's list of names to one for each of the source's channels.

    The list may name every channel, or those that are EEG, or the first unlabelled ones.
    """
    total, eeg = len(header.channels), len(own.picks)
    if len(stated) == total:
        return stated
    if len(stated) == eeg or (len(stated) < eeg and own.unlabelled):
        return _spread(header, own.picks, stated)
    or_eeg = f", or for each of its {eeg} EEG channels" if 0 < eeg < total else ""
    raise SettingsError(
        f"--channels gives {len(stated)} names, but {plain(header.name)} has {total} channels. "
        f"Give a name for each in order{or_eeg}; {DROP} drops one."
    )


def _named(header: Header, names: Names) -> Naming:
    columns = [column for column in range(len(header.channels)) if names[column] != DROP]
    naming = name_channels([Channel(names[column]) for column in columns], stated=True)
    return replace(naming, picks=tuple(columns[pick] for pick in naming.picks))
