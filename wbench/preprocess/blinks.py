"""The artefact rule for eye blinks.

A blink is a deflection in one direction that is alike at Fp1 and Fp2, with little behind the frontal electrodes.
A seizure's frontal waves are seldom all of that: they reach further back, differ between the sides, or are a rhythm.
"""

import re
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.kinds import ON_SCALP
from wbench.core.names import ends
from wbench.core.signal import kinds_of, names_of
from wbench.core.windows import Grid, over_windows
from wbench.preprocess.filters import bandpass

_BAND = 0.5, 8.0  # Hz
_FRONTAL = re.compile(r"(Fp|AF|F)(\d+|z)")
_LEAST_CORRELATION = 0.8  # between Fp1 and Fp2
_TIMES_THE_REST = 2.0  # how much larger than the median peak of the channels further back
_LEAST_SKEW = 0.5
_MOST_A_SECOND = 2.0  # more deflections than this are a rhythm
_SHARE_CARRIED = 0.25  # of the blink, from which a frontal channel is rejected


def _weights(channels: list[str], electrode: str) -> np.ndarray:
    """What averages the channels that show this electrode against one further back, with the electrode positive."""
    signs = np.zeros(len(channels))
    for row, name in enumerate(channels):
        electrodes = ends(name)
        if [each for each in electrodes if each.startswith("Fp")] == [electrode]:
            signs[row] = 1 if electrodes[0] == electrode else -1
    if not signs.any():
        raise InputError(
            f"The blink rule needs the scalp electrodes Fp1 and Fp2, and there is no {electrode}."
        )
    return signs / np.abs(signs).sum()


def _scores(epochs: np.ndarray) -> np.ndarray:
    return (epochs - epochs.mean(axis=-1, keepdims=True)) / epochs.std(axis=-1, keepdims=True)


def _blink_rule(
    x: np.ndarray,
    *,
    size: int,
    sfreq: float,
    left: np.ndarray,
    right: np.ndarray,
    frontal: np.ndarray,
    behind: np.ndarray,
    limit: float,
) -> np.ndarray:
    """(channel, epoch), 1 where a channel carries a blink."""
    epochs = np.nan_to_num(x).reshape(len(x), -1, size)  # (channel, epoch, sample)
    epochs = epochs - np.median(epochs, axis=-1, keepdims=True)
    at_fp1 = np.tensordot(left, epochs, 1)
    at_fp2 = np.tensordot(right, epochs, 1)
    eyes = (at_fp1 + at_fp2) / 2
    peak = abs(eyes).max(axis=1)

    is_large = np.minimum(abs(at_fp1).max(axis=1), abs(at_fp2).max(axis=1)) > limit
    is_alike = (_scores(at_fp1) * _scores(at_fp2)).mean(axis=1) > _LEAST_CORRELATION
    is_frontal = peak > _TIMES_THE_REST * np.median(abs(epochs[behind]).max(axis=-1), axis=0)
    is_one_way = abs((_scores(eyes) ** 3).mean(axis=1)) > _LEAST_SKEW
    is_high = abs(eyes) > peak[:, None] / 2
    deflections = (is_high[:, 1:] & ~is_high[:, :-1]).sum(axis=1)
    is_no_rhythm = deflections <= max(_MOST_A_SECOND * size / sfreq, 1)
    is_blink = is_large & is_alike & is_frontal & is_one_way & is_no_rhythm

    at_peak = abs(epochs[:, np.arange(len(peak)), abs(eyes).argmax(axis=1)])
    carries_it = frontal[:, None] & (at_peak > _SHARE_CARRIED * peak)
    return (is_blink & carries_it).astype(float)


def blinks(eeg: xr.DataArray, grid: Grid, limit: float) -> da.Array:
    """A lazy array (channel, epoch), 1 where a frontal channel carries a blink of over `limit` uV."""
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    channels = [name if is_scalp else "" for name, is_scalp in zip(names_of(eeg), on_scalp, strict=True)]
    frontal = np.array([any(map(_FRONTAL.fullmatch, ends(name))) for name in channels])
    left = _weights(channels, "Fp1")
    right = _weights(channels, "Fp2")
    behind = on_scalp & ~frontal
    if not behind.any():
        raise InputError("The blink rule needs channels behind the frontal electrodes, and there is none.")
    kernel = partial(
        _blink_rule,
        size=grid.size,
        sfreq=grid.sfreq,
        left=left,
        right=right,
        frontal=frontal,
        behind=behind,
        limit=limit,
    )
    return over_windows(kernel, bandpass(eeg, *_BAND), grid, [len(channels)])
