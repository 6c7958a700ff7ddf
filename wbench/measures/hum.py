"""How much of a signal is mains hum."""

import numpy as np
import xarray as xr
from scipy import fft

from wbench.core.segments import as_they_are, at_segments, draw_starts
from wbench.measures.kernels.spectra import periodogram

_SEGMENTS = 6


def hum_shares(eeg: xr.DataArray) -> dict[float, float]:
    """For 50 and 60 Hz, the share of the power from 40 to 80 Hz that stands out as a line there.

    It is the median over channels and a few segments of 2 s, which are read now.
    """
    sfreq = eeg.attrs["sfreq"]
    size = round(2 * sfreq)
    starts = draw_starts(eeg, None, size, _SEGMENTS, np.random.default_rng(0))
    if not len(starts):
        return {}
    segments = at_segments(as_they_are, eeg, starts, size, (eeg.sizes["channel"], size)).compute()
    spectra = periodogram(segments.swapaxes(1, 2).reshape(-1, size))  # one for each channel and segment
    freqs = fft.rfftfreq(size, 1 / sfreq)
    total = spectra[:, (freqs >= 40) & (freqs <= 80)].sum(axis=1)
    usable = total > 0

    shares = {}
    for mains in (50.0, 60.0):
        if mains + 2 < sfreq / 2 and usable.any():
            distance = np.abs(freqs - mains)
            line = spectra[:, distance <= 1]
            floor = spectra[:, (distance > 1.5) & (distance <= 5)].mean(axis=1, keepdims=True)
            excess = (line - floor).sum(axis=1)
            shares[mains] = float(np.median(excess[usable] / total[usable]))
    return shares
