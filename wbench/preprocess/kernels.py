"""Array kernels for filters and artefact rules. Signals are (channel, sample), with NaN in gaps."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wbench.core._simd import fourier
from wbench.core._simd.lanes import WIDTH, load, store, transpose, zeros
from wbench.core.kernels import compiled, plain, runs, varying

_BESIDE = 16  # samples beside a flat run that show whether it borders on signal


def _stretches(row: np.ndarray, margin: int) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each continuous stretch, and its samples continued by point reflection for `margin` each side."""
    known = np.isfinite(row)
    spans = [(0, len(row))] if known.all() else runs(known)
    for low, high in spans:
        part = row[low:high]
        reach = np.minimum(np.arange(1, margin + 1), len(part) - 1)
        yield (
            low,
            high,
            np.concatenate([2 * part[0] - part[reach[::-1]], part, 2 * part[-1] - part[-1 - reach]]),
        )


def filter_context(half: int, dropout: int) -> int:
    """The samples that a filter needs on each side: for its taps, and to recognise a dropout."""
    return half + dropout + _BESIDE


@compiled
def _may_drop_out(row: np.ndarray, shortest: int) -> bool:
    """A quick look: a flat run of that length fills one of the row's pieces of half that length."""
    size = shortest // 2
    for first in range(0, len(row) - size + 1, size):
        t = first + 1
        while t < first + size and abs(row[t] - row[t - 1]) <= 1e-9:
            t += 1
        if t == first + size:
            return True
    return False


def _dropout_ends(row: np.ndarray, shortest: int, half: int) -> Iterator[tuple[int, int]]:
    """The parts of long flat runs that the signal beside them would ring into.

    Measures would take that ringing, the same in every channel, for perfect synchrony. A lone spike
    or step in a flat line is no dropout, so impulse and step responses stay the filter's own.
    """
    if not _may_drop_out(row, shortest):
        return
    still = np.abs(np.diff(row)) <= 1e-9  # an earlier filter leaves rounding noise
    flat = runs(still) + [0, 1]
    for low, high in flat[flat[:, 1] - flat[:, 0] >= shortest]:
        if np.count_nonzero(~still[max(low - _BESIDE, 0) : low]) > 2:
            yield low, min(low + half, high)
        if np.count_nonzero(~still[high - 1 : high - 1 + _BESIDE]) > 2:
            yield max(high - half, low), high


def lowpass_taps(offsets: np.ndarray, cutoff: float, half: float) -> np.ndarray:
    """A Kaiser-windowed sinc at these offsets in samples, with unit gain at DC. `cutoff` is in cycles a sample."""
    taper = np.i0(5.0 * np.sqrt(np.maximum(1 - (offsets / half) ** 2, 0))) * (np.abs(offsets) <= half)
    taps = np.sinc(2 * cutoff * offsets) * taper
    return taps / taps.sum(axis=-1, keepdims=True)


@compiled
def _overlap_save(x: np.ndarray, half: int, plan: fourier.Plan, response: np.ndarray) -> np.ndarray:
    """Symmetric taps applied to a row, without the `half` at each end. Its frames are transformed side by side."""
    size = len(response)
    count = len(x) - 2 * half
    both = 2 * WIDTH
    hop = (size - 2 * half) // WIDTH * WIDTH
    out = np.empty(-(-count // (both * hop)) * both * hop)
    padded = np.zeros(len(out) + size + WIDTH)
    z = zeros(1, (size + WIDTH) * both)[0]
    for t in range(len(x)):
        padded[t] = x[t]
    for first in range(0, count, both * hop):
        for t in range(0, size, WIDTH):
            for lane in (0, WIDTH):
                transpose(padded, first + lane * hop + t, hop, z, t * both + lane, both)
        fourier.transform(z, plan, False)
        for at in range(0, size * both, WIDTH):
            store(z, at, load(z, at) * response[at // both])
        fourier.transform(z, plan, True)
        for t in range(0, hop, WIDTH):
            for lane in (0, WIDTH):
                transpose(z, (half + t) * both + lane, both, out, first + lane * hop + t, hop)
    return out[:count]


def convolve(x: np.ndarray, taps: np.ndarray, dropout: int) -> np.ndarray:
    """Apply symmetric taps to each stretch. x has `filter_context` on each side, which is dropped."""
    half = len(taps) // 2
    plan = fourier.plan(3 * len(taps) + WIDTH)
    response = fourier.response(taps, plan)
    out = np.full(x.shape, np.nan)
    for row, target in zip(plain(x), out, strict=True):
        for low, high, extended in _stretches(row, half):
            target[low:high] = _overlap_save(extended, half, plan, response)
        for low, high in _dropout_ends(row, dropout, half):
            target[low:high] = row[low] * taps.sum()
    context = filter_context(half, dropout)
    return out[:, context:-context]


@compiled
def _interpolate(x: np.ndarray, table: np.ndarray, bases: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """out[c, n] = sum of table[phases[n], k] x[c, bases[n] + k]. Six rows share each load of the taps."""
    out = np.empty((len(x), len(bases)))
    for first in range(0, len(x), 6):
        r0, r1, r2, r3, r4, r5 = np.minimum(first + np.arange(6), len(x) - 1).astype(np.uint64)
        for n in range(len(bases)):
            phase, base = np.uint64(phases[n]), np.uint64(bases[n])  # unsigned: no wrap check
            s0 = s1 = s2 = s3 = s4 = s5 = 0.0
            for k in range(table.shape[1]):
                tap = table[phase, k]
                t = base + np.uint64(k)
                s0 = s0 + tap * x[r0, t]
                s1 = s1 + tap * x[r1, t]
                s2 = s2 + tap * x[r2, t]
                s3 = s3 + tap * x[r3, t]
                s4 = s4 + tap * x[r4, t]
                s5 = s5 + tap * x[r5, t]
            out[r0, n] = s0
            out[r1, n] = s1
            out[r2, n] = s2
            out[r3, n] = s3
            out[r4, n] = s4
            out[r5, n] = s5
    return out


@lru_cache(4)
def _taps_by_phase(ratio: float, phases: int, half: int) -> np.ndarray:
    """(phase, tap). The first tap is left out: it is beyond the window, or on a zero of the sinc."""
    offsets = np.arange(1 - half, half + 1) - np.arange(phases)[:, None] / phases
    return lowpass_taps(offsets, 0.5 / max(ratio, 1), 10 * max(ratio, 1))


def resample(
    x: np.ndarray, *, ratio: float, phases: int, half: int, dropout: int, offset: int, first: int, count: int
) -> np.ndarray:
    """`count` new samples from number `first`, where sample n lies at n * ratio and x begins at `offset`.

    Positions are rounded to 1 / `phases` of an old sample. A new sample is missing exactly where the
    old one at or before it is, so a gap keeps its width.
    """
    table = _taps_by_phase(ratio, phases, half)
    x = plain(x)
    bases, phase = np.divmod(
        np.round(np.arange(first, first + count) * ratio * phases).astype(np.int64), phases
    )
    bases -= offset
    out = _interpolate(x, table, bases + 1 - half, phase)
    for row, target in zip(x, out, strict=True):
        if not np.isfinite(row.sum()):
            target[:] = np.nan
            for low, high, extended in _stretches(row, half):
                inside = slice(*bases.searchsorted([low, high]))
                target[inside] = _interpolate(extended[None], table, bases[inside] + 1 - low, phase[inside])
        for low, high in _dropout_ends(row, dropout, half):
            target[slice(*bases.searchsorted([low, high]))] = row[low]
    return out


def differences(x: np.ndarray, plus: np.ndarray, minus: np.ndarray) -> np.ndarray:
    """Row `plus` less row `minus` for each pair, where -1 stands for zero."""
    out = np.empty((len(plus), *x.shape[1:]))
    for row, a, b in zip(out, plus, minus, strict=True):
        np.subtract(x[a] if a >= 0 else 0.0, x[b] if b >= 0 else 0.0, out=row)
    return out


@compiled
def _levels(
    x: np.ndarray, waves: np.ndarray, neighbours: np.ndarray, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """Of each epoch less its mean: (2, channel, epoch) its samples beyond the limit and its product with a complex
    wave; and (neighbours, epoch) whether two channels cancel."""
    size = waves.shape[1]
    out = np.empty((2, len(x), x.shape[1] // size))
    cancel = np.empty((len(neighbours), out.shape[2]), np.bool_)
    centred = np.empty((len(x), size))
    magnitude = np.empty(len(x))
    for k in range(out.shape[2]):
        for c in range(len(x)):
            row = x[c, k * size : (k + 1) * size]
            mean = total = real = imaginary = beyond = 0.0
            for t in range(size):
                mean += row[t]
            mean /= size
            for t in range(size):
                centred[c, t] = value = row[t] - mean
                total += abs(value)
                real += value * waves[0, t]
                imaginary += value * waves[1, t]
                beyond += abs(value) > limit
            magnitude[c] = total
            out[0, c, k] = beyond
            out[1, c, k] = np.hypot(real, imaginary)
        for n, (a, b) in enumerate(neighbours):
            total = 0.0
            for t in range(size):
                total += abs(centred[a, t] + centred[b, t])
            cancel[n, k] = total < magnitude[a] / 2
    return out, cancel


def artefact_rules(
    x: np.ndarray, *, size: int, mains: float, limits: tuple[float, float], neighbours: list[tuple[int, int]]
) -> np.ndarray:
    """(rule, channel, epoch): amplitude, mains, phase reversal, flat. `mains` is in cycles a sample."""
    x = plain(x)
    angle = 2 * np.pi * mains * np.arange(size)
    waves = np.array([np.cos(angle), np.sin(angle)]) * 2 / size
    (beyond, hum), cancel = _levels(x, waves, np.array(neighbours, np.int64).reshape(-1, 2), float(limits[0]))
    moving = varying(x, size, size)
    reversal = np.zeros_like(moving)
    for (a, b), found in zip(neighbours, cancel, strict=True):
        reversal[[a, b]] |= found & moving[a]
    flat = ~moving & np.isfinite(hum)
    return np.array([beyond > 0, hum > limits[1], reversal, flat], dtype=float)
