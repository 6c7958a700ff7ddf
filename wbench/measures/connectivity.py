"""Coherence and phase locking between channels."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, positive, unknown
from wbench.core.kinds import find_channel
from wbench.core.signal import as_signal, labels_of, names_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import Grid, over_windows, window_grid
from wbench.measures.bands import Bands, band_edges, in_bands
from wbench.measures.kernels.cross_spectra import band_means, segment_spectra, segment_starts
from wbench.measures.labels import band_scales, call_attrs
from wbench.preprocess.filters import mention_empty_band

_LONG_NAMES = {
    "coherence": "coherence",
    "imaginary_coherence": "imaginary coherence",
    "plv": "phase locking value",
    "wpli": "weighted phase lag index",
}


def connectivity(
    eeg: xr.DataArray,
    *,
    bands: Bands = None,
    window: float = 5.0,
    step: float | None = None,
    segment: float = 1.0,
    pairs: Sequence[Sequence[str]] | None = None,
) -> xr.Dataset:
    """Four measures of how two channels keep in step, each from 0 to 1.

    A window is cut into segments that overlap by half, each less its mean and with a Hann taper. With S a segment's
    cross-spectrum, P its power, and <> the mean over the segments:

        coherence = |<S>| / sqrt(<Pa><Pb>)      imaginary_coherence = |Im <S>| / sqrt(<Pa><Pb>)
        plv = |<S / |S|>|                       wpli = |<Im S>| / <|Im S|>

    Each is then averaged over the band's frequencies, from `freq_low` up to but without `freq_high`.

    All are biased upwards by few segments: with the default 9, unrelated noise gives a coherence and a plv of about
    0.3. So compare only values of the same `window` and `segment`. Volume conduction, a common reference, or an
    electrode that two bipolar channels share inflates `coherence` and `plv`. The other two see only lagged coupling.

    Parameters
    ----------
    eeg : a signal.
    bands : a list of (low, high) in Hz, as for `band_power`.
    window, segment : seconds. Frequencies are resolved to 1 / segment.
    step : seconds between windows; by default `window`.
    pairs : a list of two channels each, such as [("F7-T7", "F8-T8")]. By default every two.

    Returns
    -------
    A lazy Dataset (pair, scale, window) of the four, with each pair's `channel_a` and `channel_b`. Only those
    that you use are computed. They are NaN where either channel is flat or missing.

    References
    ----------
    The segments are those of `scipy.signal.csd`. Lachaux et al. 1999, Human Brain Mapping 8:194 (plv); Nolte et al.
    2004, Clinical Neurophysiology 115:2292 (imaginary coherence); Vinck et al. 2011, NeuroImage 55:1548 (wpli).

    Examples
    --------
    >>> wb.connectivity(eeg, bands=[(4, 8)], pairs=[("T7", "T8")]).plv.dims
    ('pair', 'scale', 'window')
    """
    eeg = as_signal(eeg)
    step = window if step is None else step
    grid = window_grid(eeg, window, step)
    samples = _segment_samples(segment, grid)
    edges = band_edges(bands)
    in_band = in_bands(edges, samples, grid.sfreq, "segment")
    mention_empty_band(eeg, edges.max())
    a, b = _rows(eeg, pairs)

    # Take only the channels that some pair needs.
    used = np.union1d(a, b)
    needed = eeg if len(used) == eeg.sizes["channel"] else eeg.isel(channel=used)
    wanted = np.flatnonzero(in_band.any(axis=0))
    shape = len(used), len(segment_starts(grid.size, samples)), 2, len(wanted)
    kernel = partial(segment_spectra, size=grid.size, step=grid.step, segment=samples, wanted=wanted)
    spectra = over_windows(kernel, needed, grid.limited(max(math.prod(shape), len(a) * len(edges))), shape)

    of_pairs = partial(band_means, a=used.searchsorted(a), b=used.searchsorted(b), in_band=in_band[:, wanted])
    variables = {}
    for name, long_name in _LONG_NAMES.items():
        values = with_context(partial(of_pairs, measure=name), spectra, shape=(len(a), len(edges)))
        variables[name] = ("pair", "scale", "window"), values, {"units": "1", "long_name": long_name}

    channels = text_array(names_of(eeg))
    coords = {
        "pair": np.arange(len(a)),
        "channel_a": ("pair", channels[a]),
        "channel_b": ("pair", channels[b]),
        **band_scales(edges[:, 0], edges[:, 1]),
        "window": grid.centres,
    }
    return xr.Dataset(variables, coords, call_attrs(eeg, window=window, step=step, segment=segment))


def _segment_samples(segment: float, grid: Grid) -> int:
    samples = round(positive("segment", segment) * grid.sfreq)
    if samples < 2 or 2 * samples - samples // 2 > grid.size:
        raise InputError(
            f"A window of {grid.size / grid.sfreq:g} s must hold at least two segments of {segment:g} s, which overlap "
            "by half. With one, every measure is 1. Use a longer window or a shorter segment."
        )
    return samples


def _rows(eeg: xr.DataArray, pairs: Sequence[Sequence[str]] | None) -> tuple[np.ndarray, np.ndarray]:
    """The signal's row of each pair's first channel, and of its second."""
    names = names_of(eeg)
    if pairs is None:
        if len(names) < 2:
            raise InputError("Connectivity needs at least two channels.")
        first, second = np.triu_indices(len(names), 1)
        return first, second

    def row(name: str) -> int:
        found = find_channel(name, names, labels_of(eeg))
        if not found:
            raise InputError(f"pairs: {unknown('channel', name, names)}")
        return found[0]

    listed = list(pairs) if np.iterable(pairs) else []
    if not listed or any(np.shape(pair) != (2,) for pair in listed):
        raise InputError(f"pairs must list two channels each, as in [('T7', 'T8')]; got {pairs!r}.")
    rows = np.array([[row(name) for name in pair] for pair in listed])
    if (rows[:, 0] == rows[:, 1]).any() or len(set(map(frozenset, rows))) < len(rows):
        raise InputError("pairs must each have two different channels, and be there once.")
    return rows[:, 0], rows[:, 1]
