"""Array kernels for each epoch's features. Series are (channel, scale, epoch), NaN where unusable."""

from collections.abc import Iterator, Sequence

import numpy as np
import pywt

from wbench.core.kernels import Filters, compiled, plain, varying

Bands = Sequence[tuple[int, int]]  # where each scale's coefficients lie in an epoch's row
OF_EPOCHS = ("amplitude", "CVA", "RSE", "BV", "slope", "slope squared", "power", "MXC")


def band_edges(size: int, wavelet: str, levels: int) -> list[tuple[int, int]]:
    edges = [(0, 0)]
    for _ in range(levels):
        size = pywt.dwt_coeff_len(size, pywt.Wavelet(wavelet).dec_len, "symmetric")
        edges.append((edges[-1][1], edges[-1][1] + size))
    return edges[1:]


@compiled
def _details(x: np.ndarray, length: int, levels: int, filters: Filters) -> np.ndarray:
    """PyWavelets' DWT with symmetric ends, for many short rows at once. Each is at least as long as the filter."""
    taps = len(filters[0])
    out = np.empty((len(x), length))
    reach = taps - 2
    v = np.empty(x.shape[1] + 2 * taps)
    even = np.empty(len(v) // 2)
    odd = np.empty(len(v) // 2)
    for row in range(len(x)):
        size = x.shape[1]
        at = 0
        for t in range(size):
            v[np.uint64(reach + t)] = x[row, t]  # unsigned: no wrap check
        for _ in range(levels):
            for t in range(reach):
                v[reach - 1 - t] = v[reach + t]
            for t in range(taps - 1):
                v[reach + size + t] = v[reach + size - 1 - t]
            size = (size + taps - 1) // 2
            for t in range(size + reach // 2):
                even[t] = v[2 * t]
                odd[t] = v[2 * t + 1]
            for t in range(size):
                smooth = detail = 0.0
                for k in range(len(filters[0]) // 2):
                    a = even[t + k]
                    b = odd[t + k]
                    tap = len(filters[0]) - 1 - 2 * k
                    smooth += filters[0][tap] * a + filters[0][tap - 1] * b
                    detail += filters[1][tap] * a + filters[1][tap - 1] * b
                v[np.uint64(reach + t)] = smooth
                out[row, np.uint64(at + t)] = detail
            at += size
    return out


def details(x: np.ndarray, *, size: int, wavelet: str, levels: int) -> np.ndarray:
    """(channel, coefficient, epoch): every scale's detail coefficients, finest first."""
    x = plain(x)
    bank = pywt.Wavelet(wavelet)
    length = band_edges(size, wavelet, levels)[-1][1]
    out = _details(x.reshape(-1, size), length, levels, (tuple(bank.dec_lo), tuple(bank.dec_hi)))
    out = out.reshape(len(x), -1, length)
    out[~varying(x, size, size) | ~np.isfinite(out.sum(axis=-1))] = np.nan
    return out.swapaxes(1, 2)


def _rows(d: np.ndarray) -> np.ndarray:
    return plain(d.swapaxes(1, 2))


@compiled
def _shape(d: np.ndarray, low: int, high: int) -> np.ndarray:
    out = np.full((4, d.shape[0], d.shape[1]), np.nan)
    for c in range(d.shape[0]):
        for k in range(d.shape[1]):
            band = d[c, k, low:high]
            if np.isnan(band[0]):
                continue
            energy = band[0] ** 2
            length = 0.0
            squares = 0.0
            least = most = band[0]
            for t in range(1, len(band)):
                energy += band[t] ** 2
                length += abs(band[t] - band[t - 1])
                squares += (band[t] - band[t - 1]) ** 2
                least = min(least, band[t])
                most = max(most, band[t])
            out[0, c, k] = energy / len(band)
            out[1, c, k] = length / (most - least)
            out[2, c, k] = length / (len(band) - 1)
            out[3, c, k] = squares / (len(band) - 1)
    return out


def shape(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    """(4, ...): RSE, BV, and the mean and mean square of the absolute differences."""
    rows = _rows(d)
    out = np.stack([_shape(rows, *band) for band in bands], axis=2)
    out[0] /= out[0].sum(axis=1, keepdims=True)
    return out


@compiled
def _amplitudes(d: np.ndarray, low: int, high: int) -> np.ndarray:
    out = np.full((2, d.shape[0], d.shape[1]), np.nan)
    extrema = np.empty(high - low + 1)
    for c in range(d.shape[0]):
        carried = np.nan
        for k in range(d.shape[1]):
            band = d[c, k, low:high]
            extrema[0] = carried
            found = np.int64(1)
            rising = np.int64(0)
            for t in range(1, len(band)):
                # Without branches, because whether noise turns is a coin toss for the processor.
                now = np.int64(band[t] > band[t - 1]) - np.int64(band[t] < band[t - 1])
                extrema[found] = band[t - 1]
                found += now * rising < 0
                rising = now + rising * (now == 0)
            first = 2 if np.isnan(carried) else 1
            carried = extrema[found - 1] if found > 1 else np.nan
            if found > first:
                total = spread = 0.0
                for t in range(first, found):
                    total += abs(extrema[t] - extrema[t - 1])
                mean = total / (found - first)
                for t in range(first, found):
                    spread += (abs(extrema[t] - extrema[t - 1]) - mean) ** 2
                out[0, c, k] = mean
                out[1, c, k] = spread / (found - first) / mean**2
    return out


def amplitudes(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    """(2, ...): the mean peak-to-peak amplitude, and CVA. d has one epoch of history."""
    rows = _rows(d)
    return np.stack([_amplitudes(rows, *band) for band in bands], axis=2)[..., 1:]


def median_power(d: np.ndarray, *, bands: Bands) -> np.ndarray:
    out = np.empty((len(d), len(bands), d.shape[2]))
    for rows, target in zip(d.swapaxes(1, 2), out, strict=True):
        for scale, (low, high) in enumerate(bands):
            squares = rows[:, low:high] ** 2
            squares.sort()
            target[scale] = (squares[:, (high - low - 1) // 2] + squares[:, (high - low) // 2]) / 2
    return out


@compiled
def _mean_correlation(a: np.ndarray, b: np.ndarray, low: int, high: int, most: int) -> np.ndarray:
    """For each epoch, the absolute normalised cross-correlation averaged over lags up to `most`."""
    out = np.empty(len(a))
    size = high - low
    padded = np.zeros(size + 2 * most + 3)
    for k in range(len(a)):
        x = a[k, low:high]
        y = b[k, low:high]
        xx = yy = total = 0.0
        for t in range(size):
            padded[most + t] = y[t]
            xx += x[t] * x[t]
            yy += y[t] * y[t]
        for lag in range(0, 2 * most + 1, 4):  # four lags share each load of x
            shifted = padded[lag:]
            s0 = s1 = s2 = s3 = 0.0
            for t in range(size):
                s0 += x[t] * shifted[t]
                s1 += x[t] * shifted[t + 1]
                s2 += x[t] * shifted[t + 2]
                s3 += x[t] * shifted[t + 3]
            left = 2 * most - lag
            total += abs(s0) + abs(s1) * (left >= 1) + abs(s2) * (left >= 2) + abs(s3) * (left >= 3)
        out[k] = total / (2 * most + 1) / np.sqrt(xx * yy)
    return out


def _partners(groups: Sequence[Sequence[int]]) -> Iterator[tuple[int, int]]:
    return ((a, b) for group in groups for a in group for b in group if a < b)


def cross_correlation(
    d: np.ndarray, *, bands: Bands, lags: Sequence[int], groups: Sequence[Sequence[int]]
) -> np.ndarray:
    """MXC: each channel's mean over the usable others in its group."""
    rows = _rows(d)
    total, count = np.zeros((2, len(d), len(bands), d.shape[2]))
    for a, b in _partners(groups):
        value = np.array(
            [_mean_correlation(rows[a], rows[b], *band, most) for band, most in zip(bands, lags, strict=True)]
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
    """(OF_EPOCHS, channel, scale, epoch). Both inputs have one epoch of history."""
    rows = np.array(d.swapaxes(1, 2), order="C")
    if rejected is not None:
        rows[rejected > 0] = np.nan
    d = rows.swapaxes(1, 2)
    own = (
        shape(d, bands=bands),
        [median_power(d, bands=bands), cross_correlation(d, bands=bands, lags=lags, groups=groups)],
    )
    return np.concatenate([amplitudes(d, bands=bands), np.concatenate(own)[..., 1:]])
