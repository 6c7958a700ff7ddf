"""Which electrodes have a shared rhythm first.

Reversing a bipolar pair shifts its lags by half a period, so pairs cannot tell.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from scipy.special import stdtrit

from wbench.core.arrays import mean_known
from wbench.core.errors import collect_warnings, listing, whole
from wbench.core.signal import from_numpy, names_of, text_array
from wbench.core.spans import Spans
from wbench.datasets.recording import Recording
from wbench.measures.gabor_crosscorrelation import Freqs, chance_level, frequency_ladder
from wbench.measures.kernels import gabor as kernels
from wbench.preprocess.referential import referential
from wbench.studies.crosscorrelation.pipeline import Labels, prepared, state_names, state_spans
from wbench.studies.steps import Rules, study_channels

BLOCK = 10.0  # s of neighbouring epochs, which count as one observation
FEWEST_BLOCKS = 4
_MOST_BLOCKS = 30


class _Block(NamedTuple):
    recording: Recording
    start: float
    epochs: int


def _periods(sfreq: float, freqs: Freqs) -> list[float]:
    return (sfreq / np.ravel(frequency_ladder() if freqs is None else freqs)).tolist()


def _electrodes(recording: Recording) -> xr.DataArray | None:
    eeg = referential(study_channels(recording, None, None))
    return None if eeg is None or len(eeg) < 2 else eeg


def _sums_to_zero(block: np.ndarray) -> bool:
    """Unrelated channels leave 1 / their number of the power in their mean, and a common reference more."""
    steps = np.diff(block)
    return bool(len(block) * mean_known(mean_known(steps) ** 2) < 0.1 * mean_known((steps**2).ravel()))


def _blocks(recording: Recording, spans: Spans, window: float) -> list[_Block]:
    most = max(round(BLOCK / window), 1)
    blocks = []
    for start, stop in spans:
        count = int((stop - start) / window + 1e-9)
        blocks += [_Block(recording, start + k * window, min(most, count - k)) for k in range(0, count, most)]
    return blocks


def _drawn(blocks: Sequence[_Block], rng: np.random.Generator) -> list[_Block]:
    """One from each of some equal parts, so that they cover the whole time."""
    parts = np.array_split(np.arange(len(blocks)), _MOST_BLOCKS)
    return [blocks[rng.choice(part)] for part in parts if len(part)]


def _samples(eeg: xr.DataArray, block: _Block, window: float, margin: int) -> da.Array:
    sfreq = eeg.attrs["sfreq"]
    first = round(block.start * sfreq) - margin
    last = first + block.epochs * round(window * sfreq) + 2 * margin
    part = eeg.data[:, max(first, 0) : last]
    beyond = max(-first, 0), max(last - eeg.sizes["time"], 0)
    return da.pad(part, ((0, 0), beyond), constant_values=np.nan) if any(beyond) else part


def timed_lags(
    blocks: Sequence[np.ndarray], sfreq: float, *, freqs: Freqs = None, window: float = 2.0, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The sum of each channel's leads in s over its timed peaks, and their number, as (block, channel).

    A block is whole epochs (channel, sample) with the longest wavelet's margin. `options` are those of the
    chance level, which comes from the blocks themselves.
    """
    periods = _periods(sfreq, freqs)
    size = round(window * sfreq)
    count = len(blocks[0])
    edges = np.cumsum([0, *(block.shape[1] for block in blocks)]) / sfreq
    together = from_numpy(np.hstack(blocks), sfreq)
    spans = list(pairwise(edges))
    chance = chance_level(together, freqs=freqs, window=window, spans=spans, **options).values[None]
    limits = np.array(periods) / 4  # a peak further out is more likely a source seen with opposite polarity
    (a, b) = np.triu_indices(count, 1)
    sums = []
    counts = []
    for block in blocks:
        with np.errstate(all="ignore"):
            peak, lag = kernels.maxima(block, size=size, periods=periods)
        every = np.ones((1, peak.shape[-1]), bool)
        *_, timed, lags = kernels.totals(peak, lag, every, chance=chance, limits=limits).sum(axis=(1, 3))
        sums.append((np.bincount(a, lags, count) - np.bincount(b, lags, count)) / sfreq)
        counts.append(np.bincount(a, timed, count) + np.bincount(b, timed, count))
    return np.array(sums), np.array(counts)


def mean_with_interval(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """sum(sums) / sum(counts) over the first axis, and its 95% interval from leaving out one block at a time."""
    used = counts > 0
    blocks = np.where(used.sum(axis=0) >= FEWEST_BLOCKS, used.sum(axis=0), np.nan)
    with np.errstate(all="ignore"):
        mean = sums.sum(axis=0) / counts.sum(axis=0)
        without = (sums.sum(axis=0) - sums) / (counts.sum(axis=0) - counts)
        error = np.sqrt((blocks - 1) / blocks * ((without - mean) ** 2).sum(axis=0))
    half = stdtrit(blocks - 1, 0.975) * error
    return mean, mean - half, mean + half


def margin_of(sfreq: float, freqs: Freqs = None) -> int:
    return kernels.half_width(max(_periods(sfreq, freqs)))


def leads(
    recordings: Sequence[Recording],
    *,
    sfreq: float | None = 200,
    freqs: Freqs = None,
    window: float = 2.0,
    compare: Labels = None,
    open_duration: float = 30.0,
    level: float = 0.95,
    surrogates: int = 100,
    seed: int = 0,
    notch: float | None = None,
    reject: Rules = None,
) -> xr.Dataset:
    """Each electrode's `lead` (state, channel) in s, with its 95% interval (`low`, `high`). It is computed now.

    A lead is the mean lag by which the other electrodes follow, over peaks that are above chance and within
    a quarter period. It comes from a seeded sample of at most 30 blocks of 10 s in the compared events, or
    if there are none, in the rest. attrs["withheld"] names the recordings that hold only bipolar pairs, and
    attrs["averaged"] is 1 if the channels sum to zero, as against an average reference.
    """
    with collect_warnings([]):  # the study's own steps have told them
        electrodes = {r: eeg for r in recordings if (eeg := _electrodes(r)) is not None}
        states: dict[str, list[_Block]] = defaultdict(list)
        for recording in electrodes:
            for state, spans in state_spans(recording, compare, open_duration).items():
                states[state] += _blocks(recording, spans, window)
        rng = np.random.default_rng(whole("seed", seed, 0))
        events = state_names(compare)[0]
        wanted = [events] if states[events] else [state for state, blocks in states.items() if blocks]
        drawn = {state: _drawn(states[state], rng) for state in wanted}
        rate = sfreq or min((eeg.attrs["sfreq"] for eeg in electrodes.values()), default=1)
        signals = {
            recording: prepared(recording, electrodes[recording], rate, notch, reject)[0]
            for recording in dict.fromkeys(block.recording for own in drawn.values() for block in own)
        }
    channels = list(dict.fromkeys(name for eeg in signals.values() for name in names_of(eeg)))
    options: Any = {"freqs": freqs, "window": window, "level": level, "surrogates": surrogates, "seed": seed}
    names = ("lead", "low", "high", "timed_peaks", "blocks")
    values = np.empty((len(names), len(drawn), len(channels)))
    averaged = False
    for k, blocks in enumerate(drawn.values()):
        parts = da.compute(
            *(_samples(signals[b.recording], b, window, margin_of(rate, freqs)) for b in blocks)
        )
        filled = [np.full((len(channels), part.shape[1]), np.nan) for part in parts]
        for block, part, target in zip(blocks, parts, filled, strict=True):
            target[[channels.index(name) for name in names_of(signals[block.recording])]] = part
        averaged |= any(map(_sums_to_zero, parts))
        sums, counts = timed_lags(filled, rate, **options)
        values[:, k] = *mean_with_interval(sums, counts), counts.sum(axis=0), (counts > 0).sum(axis=0)
    return xr.Dataset(
        {name: (("state", "channel"), own) for name, own in zip(names, values, strict=True)},
        {"state": text_array(drawn), "channel": text_array(channels)},
        {
            "withheld": listing((r.name for r in recordings if r not in electrodes), 6),
            "averaged": int(averaged),
        },
    )
