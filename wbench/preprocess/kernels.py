"""Array kernels for filters and montages. Signals are (channel, sample), with NaN in gaps."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wbench.core import _simd
from wbench.core.kernels import compiled, plain, runs

_BESIDE = 16  # samples beside a flat run that show whether it borders on signal


def _stretches(row: np.ndarray, margin: int) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each continuous stretch's first and last position, and its samples with `margin` more on each side.

    Those continue it by point reflection, so an offset or a drift causes no transient at its ends.
    """
    known = np.isfinite(row)
    spans = [(0, len(row))] if known.all() else runs(known)
    for first, last in spans:
        samples = row[first:last]
        inwards = np.minimum(np.arange(1, margin + 1), len(samples) - 1)
        before = 2 * samples[0] - samples[inwards[::-1]]
        after = 2 * samples[-1] - samples[-1 - inwards]
        yield first, last, np.concatenate([before, samples, after])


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
    flat_runs = runs(still) + [0, 1]
    lengths = flat_runs[:, 1] - flat_runs[:, 0]
    for first, last in flat_runs[lengths >= shortest]:
        moves_before = np.count_nonzero(~still[max(first - _BESIDE, 0) : first])
        moves_after = np.count_nonzero(~still[last - 1 : last - 1 + _BESIDE])
        if moves_before > 2:
            yield first, min(first + half, last)
        if moves_after > 2:
            yield max(last - half, first), last


def lowpass_taps(offsets: np.ndarray, cutoff: float, half: float) -> np.ndarray:
    """A Kaiser-windowed sinc at these offsets in samples, with unit gain at DC. `cutoff` is in cycles a sample."""
    kaiser = np.i0(5.0 * np.sqrt(np.maximum(1 - (offsets / half) ** 2, 0)))
    taper = np.where(np.abs(offsets) <= half, kaiser, 0)
    taps = np.sinc(2 * cutoff * offsets) * taper
    return taps / taps.sum(axis=-1, keepdims=True)


def convolve(x: np.ndarray, taps: np.ndarray, dropout: int) -> np.ndarray:
    """Apply symmetric taps to each stretch. x has `filter_context` on each side, which is dropped."""
    half = len(taps) // 2
    apply_taps = _simd.convolver(taps)
    out = np.full(x.shape, np.nan)
    for row, filtered in zip(plain(x), out, strict=True):
        for first, last, extended in _stretches(row, half):
            filtered[first:last] = apply_taps(extended)
        for first, last in _dropout_ends(row, dropout, half):
            filtered[first:last] = row[first] * taps.sum()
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
    x = plain(x)
    table = _taps_by_phase(ratio, phases, half)
    positions = np.round(np.arange(first, first + count) * ratio * phases).astype(np.int64)
    base = positions // phases - offset  # the old sample at or before each new one
    phase = positions % phases
    out = _interpolate(x, table, base + 1 - half, phase)

    for row, resampled, known in zip(x, out, np.isfinite(out), strict=True):
        if not known.all():
            near_gap = np.flatnonzero(~known)
            resampled[near_gap] = np.nan
            for start, stop, extended in _stretches(row, half):
                again = near_gap[slice(*base[near_gap].searchsorted([start, stop]))]
                resampled[again] = _interpolate(extended[None], table, base[again] + 1 - start, phase[again])
        for start, stop in _dropout_ends(row, dropout, half):
            inside = slice(*base.searchsorted([start, stop]))
            resampled[inside] = row[start]
    return out


def differences(x: np.ndarray, plus: np.ndarray, minus: np.ndarray) -> np.ndarray:
    """Row `plus` less row `minus` for each pair, where -1 stands for zero."""
    out = np.empty((len(plus), *x.shape[1:]))
    for row, a, b in zip(out, plus, minus, strict=True):
        np.subtract(x[a] if a >= 0 else 0.0, x[b] if b >= 0 else 0.0, out=row)
    return out
