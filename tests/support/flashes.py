"""Counts flashes in drawn frames, as WCAG 2.3.1 defines them."""

import numpy as np

_LEVELS = np.arange(256) / 255
_LINEAR = np.where(_LEVELS <= 0.04045, _LEVELS / 12.92, ((_LEVELS + 0.055) / 1.055) ** 2.4)


def luminance(rgb):
    """The relative luminance of (..., 3) bytes."""
    return _LINEAR[rgb] @ [0.2126, 0.7152, 0.0722]


def flashing_share(frames, rate_hz):
    """The share of the pixels that flash more than twice in any second of (time, y, x) frames."""
    low, high = frames[0].copy(), frames[0].copy()
    direction, turns = np.zeros(low.shape, int), []
    for frame in frames[1:]:
        rises = (direction <= 0) & (frame - low >= 0.1)
        falls = (direction >= 0) & (high - frame >= 0.1)
        direction = np.where(rises, 1, np.where(falls, -1, direction))
        low = np.where(falls, frame, np.minimum(low, frame))
        high = np.where(rises, frame, np.maximum(high, frame))
        turns.append(rises | falls)
    so_far = np.cumsum([np.zeros_like(turns[0]), *turns], axis=0)
    in_a_second = so_far[round(rate_hz) :] - so_far[: -round(rate_hz)]
    return (in_a_second > 4).any(axis=0).mean()
