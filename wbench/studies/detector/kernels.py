"""Array kernels of the detector."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from wbench.core.arrays import quantiles
from wbench.core.kernels import compiled, epochs, plain, varying
from wbench.preprocess.kernels import differences

# A saved model depends on all of these. To change one takes a new model format, beside the old.
BANDS = ((1.5, 4), (4, 8), (8, 13), (13, 20), (20, 30))  # Hz
RHYTHMS = ("repetition", "share above drift", "evenness", "prominence")
LEVELS = (0.5, 0.85)  # quantiles over pairs
OVER_CHANNELS = (0.5, 0.9)  # those that the logistic models take
_FREQS = np.arange(60) / 2  # Hz, in a 2 s window
_PEAKS, _FLANK = np.arange(3, 17), 3  # of _FREQS: 1.5 to 8 Hz, against 1.5 Hz to either side
_LAGS = np.arange(25, 150) / 200  # s, the periods of 1.3 to 8 Hz
_DEAD, _SATURATED = 0.25, 1000.0  # uV^2 over all bands; uV from the window's trend
_FAINT, _WHITE = (
    16.0,
    2.5,
)  # uV^2, and the density below 8 Hz over that from 13 Hz, of an amplifier's own noise
_SPOILT, _AVERAGED = 2, 3  # windows on either side: of a saturated one, and in a measure's mean
CONTEXT = _SPOILT + _AVERAGED
_FEWEST_LIVE = 4  # pairs
_BACKGROUND_LEVEL = 0.25


def line_length(x: np.ndarray, *, size: int) -> np.ndarray:
    """(channel, 1, epoch): the sum of absolute first differences."""
    return np.where(varying(x, size, size), np.abs(np.diff(epochs(x, size))).sum(axis=-1), np.nan)[:, None]


def over_channels(series: np.ndarray) -> np.ndarray:
    """(input, epoch) from (channel, scale, epoch): the logarithms of the median and the 90th percentile."""
    summary = series if len(series) == 1 else quantiles(series, OVER_CHANNELS)
    return np.log(np.maximum(summary, 1e-9)).reshape(-1, series.shape[-1])


@compiled
def _tapered(x: np.ndarray, taper: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Each window (channel, window, sample) less its straight line, and its largest distance from that."""
    size = len(taper)
    out = np.empty((len(x), (x.shape[1] - size) // step + 1, size), np.float32)
    largest = np.zeros(out.shape[:2])
    ramp = np.arange(size) - (size - 1) / 2
    spread = (ramp**2).sum()
    for c in range(out.shape[0]):
        for k in range(out.shape[1]):
            part = x[c, k * step : k * step + size]
            mean = 0.0
            slope = 0.0
            most = 0.0
            for t in range(size):
                mean += part[t]
                slope += part[t] * ramp[t]
            mean = mean / size
            slope = slope / spread
            for t in range(size):
                rest = part[t] - mean - slope * ramp[t]
                most = max(most, abs(rest))
                out[c, k, t] = rest * taper[t]
            largest[c, k] = most
    return out, largest


def _spectra(x: np.ndarray, size: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Power (channel, frequency, window) in uV^2, and each window's largest deflection."""
    taper = np.hanning(size + 1)[:-1]
    windows, largest = _tapered(plain(x), taper * np.sqrt(2 / size / (taper**2).sum()), step)
    spectra = fft.rfft(windows, overwrite_x=True)[..., : len(_FREQS)].swapaxes(1, 2)
    return plain(spectra.real**2 + spectra.imag**2), largest


def _neighbours(series: np.ndarray, half: int) -> np.ndarray:
    """The sum over each window and those beside it, without the first and last `half`."""
    return np.sum([series[..., k : series.shape[-1] - 2 * half + k] for k in range(2 * half + 1)], axis=0)


def pair_measures(x: np.ndarray, *, plus: np.ndarray, minus: np.ndarray, size: int, step: int) -> np.ndarray:
    """(pair, measure, window): log10 of the power in BANDS, then RHYTHMS. x has CONTEXT windows on each side.

    A pair is electrode `plus` less `minus`, where -1 stands for zero. It is NaN where it is saturated or
    dead, or has a flat electrode, which would leave the other one against the file's reference. All are NaN
    where over a third are saturated, as the rest then carry the same movement.
    """
    power, largest = _spectra(differences(x, plus, minus), size, step)
    spoilt = _neighbours(largest >= _SATURATED, _SPOILT) > 0
    live = np.vstack([varying(x, size, step), np.ones(largest.shape[1], bool)])
    power, largest, live = (values[..., _SPOILT:-_SPOILT] for values in (power, largest, live))
    kept = BANDS[0][0] <= _FREQS
    total = power[:, kept].sum(axis=1)
    tilt = power[:, kept & (_FREQS < 8)].mean(axis=1) / power[:, _FREQS >= 13].mean(axis=1)
    unplugged = ((total < _FAINT) & (tilt < _WHITE)).mean(axis=0) > 0.75  # a few quiet pairs are ordinary
    dead = ~(total > _DEAD) | unplugged
    usable = (live[plus] & live[minus] & ~dead & ~spoilt & (spoilt.mean(axis=0) <= 1 / 3))[:, None]
    bands = [power[:, (low <= _FREQS) & (high > _FREQS)].sum(axis=1) for low, high in BANDS]
    repetition = (np.cos(2 * np.pi * np.outer(_LAGS, _FREQS[kept])) @ power[:, kept]).max(axis=1) / total
    each = [
        np.log10(np.stack(bands, axis=1) + 1e-3),
        np.stack([repetition, total / power.sum(axis=1), np.sqrt(total) / largest], axis=1),
        np.log10(power[:, : _PEAKS[-1] + _FLANK + 1] + 1e-3),
    ]
    means = _neighbours(np.where(usable, np.concatenate(each, axis=1), 0), _AVERAGED) / _neighbours(
        usable, _AVERAGED
    )
    measures, spectrum = np.split(means, [-each[-1].shape[1]], axis=1)
    flanks = np.maximum(spectrum[:, np.maximum(_PEAKS - _FLANK, 1)], spectrum[:, _PEAKS + _FLANK])
    prominence = (spectrum[:, _PEAKS] - flanks).max(axis=1, keepdims=True)
    return np.where(usable[..., _AVERAGED:-_AVERAGED], np.concatenate([measures, prominence], axis=1), np.nan)


def _moving_quantile(series: np.ndarray, half: int, level: float) -> np.ndarray:
    """Of the known values up to `half` away along each row, without the first and last `half`."""
    windows = pd.DataFrame(series.T).rolling(2 * half + 1, min_periods=1)
    return windows.quantile(level, interpolation="lower").to_numpy().T[:, 2 * half :]


def moving_background(measures: np.ndarray, *, half: int, fewest: int) -> np.ndarray:
    """(pair, measure, window): the lower quartile of the known windows up to `half` away.

    A pair needs `fewest` of them, unless too few pairs have that many, as in a short recording.
    """
    rows = plain(measures).reshape(-1, measures.shape[-1])
    found = _moving_quantile(rows, half, _BACKGROUND_LEVEL).reshape(*measures.shape[:2], -1)
    known = np.isfinite(measures[:, :1])
    totals = np.cumsum(np.pad(known, [(0, 0), (0, 0), (1, 0)]), axis=-1)
    enough = totals[..., 2 * half + 1 :] - totals[..., : -2 * half - 1] >= fewest
    return np.where(enough | ((enough & known[..., half:-half]).sum(axis=0) < _FEWEST_LIVE), found, np.nan)


def fixed_background(measures: np.ndarray) -> np.ndarray:
    """(pair, measure, 1): the lower quartile of these windows, if half of them are known."""
    windows = np.moveaxis(measures, -1, 0)
    enough = 2 * np.isfinite(windows).sum(axis=0) >= len(windows)
    return np.where(enough, quantiles(windows, [_BACKGROUND_LEVEL])[0], np.nan)[..., None]


def fixed_or_moving(measures: np.ndarray, fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """The fixed background, except in windows where too few pairs have both it and a signal."""
    return np.where(np.isfinite(measures[:, 0] + fixed[:, 0]).sum(axis=0) >= _FEWEST_LIVE, fixed, moving)


def over_pairs(*parts: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """(input, window): each quantile over pairs of each measure in the parts (pair, measure, window)."""
    series = np.concatenate(parts, axis=1)
    summary = np.where(np.isfinite(series).sum(axis=0) >= _FEWEST_LIVE, quantiles(series, levels), np.nan)
    return summary.swapaxes(0, 1).reshape(-1, series.shape[-1])


@compiled
def _walk(inputs: np.ndarray, split: np.ndarray, cut: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    out = np.zeros(len(inputs))
    inner = split.shape[1]
    for k in range(len(inputs)):
        for tree in range(len(split)):
            node = 0
            while node < inner:
                node = 2 * node + 1 + (inputs[k, split[tree, node]] > cut[tree, node])
            out[k] += leaf[tree, node - inner]
    return out


def sum_of_trees(inputs: np.ndarray, split: Sequence, cut: Sequence, leaf: Sequence) -> np.ndarray:
    """For inputs (window, input). Trees are complete: node n has the children 2n + 1 and, above its cut, 2n + 2."""
    return _walk(plain(inputs), np.array(split, np.int64), np.array(cut, float), np.array(leaf, float))


def sustained(scores: np.ndarray, *, half: int) -> np.ndarray:
    """A centred median in which unknown windows vote no. NaN where the centre or the majority is unknown."""
    votes = sliding_window_view(np.where(np.isnan(scores), -np.inf, scores), 2 * half + 1)
    median = np.partition(votes, half, axis=-1)[:, half]
    return np.where(np.isfinite(median + scores[half:-half]), median, np.nan)
