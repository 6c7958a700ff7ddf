"""`connectivity` on an hour of 18 channels, beside mne-connectivity computing the same window by window."""

import time
from pathlib import Path

import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from numpy.lib.stride_tricks import sliding_window_view

import wbench as wb
from wbench.measures.bands import CLINICAL_BANDS

_RATE = 256
_METHODS = {"coherence": "coh", "imaginary_coherence": "imcoh", "plv": "plv", "wpli": "wpli"}


def _by_mne(window: np.ndarray) -> np.ndarray:
    """(measure, pair, band). Its epochs are the window's segments."""
    segments = sliding_window_view(window, _RATE, axis=1)[:, :: _RATE // 2].swapaxes(0, 1)
    found = spectral_connectivity_epochs(
        segments,
        method=list(_METHODS.values()),
        indices=np.triu_indices(len(window), 1),
        sfreq=_RATE,
        mode="fourier",
        fmin=1,
        fmax=44,
        verbose="error",
    )
    values = np.abs([each.get_data() for each in found])
    freqs = np.array(found[0].freqs)
    return np.stack(
        [values[..., (freqs >= low) & (freqs < high)].mean(-1) for low, high in CLINICAL_BANDS], -1
    )


def main(scratch: Path) -> None:
    x = np.random.default_rng(0).normal(size=(18, 3600 * _RATE))
    eeg = wb.from_numpy(x, _RATE)
    wb.connectivity(eeg.isel(time=slice(5 * _RATE))).compute()

    # The machine's pace drifts, so the two take turns: the whole hour for wbench, and a fifth for the peer.
    our_times, their_seconds, theirs = [], 0.0, []
    for fifth in np.split(x, 5, axis=1):
        start = time.process_time()
        ours = wb.connectivity(eeg).compute(scheduler="synchronous")
        turn = time.process_time()
        theirs += [_by_mne(window) for window in np.split(fifth, 144, axis=1)]
        our_times.append(turn - start)
        their_seconds += time.process_time() - turn
    our_seconds = np.mean(our_times)
    apart = np.abs(ours[list(_METHODS)].to_dataarray().values - np.stack(theirs, axis=-1)).mean()
    print(
        f"wbench {our_seconds:.2f} s, mne-connectivity {their_seconds:.1f} s: {their_seconds / our_seconds:.0f} times"
    )
    print(f"The values are {apart:.4f} apart on average, as its Hann taper is the symmetric one.")
