"""The artefact rules on plain arrays. Signals are (channel, sample), with NaN in gaps."""

import numpy as np

from wbench.core.kernels import compiled, plain, varying


@compiled
def _epoch_levels(
    x: np.ndarray, mains_wave: np.ndarray, neighbours: np.ndarray, limit: float
) -> tuple[np.ndarray, ...]:
    """What the rules judge, in one pass over each epoch less its mean.

    It gives (channel, epoch) the number of samples beyond `limit` and the amplitude of the mains, and
    (neighbours, epoch) whether two channels cancel.
    """
    size = mains_wave.shape[1]
    count = x.shape[1] // size
    beyond_limit = np.empty((len(x), count))
    mains_amplitude = np.empty((len(x), count))
    cancel = np.empty((len(neighbours), count), np.bool_)
    centred = np.empty((len(x), size))
    magnitude = np.empty(len(x))
    for epoch in range(count):
        for channel in range(len(x)):
            samples = x[channel, epoch * size : (epoch + 1) * size]
            mean = total = cosine = sine = beyond = 0.0
            for t in range(size):
                mean += samples[t]
            mean /= size
            for t in range(size):
                value = samples[t] - mean
                centred[channel, t] = value
                total += abs(value)
                cosine += value * mains_wave[0, t]
                sine += value * mains_wave[1, t]
                beyond += abs(value) > limit
            magnitude[channel] = total
            beyond_limit[channel, epoch] = beyond
            mains_amplitude[channel, epoch] = np.hypot(cosine, sine)
        for k, (a, b) in enumerate(neighbours):
            total = 0.0
            for t in range(size):
                total += abs(centred[a, t] + centred[b, t])
            cancel[k, epoch] = total < magnitude[a] / 2
    return beyond_limit, mains_amplitude, cancel


def artefact_rules(
    x: np.ndarray,
    *,
    size: int,
    mains: float,
    max_amplitude: float,
    max_mains: float,
    neighbours: list[tuple[int, int]],
) -> np.ndarray:
    """(rule, channel, epoch), 1 where a rule rejects: amplitude, mains, phase reversal, flat.

    `mains` is in cycles a sample.
    """
    x = plain(x)
    angle = 2 * np.pi * mains * np.arange(size)
    mains_wave = np.array([np.cos(angle), np.sin(angle)]) * 2 / size
    pairs = np.array(neighbours, np.int64).reshape(-1, 2)
    beyond_limit, mains_amplitude, cancel = _epoch_levels(x, mains_wave, pairs, max_amplitude)

    varies = varying(x, size, size)
    reversal = np.zeros_like(varies)
    for (a, b), cancelled in zip(neighbours, cancel, strict=True):
        reversal[[a, b]] |= cancelled & varies[a]
    recorded = np.isfinite(mains_amplitude)
    return np.array(
        [beyond_limit > 0, mains_amplitude > max_mains, reversal, recorded & ~varies], dtype=float
    )
