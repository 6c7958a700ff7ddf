"""Which electrodes have a shared rhythm first.

Reversing a bipolar pair shifts its lags by half a period, so pairs cannot tell.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from scipy.special import stdtrit

from wbench.core.arrays import mean_known, ratio
from wbench.core.blocks import split
from wbench.core.english import listing
from wbench.core.errors import collect_warnings, whole
from wbench.core.recording import Recording
from wbench.core.signal import from_numpy, names_of, text_array
from wbench.core.spans import Spans
from wbench.measures.gabor_chance import chance_level
from wbench.measures.gabor_crosscorrelation import Freqs, frequencies
from wbench.measures.kernels import gabor, pair_summaries
from wbench.preprocess.channel_choice import only_referential
from wbench.preprocess.filters import resample
from wbench.studies.crosscorrelation.released import prepared
from wbench.studies.crosscorrelation.states import Labels, state_names, state_spans
from wbench.studies.steps import Rules, study_channels

BLOCK = 10.0  # s of neighbouring epochs, which count as one observation
FEWEST_BLOCKS = 4
MOST_BLOCKS = 30


class _Block(NamedTuple):
    recording: Recording
    start: float
    epochs: int


def _periods(sfreq: float, freqs: Freqs) -> list[float]:
    return (sfreq / frequencies(freqs)).tolist()


def _electrodes(recordings: Sequence[Recording]) -> dict[Recording, xr.DataArray]:
    """The referential channels of the recordings that have two or more."""
    found = {recording: only_referential(study_channels(recording, None, None)) for recording in recordings}
    return {recording: eeg for recording, eeg in found.items() if eeg is not None and len(eeg) >= 2}


def _sums_to_zero(block: np.ndarray) -> bool:
    """Whether the channels have an average reference.

    The mean of n unrelated channels has 1 / n of their power, and with a common reference more.
    """
    steps = np.diff(block)
    power_of_mean = mean_known(mean_known(steps) ** 2)
    mean_power = mean_known((steps**2).ravel())
    return bool(power_of_mean < 0.1 * mean_power / len(block))


def _blocks(recording: Recording, spans: Spans, window: float) -> list[_Block]:
    per_block = max(round(BLOCK / window), 1)
    blocks = []
    for start, stop in spans:
        epoch_count = int((stop - start) / window + 1e-9)
        blocks += [
            _Block(recording, start + first * window, last - first)
            for first, last in split(epoch_count, per_block)
        ]
    return blocks


def _drawn(blocks: Sequence[_Block], rng: np.random.Generator) -> list[_Block]:
    """One from each of some equal parts, so that they cover the whole time."""
    parts = np.array_split(np.arange(len(blocks)), MOST_BLOCKS)
    return [blocks[rng.choice(part)] for part in parts if len(part)]


def _drawn_blocks(
    recordings: Iterable[Recording], compare: Labels, open_duration: float, window: float, seed: int
) -> dict[str, list[_Block]]:
    """A sample of the compared events' blocks, or if there are none, of each other state's."""
    blocks: dict[str, list[_Block]] = defaultdict(list)
    for recording in recordings:
        for state, spans in state_spans(recording, compare, open_duration).items():
            blocks[state] += _blocks(recording, spans, window)
    events = state_names(compare)[0]
    wanted = [events] if blocks[events] else [state for state in blocks if blocks[state]]
    rng = np.random.default_rng(whole("seed", seed, 0))
    return {state: _drawn(blocks[state], rng) for state in wanted}


def _samples(eeg: xr.DataArray, block: _Block, window: float, margin: int) -> da.Array:
    """A block's lazy samples with a margin, which is NaN beyond the recording."""
    sfreq = eeg.attrs["sfreq"]
    first = round(block.start * sfreq) - margin
    last = first + block.epochs * round(window * sfreq) + 2 * margin
    samples = eeg.data[:, max(first, 0) : last]
    beyond = max(-first, 0), max(last - eeg.sizes["time"], 0)
    return da.pad(samples, ((0, 0), beyond), constant_values=np.nan) if any(beyond) else samples


def _on_rows(samples: np.ndarray, names: list[str], channels: list[str]) -> np.ndarray:
    """With a row for each of the patient's channels, NaN where this recording lacks one."""
    filled = np.full((len(channels), samples.shape[1]), np.nan)
    filled[[channels.index(name) for name in names]] = samples
    return filled


def timed_lags(
    blocks: Sequence[np.ndarray], sfreq: float, *, freqs: Freqs = None, window: float = 2.0, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The sum of each channel's leads in s over its timed peaks, and their number, as (block, channel).

    A block is whole epochs (channel, sample) with the longest wavelet's margin. `options` are those of the
    chance level, which comes from the blocks themselves.
    """
    periods = _periods(sfreq, freqs)
    edges = np.cumsum([0, *(block.shape[1] for block in blocks)]) / sfreq
    end_to_end = from_numpy(np.hstack(blocks), sfreq)
    chance = chance_level(
        end_to_end, freqs=freqs, window=window, spans=list(pairwise(edges)), **options
    ).values
    limits = np.array(periods) / 4  # a peak further out is more likely a source seen with opposite polarity

    channels = len(blocks[0])
    a, b = np.triu_indices(channels, 1)
    sums = []
    counts = []
    for block in blocks:
        with np.errstate(all="ignore"):
            peak, lag = gabor.maxima(block, size=round(window * sfreq), periods=periods)
        one_state = np.ones((1, peak.shape[-1]), bool)
        totals = pair_summaries.totals(peak, lag, one_state, chance=chance[None], limits=limits)
        by_pair = dict(zip(pair_summaries.TOTALS, totals.sum(axis=(1, 3)), strict=True))
        # A positive lag is a lead for the pair's first channel, and the opposite for its second.
        sums.append(
            (np.bincount(a, by_pair["lag_sum"], channels) - np.bincount(b, by_pair["lag_sum"], channels))
            / sfreq
        )
        counts.append(np.bincount(a, by_pair["timed"], channels) + np.bincount(b, by_pair["timed"], channels))
    return np.array(sums), np.array(counts)


def mean_with_interval(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """sum(sums) / sum(counts) over the first axis, and its 95% interval from leaving out one block at a time."""
    blocks = (counts > 0).sum(axis=0)
    blocks = np.where(blocks >= FEWEST_BLOCKS, blocks, np.nan)
    mean = ratio(sums.sum(axis=0), counts.sum(axis=0))
    without_each = ratio(sums.sum(axis=0) - sums, counts.sum(axis=0) - counts)
    standard_error = np.sqrt((blocks - 1) / blocks * ((without_each - mean) ** 2).sum(axis=0))
    half_width = stdtrit(blocks - 1, 0.975) * standard_error
    return mean, mean - half_width, mean + half_width


def margin_of(sfreq: float, freqs: Freqs = None) -> int:
    """The samples that the longest wavelet needs on either side of an epoch."""
    return gabor.half_width(max(_periods(sfreq, freqs)))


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
    prepare: Callable[[Recording, xr.DataArray], tuple[xr.DataArray, Any]] | None = None,
) -> xr.Dataset:
    """Each electrode's lead: the mean lag by which the others follow it. It is computed now.

    Only peaks that are above chance and within a quarter period count. They come from at most 30 blocks of 10 s,
    drawn from the compared events, or from the rest if there are none.

    Parameters
    ----------
    recordings : one patient's.
    freqs, window : as for `wb.gabor_crosscorrelation`.
    compare, open_duration : as for `state_spans`.
    prepare : a function of a recording and its electrodes, which gives the signal to measure and its artefact mask.
    sfreq, notch, reject : as the notebook's parameters. They prepare the signal if no such function is given.
    level, surrogates : as for `chance_level`.
    seed : for the blocks and the surrogates.

    Returns
    -------
    A Dataset (state, channel): the `lead` in s, its 95% interval from `low` to `high`, and how many `timed_peaks`
    and `blocks` it rests on. attrs["withheld"] names the recordings that hold only bipolar pairs. attrs["averaged"]
    is 1 if the channels sum to zero, as they do against an average reference.
    """
    with collect_warnings([]):  # the study's own steps have told them
        electrodes = _electrodes(recordings)
        drawn = _drawn_blocks(electrodes, compare, open_duration, window, seed)
        rate = sfreq or min((eeg.attrs["sfreq"] for eeg in electrodes.values()), default=1)
        used = dict.fromkeys(block.recording for blocks in drawn.values() for block in blocks)
        prepare = prepare or partial(prepared, sfreq=rate, notch=notch, reject=reject)
        signals = {recording: prepare(recording, electrodes[recording])[0] for recording in used}
        rate = min((eeg.attrs["sfreq"] for eeg in signals.values()), default=rate)
        signals = {recording: resample(eeg, rate) for recording, eeg in signals.items()}
    channels = list(dict.fromkeys(name for eeg in signals.values() for name in names_of(eeg)))

    variables = "lead", "low", "high", "timed_peaks", "blocks"
    values = np.empty((len(variables), len(drawn), len(channels)))
    is_averaged = False
    for state, blocks in enumerate(drawn.values()):
        samples = da.compute(
            *(_samples(signals[block.recording], block, window, margin_of(rate, freqs)) for block in blocks)
        )
        is_averaged |= any(map(_sums_to_zero, samples))
        filled = [
            _on_rows(part, names_of(signals[block.recording]), channels)
            for block, part in zip(blocks, samples, strict=True)
        ]
        sums, counts = timed_lags(
            filled, rate, freqs=freqs, window=window, level=level, surrogates=surrogates, seed=seed
        )
        lead, low, high = mean_with_interval(sums, counts)
        values[:, state] = lead, low, high, counts.sum(axis=0), (counts > 0).sum(axis=0)

    withheld = [recording.name for recording in recordings if recording not in electrodes]
    return xr.Dataset(
        {name: (("state", "channel"), array) for name, array in zip(variables, values, strict=True)},
        coords={"state": text_array(drawn), "channel": text_array(channels)},
        attrs={"withheld": listing(withheld, 6), "averaged": int(is_averaged)},
    )
