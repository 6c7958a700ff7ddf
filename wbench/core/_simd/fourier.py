"""The FFT of 16 real series at once inside a compiled kernel, several times quicker than a call for each.

A buffer is (time, 2 * WIDTH): half of the series are the real parts and half the imaginary ones. It is
transformed in place, so frequencies are out of order, which a convolution does not mind.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from wbench.core._simd.lanes import WIDTH, load, store
from wbench.core.kernels import compiled


class Plan(NamedTuple):
    # Each pass has its first and last time, its radix, and the time between a butterfly's inputs.
    passes: np.ndarray
    twiddles: np.ndarray
    places: np.ndarray  # of each frequency


def _passes(first: int, length: int, radices: list[int]) -> Iterator[tuple[int, int, int, int]]:
    """Each part is finished before the next, until a part fits the processor's nearest cache."""
    if length > 200:
        part = length // radices[0]
        yield first, first + length, radices[0], part
        for start in range(first, first + length, part):
            yield from _passes(start, part, radices[1:])
    else:
        for k, radix in enumerate(radices):
            yield first, first + length, radix, math.prod(radices[k + 1 :])


@lru_cache(32)
def plan(least: int) -> Plan:
    """For the shortest length from this one on that has only the factors 4 and 3."""
    powers = ((fours, threes) for fours in range(1, 32) for threes in range(20))
    length, fours, threes = min((4**a * 3**b, a, b) for a, b in powers if 4**a * 3**b >= least)
    radices = [3] * threes + [4] * fours
    places = np.arange(length).reshape(radices).T.ravel()
    return Plan(
        np.array(list(_passes(0, length, radices))), np.exp(-2j * np.pi * np.arange(length) / length), places
    )


def response(taps: np.ndarray, plan: Plan) -> np.ndarray:
    """What to multiply a transformed buffer by, so that its inverse is the convolution with symmetric taps."""
    length = len(plan.places)
    centred = np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))
    out = np.empty(length)
    out[plan.places] = np.fft.fft(centred).real
    return out / length


@register_jitable
def _turned(re: Any, im: Any, twiddle: complex) -> tuple[Any, Any]:
    return re * twiddle.real - im * twiddle.imag, re * twiddle.imag + im * twiddle.real


@register_jitable(forceinline=True)
def _butterfly(z: np.ndarray, at: int, gap: int, radix: int, twiddles: Any, inverse: bool) -> None:
    """The inverse swaps the parts, and turns before the sums instead of after them."""
    re, im, (u, v, w) = at + WIDTH * inverse, at + WIDTH * (1 - inverse), twiddles
    ar, ai, br, bi = load(z, re), load(z, im), load(z, re + gap), load(z, im + gap)
    cr, ci = load(z, re + 2 * gap), load(z, im + 2 * gap)
    if inverse:
        (br, bi), (cr, ci) = _turned(br, bi, u), _turned(cr, ci, v)
    if radix == 4:
        dr, di = load(z, re + 3 * gap), load(z, im + 3 * gap)
        dr, di = _turned(dr, di, w) if inverse else (dr, di)
        pr, pi, qr, qi = ar + cr, ai + ci, ar - cr, ai - ci
        sr, si, tr, ti = br + dr, bi + di, br - dr, bi - di
        ar, ai, br, bi, cr, ci = pr + sr, pi + si, qr + ti, qi - tr, pr - sr, pi - si
        dr, di = (qr - ti, qi + tr) if inverse else _turned(qr - ti, qi + tr, w)
        store(z, re + 3 * gap, dr)
        store(z, im + 3 * gap, di)
    else:
        sr, si, tr, ti = br + cr, bi + ci, (br - cr) * 0.75**0.5, (bi - ci) * 0.75**0.5
        ar, ai, qr, qi = ar + sr, ai + si, ar - sr * 0.5, ai - si * 0.5
        br, bi, cr, ci = qr + ti, qi - tr, qr - ti, qi + tr
    if not inverse:
        (br, bi), (cr, ci) = _turned(br, bi, u), _turned(cr, ci, v)
    store(z, re, ar)
    store(z, im, ai)
    store(z, re + gap, br)
    store(z, im + gap, bi)
    store(z, re + 2 * gap, cr)
    store(z, im + 2 * gap, ci)


@compiled
def transform(z: np.ndarray, plan: Plan, inverse: bool) -> None:
    """Neither way divides by the length."""
    passes, turns, length = plan.passes, plan.twiddles, len(plan.twiddles)
    for n in range(len(passes)):
        first, last, radix, part = passes[len(passes) - 1 - n if inverse else n]
        stride, gap = np.uint64(length // (part * radix)), 2 * WIDTH * part
        for block in range(first, last, part * radix):
            for j in range(part):
                k, at = np.uint64(j) * stride, 2 * WIDTH * (block + j)
                twiddles = turns[k], turns[k + k], turns[k + k + k if radix == 4 else k]
                # Spelt out, so that each gets code of its own with no tests in it.
                if inverse and radix == 4:
                    _butterfly(z, at, gap, 4, twiddles, True)
                elif inverse:
                    _butterfly(z, at, gap, 3, twiddles, True)
                elif radix == 4:
                    _butterfly(z, at, gap, 4, twiddles, False)
                else:
                    _butterfly(z, at, gap, 3, twiddles, False)
