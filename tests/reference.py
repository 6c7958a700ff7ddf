"""The three studies as plain loops over windows, written from their definitions and not from wbench.

The tests compare values with these, and the benchmark compares speed.
"""

import itertools

import numpy as np
import pywt

LA8 = np.array(pywt.Wavelet("sym4").dec_lo) / np.sqrt(2)
QUADRANTS = [
    ["Fp1-F7", "F7-T7", "Fp1-F3", "F3-C3"],
    ["T7-P7", "P7-O1", "C3-P3", "P3-O1"],
    ["Fp2-F4", "F4-C4", "Fp2-F8", "F8-T8"],
    ["C4-P4", "P4-O2", "T8-P8", "P8-O2"],
]
PAIRS16 = [name for quadrant in QUADRANTS for name in quadrant]


def usable(x):
    return np.isfinite(x).all(axis=-1) & (np.ptp(x, axis=-1) > 0)


def eigenspectrum(x, size, step, levels=5):
    """eigenvalue (mode, scale, window) and energy (channel, scale, window)."""
    high = LA8[::-1] * (-1) ** np.arange(8)
    starts = range(0, x.shape[1] - size + 1, step)
    eigenvalue, energy = np.full((2, len(x), levels, len(starts)), np.nan)
    for k, start in enumerate(starts):
        good = usable(x[:, start : start + size])
        v = x[good, start : start + size]
        for j in range(levels if good.any() else 0):
            rolled = [np.roll(v, tap * 2**j, axis=1) for tap in range(8)]
            w = sum(h * part for h, part in zip(high, rolled, strict=True))
            v = sum(g * part for g, part in zip(LA8, rolled, strict=True))
            energy[good, j, k] = (w**2).sum(axis=1)
            inner = w[:, (2 ** (j + 1) - 1) * 7 :]
            covariance = inner @ inner.T
            deviation = np.sqrt(np.diag(covariance))
            eigenvalue[: good.sum(), j, k] = np.linalg.eigvalsh(covariance / np.outer(deviation, deviation))[
                ::-1
            ]
    return eigenvalue, energy / energy.sum(axis=1, keepdims=True)


def _extrema(d):
    d = d[np.r_[True, np.diff(d) != 0]]
    slope = np.sign(np.diff(d))
    return d[1:-1][slope[1:] != slope[:-1]]


def _median(values):
    known = values[np.isfinite(values)]
    return np.median(known) if len(known) else np.nan


def _one_band(bands, fixed):
    """The features that need only one channel's series of coefficients at one scale (None if unusable)."""
    out = {name: np.full(len(bands), np.nan) for name in ("amp", "CVA", "RSE", "F", "BV", "RG", "RP")}
    last, level = [], np.nan
    gradients = [None if d is None else np.abs(np.diff(d)) for d in bands]
    for i, d in enumerate(bands):
        if d is None:
            last = []
            continue
        extrema = _extrema(d)
        amplitudes = np.abs(np.diff(np.r_[last, extrema]))
        last = extrema[-1:]
        if len(amplitudes):
            out["amp"][i], out["CVA"][i] = amplitudes.mean(), amplitudes.var() / amplitudes.mean() ** 2
        out["RSE"][i], out["F"][i] = np.mean(d**2), np.median(d**2)
        out["BV"][i] = gradients[i].sum() / np.ptp(d)
        past = _background(i, fixed)
        present = [gradients[k] for k in past if gradients[k] is not None]
        if past and len(present) >= len(past) / 2:
            out["RG"][i] = gradients[i].mean() / np.concatenate(present).std()
    for i in range(0 if fixed else 45, len(bands)):
        median = _median(out["F"][list(fixed)] if fixed else out["F"][max(i - 120, 0) : i])
        if fixed or np.isnan(level):
            level = median
        elif np.isfinite(median) and bands[i] is not None:
            level = (1 - 0.5 ** (1 / 900)) * median + 0.5 ** (1 / 900) * level
        out["RP"][i] = out["F"][i] / level
    return out


def _background(i, fixed):
    return fixed or (range(i - 45, i - 30) if i >= 45 else range(0))


def _relative(series, fixed):
    out = np.full(series.shape, np.nan)
    for i in range(series.shape[-1]):
        if past := _background(i, fixed):
            values = series[..., list(past)]
            count = np.isfinite(values).sum(axis=-1)
            mean = np.nansum(values, axis=-1) / np.where(count >= len(past) / 2, count, np.nan)
            out[..., i] = series[..., i] / mean
    return out


def _smooth(series):
    out = np.full(series.shape, np.nan)
    for i in range(series.shape[-1]):
        known = np.isfinite(series[..., i])
        out[..., i][known] = np.nanmedian(series[..., max(i - 1, 0) : i + 2][known], axis=-1)
    return out


def features(x, sfreq, channels, *, smooth=True, fixed=None, reject=None):
    """Each feature as (channel, scale, epoch). `fixed` is a range of epochs."""
    size = round(2 * sfreq)
    count = x.shape[1] // size
    d = [[[None] * count for _ in range(5)] for _ in x]
    for c, i in itertools.product(range(len(x)), range(count)):
        epoch = x[c, i * size : (i + 1) * size]
        if usable(epoch) and not (reject is not None and reject[c, i]):
            for j, band in enumerate(pywt.wavedec(epoch, "db4", "symmetric", 5)[:0:-1]):
                d[c][j][i] = band
    parts = [[_one_band(bands, fixed) for bands in channel] for channel in d]
    out = {name: np.array([[band[name] for band in channel] for channel in parts]) for name in parts[0][0]}
    out["RSE"] /= out["RSE"].sum(axis=1, keepdims=True)
    out["MXC"] = np.full(out["RSE"].shape, np.nan)
    for quadrant, j, i in itertools.product(QUADRANTS, range(5), range(count)):
        present = {
            c: d[c][j][i] for c, name in enumerate(channels) if name in quadrant and d[c][j][i] is not None
        }
        most = max(1, int(0.25 * sfreq / 2 ** (j + 1)))
        values = {c: [] for c in present}
        for (p, a), (q, b) in itertools.combinations(present.items(), 2):
            value = np.abs(np.correlate(np.pad(a, most), b)).mean() / np.sqrt((a @ a) * (b @ b))
            values[p].append(value)
            values[q].append(value)
        for c in present if len(present) > 1 else []:
            out["MXC"][c, j, i] = np.mean(values[c])
    out |= {new: _relative(out[old], fixed) for new, old in [("RAA", "amp"), ("RBV", "BV"), ("RXC", "MXC")]}
    del out["amp"], out["F"]
    return {name: _smooth(series) for name, series in out.items()} if smooth else out


def gabor(x, sfreq, freq):
    a = sfreq / freq
    u = np.array([k / a for k in range(-int(3 * a), int(3 * a) + 1) if abs(k) <= 2.2 * a + 1e-9])
    wavelet = np.exp(-(u**2)) * np.cos(2 * np.pi * u)
    wavelet -= np.exp(-(u**2)) * wavelet.sum() / np.exp(-(u**2)).sum()
    padded = np.pad(x, [(0, 0), (len(u) // 2,) * 2], constant_values=np.nan)
    return np.array([np.convolve(row, wavelet / np.sqrt(a), "valid") for row in padded])


def wcc(wa, wb, most):
    """Over lags -most to most, positive when b follows a."""
    lags, size = np.arange(-most, most + 1), len(wa)
    ea, eb = np.r_[0, np.cumsum(wa**2)], np.r_[0, np.cumsum(wb**2)]
    early, late = np.maximum(-lags, 0), np.maximum(lags, 0)
    return np.correlate(np.pad(wb, most), wa) / np.sqrt(
        (ea[size - late] - ea[early]) * (eb[size - early] - eb[late])
    )


def crosscorrelation(x, sfreq, freqs):
    """max_wcc and lag (pair, scale, epoch)."""
    size, pairs = round(2 * sfreq), list(itertools.combinations(range(len(x)), 2))
    peak, lag = np.full((2, len(pairs), len(freqs), x.shape[1] // size), np.nan)
    for scale, freq in enumerate(freqs):
        w, most = gabor(x, sfreq, freq), int(sfreq / freq / 2 + 1e-9)
        for i in range(peak.shape[2]):
            epoch = slice(i * size, (i + 1) * size)
            good = usable(x[:, epoch]) & np.isfinite(w[:, epoch]).all(axis=1)
            for k, (a, b) in enumerate(pairs):
                if good[a] and good[b]:
                    values = wcc(w[a, epoch], w[b, epoch], most)
                    peak[k, scale, i], lag[k, scale, i] = values.max(), (values.argmax() - most) / sfreq
    return peak, lag
