"""What each epoch's wavelet coefficients show, before any comparison with a background.

`d` is the detail coefficients (channel, coefficient, epoch) of all scales, and `bands` says where each scale's lie.
Results are (channel, scale, epoch), and NaN where an epoch is unusable.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pywt

from wbench.core.kernels import compiled, epochs, plain, varying

Bands = Sequence[tuple[int, int]]

# What `of_epochs` gives, in order.
OF_EPOCHS = ("amplitude", "CVA", "RSE", "BV", "gradient", "gradient squared", "power", "MXC")
_ROUNDING = 1e-11  # of the norm of an epoch's coefficients


def band_edges(size: int, wavelet: str, levels: int) -> list[tuple[int, int]]:
    """Where each scale's coefficients lie among those of an epoch of `size` samples."""
    lengths = []
    for _ in range(levels):
        size = pywt.dwt_coeff_len(size, pywt.Wavelet(wavelet).dec_len, "symmetric")
        lengths.append(size)
    return list(pairwise(np.cumsum([0, *lengths]).tolist()))


@compiled
def _drop_rounding(by_epoch: np.ndarray) -> None:
    """Where a signal is flat for part of an epoch, rounding alone would make extrema and a tiny median."""
    for channel in range(len(by_epoch)):
        for epoch in range(by_epoch.shape[1]):
            d = by_epoch[channel, epoch]
            energy = 0.0
            for t in range(len(d)):
                energy += d[t] * d[t]
            least = _ROUNDING * np.sqrt(energy)
            for t in range(len(d)):
                d[t] = 0.0 if abs(d[t]) < least else d[t]


def details(x: np.ndarray, *, size: int, wavelet: str, levels: int) -> np.ndarray:
    """`d`, from the discrete wavelet transform of adjacent epochs of `size` samples. The finest scale is first."""
    _, *coarsest_first = pywt.wavedec(epochs(plain(x), size), wavelet, mode="symmetric", level=levels)
    d = np.concatenate(coarsest_first[::-1], axis=-1)
    _drop_rounding(d)
    usable = varying(x, size, size) & np.isfinite(d.sum(axis=-1))
    d[~usable] = np.nan
    return d.swapaxes(1, 2)


def _by_epoch(d: np.ndarray) -> np.ndarray:
    """(channel, epoch, coefficient), which compiled loops read fastest."""
    return plain(d.swapaxes(1, 2))


@compiled
def _find_extrema(band: np.ndarray, extrema: np.ndarray, count: Any) -> int:
    """Put a band's interior extrema after the first `count` of `extrema`, and give the new count.

    A plateau counts once. The loop has no branches, as the processor cannot predict where noise turns.
    """
    heading = np.int64(0)  # 1 after a rise, and -1 after a fall
    for t in range(1, len(band)):
        change = np.int64(band[t] > band[t - 1]) - np.int64(band[t] < band[t - 1])
        extrema[count] = band[t - 1]
        count += change * heading < 0  # it is kept only if the band turns there
        heading = change + heading * (change == 0)
    return count


@compiled
def _amplitudes(by_epoch: np.ndarray, first: int, last: int) -> np.ndarray:
    channels, epoch_count, _ = by_epoch.shape
    out = np.full((2, channels, epoch_count), np.nan)
    extrema = np.empty(last - first + 1)
    for channel in range(channels):
        carried = 0  # 1 if `extrema` starts with the previous epoch's last one
        for epoch in range(epoch_count):
            count = _find_extrema(by_epoch[channel, epoch, first:last], extrema, carried)
            if count > 1:
                total = squares = 0.0
                for t in range(1, count):
                    total += abs(extrema[t] - extrema[t - 1])
                mean = total / (count - 1)
                for t in range(1, count):
                    squares += (abs(extrema[t] - extrema[t - 1]) - mean) ** 2
                out[0, channel, epoch] = mean
                out[1, channel, epoch] = squares / (count - 1) / mean**2
            if count > carried:
                extrema[0] = extrema[count - 1]
                carried = 1
            else:
                carried = 0
    return out


def amplitudes(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    """The mean peak-to-peak amplitude, which RAA is made from, and CVA.

    An amplitude is the absolute difference between two successive extrema. An epoch's first starts from the
    previous epoch's last extremum, so `d` has one epoch of history, which is dropped.
    """
    by_epoch = _by_epoch(d)
    return np.stack([_amplitudes(by_epoch, first, last) for first, last in bands], axis=2)[..., 1:]


@compiled
def _shape(by_epoch: np.ndarray, first: int, last: int) -> np.ndarray:
    channels, epoch_count, _ = by_epoch.shape
    out = np.full((4, channels, epoch_count), np.nan)
    for channel in range(channels):
        for epoch in range(epoch_count):
            band = by_epoch[channel, epoch, first:last]
            if np.isnan(band[0]):
                continue
            energy = band[0] ** 2
            variation = squared_variation = 0.0
            lowest = highest = band[0]
            for t in range(1, len(band)):
                energy += band[t] ** 2
                variation += abs(band[t] - band[t - 1])
                squared_variation += (band[t] - band[t - 1]) ** 2
                lowest = min(lowest, band[t])
                highest = max(highest, band[t])
            out[0, channel, epoch] = energy / len(band)
            out[1, channel, epoch] = variation / (highest - lowest)
            out[2, channel, epoch] = variation / (len(band) - 1)
            out[3, channel, epoch] = squared_variation / (len(band) - 1)
    return out


def shape(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    """RSE, BV, and the mean and the mean square of the gradient |diff d|."""
    by_epoch = _by_epoch(d)
    energy, *others = np.stack([_shape(by_epoch, first, last) for first, last in bands], axis=2)
    return np.array([energy / energy.sum(axis=1, keepdims=True), *others])


def median_power(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    """median(d^2), which RP is made from."""
    out = np.empty((len(d), len(bands), d.shape[2]))
    for channel, by_epoch in enumerate(d.swapaxes(1, 2)):
        for scale, (first, last) in enumerate(bands):
            ordered = by_epoch[:, first:last] ** 2
            ordered.sort()  # several times quicker than np.median on short rows
            count = last - first
            out[channel, scale] = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    return out


@compiled
def _mean_correlation(a: np.ndarray, b: np.ndarray, first: int, last: int, most_lag: int) -> np.ndarray:
    """For each epoch of two channels, the absolute normalised cross-correlation averaged over the lags."""
    size = last - first
    lags = 2 * most_lag + 1
    out = np.empty(len(a))
    padded = np.zeros(size + lags + 2)
    for epoch in range(len(a)):
        x = a[epoch, first:last]
        y = b[epoch, first:last]
        x_energy = y_energy = total = 0.0
        for t in range(size):
            padded[most_lag + t] = y[t]
            x_energy += x[t] * x[t]
            y_energy += y[t] * y[t]
        for lag in range(0, lags, 4):  # four lags at a time share each load of x
            shifted = padded[lag:]
            s0 = s1 = s2 = s3 = 0.0
            for t in range(size):
                s0 += x[t] * shifted[t]
                s1 += x[t] * shifted[t + 1]
                s2 += x[t] * shifted[t + 2]
                s3 += x[t] * shifted[t + 3]
            for k, product in enumerate((s0, s1, s2, s3)):
                if lag + k < lags:
                    total += abs(product)
        out[epoch] = total / lags / np.sqrt(x_energy * y_energy)
    return out


def cross_correlation(
    d: np.ndarray, *, bands: Bands, lags: Sequence[int], groups: Sequence[Sequence[int]]
) -> np.ndarray:
    """MXC: each channel's mean over the usable others in its group. `lags` has each scale's largest lag."""
    by_epoch = _by_epoch(d)
    total = np.zeros((len(d), len(bands), d.shape[2]))
    count = np.zeros_like(total)
    for group in groups:
        for a, b in combinations(group, 2):
            scales = zip(bands, lags, strict=True)
            value = np.array(
                [_mean_correlation(by_epoch[a], by_epoch[b], *band, most) for band, most in scales]
            )
            known = np.isfinite(value)
            total[[a, b]] += np.where(known, value, 0)
            count[[a, b]] += known
    return total / count


def of_epochs(
    d: np.ndarray,
    rejected: np.ndarray | None = None,
    *,
    bands: Bands,
    lags: Sequence[int],
    groups: Sequence[Sequence[int]],
) -> np.ndarray:
    """All of OF_EPOCHS. `d` and the mask `rejected` (channel, epoch) have one epoch of history, which is dropped."""
    by_epoch = np.array(d.swapaxes(1, 2), order="C")  # a copy, in the layout that saves each kernel its own
    if rejected is not None:
        by_epoch[rejected > 0] = np.nan
    d = by_epoch.swapaxes(1, 2)
    need_no_history = [
        *shape(d, bands=bands),
        median_power(d, bands=bands),
        cross_correlation(d, bands=bands, lags=lags, groups=groups),
    ]
    return np.array([*amplitudes(d, bands=bands), *(series[..., 1:] for series in need_no_history)])
