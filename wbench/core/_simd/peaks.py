"""The compiled search for the peak of each pair's WCC.

Eight epochs go through it side by side, as lanes, and two channels share each Fourier transform. A few
frequencies give every lag's product roughly. By Cauchy and Schwarz the error is at most the product of both
channels' norms outside those frequencies, so only the lags that could still be the peak are summed exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from wbench.core._simd import fourier
from wbench.core._simd.fourier import Plan, transform
from wbench.core._simd.lanes import WIDTH, above, if_above, load, root, spread, store, total, transpose, zeros
from wbench.core.kernels import compiled

Wavelet = Callable[[float], np.ndarray]  # the taps for a period in samples
# Of WIDTH segments: the waves, which row of those each (channel, lane) has, the weights and the bands.
Epochs = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_BOTH = 2 * WIDTH
_ROUNDING = 1e-10


@compiled
def _spectra(segments: np.ndarray, centre: int, plan: Plan) -> np.ndarray:
    """(two channels, frequency and lane) of up to WIDTH segments (segment, channel, sample). Missing is zero.

    Each is first freed of its offset and scaled, so that neither costs it or its companion digits.
    """
    out = zeros((segments.shape[1] + 1) // 2, len(plan.places) * _BOTH)
    for c in range(segments.shape[1]):
        z = out[c // 2]
        for lane in range(len(segments)):
            row, energy = segments[lane, c], 0.0
            for t in range(len(row)):
                value = row[t] - row[centre]
                energy += value * value if np.isfinite(value) else 0.0
            scale = 1 / np.sqrt(energy) if energy else 0.0
            for t in range(len(row)):
                value = (row[t] - row[centre]) * scale
                z[np.uint64(t * _BOTH + c % 2 * WIDTH + lane)] = value if np.isfinite(value) else 0.0
        if c % 2 or c == segments.shape[1] - 1:
            transform(z, plan, False)
    return out


@compiled
def _keep_epochs(z: np.ndarray, start: int, size: int, waves: np.ndarray, weights: np.ndarray) -> None:
    """Leave only one channel's epochs in z, with unit energy, and copy them to waves (lane, sample).

    weights (lag and lane) gets 1 / the root of the energy of the samples t for which t + lag is in the epoch.
    """
    most, end, nothing = len(weights) // _BOTH, start + size * _BOTH, spread(0.0)
    ahead = behind = nothing
    for t in range(size - most):
        early, late = load(z, start + t * _BOTH), load(z, end - (t + 1) * _BOTH)
        ahead, behind = ahead + early * early, behind + late * late
    for lag in range(most, 0, -1):
        store(weights, (most + lag) * WIDTH, ahead)
        store(weights, (most - lag) * WIDTH, behind)
        late, early = load(z, end - lag * _BOTH), load(z, start + (lag - 1) * _BOTH)
        ahead, behind = ahead + late * late, behind + early * early
    store(weights, most * WIDTH, ahead)
    for k in range(0, len(weights), WIDTH):
        store(weights, k, root(ahead / load(weights, k)))
    scale = if_above(ahead, nothing, 1.0 / root(ahead), nothing)
    for at in range(start % _BOTH, len(z), _BOTH):
        store(z, at, load(z, at) * scale if start <= at < end else nothing)
    for t in range(0, size - WIDTH + 1, WIDTH):
        transpose(z, start + t * _BOTH, _BOTH, waves, most + t, waves.shape[1])
    for t in range(size - size % WIDTH, size):
        for lane in range(WIDTH):
            waves[lane, most + t] = z[start + t * _BOTH + lane]


@compiled
def _keep_band(z: np.ndarray, plan: Plan, side: int, band: np.ndarray) -> None:
    """Fill band with one channel's coefficients of unit sinusoids from the lowest up, and last the norm left."""
    length, left = len(plan.places), spread(1 + _ROUNDING)
    scale, sign = np.sqrt(0.5 / length), 1.0 - 2 * side
    for f in range(1, len(band) // _BOTH + 1):
        up, down = plan.places[f] * _BOTH, plan.places[length - f] * _BOTH
        cosine = (load(z, up + side * WIDTH) + load(z, down + side * WIDTH)) * scale
        sine = (load(z, down + (1 - side) * WIDTH) - load(z, up + (1 - side) * WIDTH)) * (sign * scale)
        store(band, (f - 1) * _BOTH, cosine)
        store(band, (f - 1) * _BOTH + WIDTH, sine)
        left -= cosine * cosine + sine * sine
    store(band, len(band) - WIDTH, root(left))


@compiled
def _product(waves: np.ndarray, x: int, y: int, size: int) -> float:
    """Of two runs of samples. Zeros follow the first."""
    s0 = s1 = s2 = s3 = spread(0.0)
    for t in range(0, size, 4 * WIDTH):
        s0 += load(waves, x + t) * load(waves, y + t)
        s1 += load(waves, x + t + WIDTH) * load(waves, y + t + WIDTH)
        s2 += load(waves, x + t + 2 * WIDTH) * load(waves, y + t + 2 * WIDTH)
        s3 += load(waves, x + t + 3 * WIDTH) * load(waves, y + t + 3 * WIDTH)
    return total((s0 + s1) + (s2 + s3))


@compiled
def _search(epochs: Epochs, size: int, turns: np.ndarray, pairs: np.ndarray, out: np.ndarray) -> None:
    """Fill out (pair, 2, lane) with the maximum of WCC, and its lag."""
    waves, rows, weights, bands = epochs
    lags, count, row = weights.shape[1] // WIDTH, turns.shape[1], waves.shape[1]
    most, nothing, lowest = lags // 2, spread(0.0), spread(-np.inf)
    cross, sums, ceilings, likeliest = (
        zeros(count, _BOTH),
        zeros(4 * len(turns), _BOTH),
        zeros(lags, WIDTH),
        np.zeros(WIDTH),
    )
    for pair in range(len(pairs)):
        a, b, best, at = pairs[pair, 0], pairs[pair, 1], pair * _BOTH, pair * _BOTH + WIDTH
        x, y = a * bands.shape[1], b * bands.shape[1]
        for f in range(0, count * _BOTH, _BOTH):
            xc, xs, yc, ys = (
                load(bands, x + f),
                load(bands, x + f + WIDTH),
                load(bands, y + f),
                load(bands, y + f + WIDTH),
            )
            store(cross, f, xc * yc + xs * ys)
            store(cross, f + WIDTH, xc * ys - xs * yc)
        for k in range(len(turns)):  # four lags at a time
            for odd_part in range(2):  # apart, as both parts' sums would not fit the processor's registers
                s0 = s1 = s2 = s3 = nothing
                for f in range(count):
                    term = load(cross, f * _BOTH + odd_part * WIDTH)
                    s0, s1 = s0 + term * turns[k, f, odd_part, 0], s1 + term * turns[k, f, odd_part, 1]
                    s2, s3 = s2 + term * turns[k, f, odd_part, 2], s3 + term * turns[k, f, odd_part, 3]
                for n, part in enumerate((s0, s1, s2, s3)):
                    store(sums, (4 * k + n) * _BOTH + odd_part * WIDTH, part)
        error = load(bands, x + count * _BOTH) * load(bands, y + count * _BOTH) + _ROUNDING
        top, first = lowest, nothing
        for k in range(lags):
            even, odd = load(sums, abs(k - most) * _BOTH), load(sums, abs(k - most) * _BOTH + WIDTH)
            weight = load(weights, (a * lags + k) * WIDTH) * load(weights, (b * lags + lags - 1 - k) * WIDTH)
            ceiling = ((even + odd if k > most else even - odd) + error) * weight
            store(ceilings, k * WIDTH, ceiling)
            top, first = if_above(ceiling, top, ceiling, top), if_above(ceiling, top, spread(k), first)
        store(likeliest, 0, first)
        store(out, best, lowest)
        store(out, at, spread(np.nan))
        for turn in range(-1, lags):  # the likeliest lag first, which rules out most others
            waiting = above(top if turn < 0 else load(ceilings, turn * WIDTH), load(out, best))
            for lane in range(WIDTH if waiting else 0):
                if waiting >> lane & 1:
                    k = int(likeliest[lane]) if turn < 0 else turn
                    value = _product(waves, rows[a, lane] * row + most, rows[b, lane] * row + k, size)
                    value *= weights[a, k * WIDTH + lane] * weights[b, (lags - 1 - k) * WIDTH + lane]
                    ceilings[k, lane] = -np.inf
                    if value > out[pair, 0, lane]:
                        out[pair, 0, lane], out[pair, 1, lane] = value, k - most


@lru_cache(128)
def _tables(wavelet: Wavelet, period: float, most: int, least_length: int) -> tuple[np.ndarray, np.ndarray]:
    """The wavelet's `response`, and `turns` (lag // 4, frequency, 2, lag % 4): the cosine and the sine of w lag.

    Nearly all of the wavelet's energy is below 1.7 / period.
    """
    plan = fourier.plan(least_length)
    length = len(plan.places)
    highest = min(int(1.7 * length / period), (length - 1) // 2)
    frequencies = np.arange(1, highest + 1) / length
    lags = np.arange(most // 4 * 4 + 4).reshape(-1, 1, 4)
    angles = 2 * np.pi * frequencies[:, None] * lags
    return fourier.response(wavelet(period), plan), np.stack([np.cos(angles), np.sin(angles)], axis=2)


@compiled
def _epochs(
    spectra: np.ndarray, plan: Plan, response: np.ndarray, frequencies: int, size: int, margin: int, most: int
) -> Epochs:
    """At one scale, for lags up to `most` samples. `response` is the wavelet's, in the plan's order."""
    channels = 2 * len(spectra)
    z = zeros(1, spectra.shape[1])[0]
    waves = zeros(channels * WIDTH, (size + 2 * most) // WIDTH * WIDTH + 5 * WIDTH)
    weights = zeros(channels, (2 * most + 1) * WIDTH)
    bands = zeros(channels, frequencies * _BOTH + WIDTH)
    for two in range(len(spectra)):
        for at in range(0, len(z), WIDTH):
            store(z, at, load(spectra, two * len(z) + at) * response[np.uint64(at) // np.uint64(_BOTH)])
        transform(z, plan, True)
        for c in range(2 * two, 2 * two + 2):
            _keep_epochs(
                z, margin * _BOTH + c % 2 * WIDTH, size, waves[c * WIDTH : (c + 1) * WIDTH], weights[c]
            )
        transform(z, plan, False)
        for c in range(2 * two, 2 * two + 2):
            _keep_band(z, plan, c % 2, bands[c])
    return waves, np.arange(len(waves)).reshape(channels, WIDTH), weights, bands


def correlation_peaks(
    segments: np.ndarray,
    size: int,
    pairs: np.ndarray,
    wavelet: Wavelet,
    scales: Sequence[tuple[float, int]],
    couples: np.ndarray | None = None,
) -> np.ndarray:
    """(2, segment, scale, pair): the maximum of WCC in the central `size` samples, and its lag in samples or NaN.

    `segments` is (segment, channel, sample), in which missing samples count as zero. A scale is a period for
    `wavelet`, and the largest lag to try. With `couples` (couple, 2) of segments, a pair's channels come one from
    each, and the result is by couple.
    """
    length = segments.shape[-1]
    margin = (length - size) // 2
    plan = fourier.plan(length)
    spectra = [_spectra(segments[k : k + WIDTH], margin, plan) for k in range(0, len(segments), WIDTH)]
    if couples is not None:
        pairs = pairs + [0, 2 * len(spectra[0])]

    count = len(segments if couples is None else couples)
    out = np.empty((2, count, len(scales), len(pairs)))
    found = np.empty((len(pairs), 2, WIDTH))
    for scale, (period, most) in enumerate(scales):
        response, turns = _tables(wavelet, period, most, length)
        groups = [_epochs(each, plan, response, turns.shape[1], size, margin, most) for each in spectra]
        for number, epochs in enumerate(groups if couples is None else _coupled(groups, couples)):
            _search(epochs, size, turns, pairs, found)
            first = number * WIDTH
            out[:, first : first + WIDTH, scale] = found.transpose(1, 2, 0)[:, : count - first]
    return out


@compiled
def _in_lanes(by_segment: np.ndarray, couples: np.ndarray) -> np.ndarray:
    """Weights or bands (group, channel, value and lane) for some couples, the second's channels below the first's."""
    _, channels, length = by_segment.shape
    out = zeros(2 * channels, length)
    for side in range(2):
        for channel in range(channels):
            target = out[side * channels + channel]
            for lane in range(len(couples)):
                segment = couples[lane, side]
                source = by_segment[segment // WIDTH, channel, segment % WIDTH :]
                for at in range(0, length, WIDTH):
                    target[np.uint64(at + lane)] = source[np.uint64(at)]
    return out


def _coupled(groups: Sequence[Epochs], couples: np.ndarray) -> Iterator[Epochs]:
    """A lane for each couple of segments, with the second's channels below the first's."""
    waves, rows, weights, bands = map(np.stack, zip(*groups, strict=True))
    rows += waves.shape[1] * np.arange(len(groups))[:, None, None]
    rows = rows.swapaxes(1, 2).reshape(len(groups) * WIDTH, -1)  # (segment, channel)
    waves = waves.reshape(-1, waves.shape[2])
    for first in range(0, len(couples), WIDTH):
        some = np.resize(couples[first : first + WIDTH], (WIDTH, 2))  # spare lanes repeat the first
        yield waves, rows[some].reshape(WIDTH, -1).T.copy(), _in_lanes(weights, some), _in_lanes(bands, some)
