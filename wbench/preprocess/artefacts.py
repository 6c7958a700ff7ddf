"""Rules that reject epochs spoilt by a failing electrode."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.errors import positive
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.streams import for_each_sample, with_context
from wbench.core.windows import over_windows, window_grid
from wbench.preprocess.artefact_kernels import artefact_rules
from wbench.preprocess.filters import below_nyquist
from wbench.preprocess.montage import chain_neighbours

RULES = ("amplitude", "mains", "phase_reversal", "flat")


def artefacts(
    eeg: xr.DataArray,
    *,
    mains: float = 50.0,
    window: float = 2.0,
    max_amplitude: float = 1000.0,
    max_mains: float = 300.0,
) -> xr.DataArray:
    """A lazy mask (rule, channel, window), True where a rule rejects an epoch. Use it before filtering.

    With the epoch's mean removed, the rules are: `amplitude`, a sample beyond `max_amplitude` uV;
    `mains`, an amplitude above `max_mains` uV at `mains` Hz; `phase_reversal`, mean|a + b| < mean|a| / 2
    for neighbours a, b in a bipolar chain, which rejects both. `flat` marks constant epochs.

    Parameters
    ----------
    eeg : a signal, usually of bipolar pairs.
    mains : in Hz.
    window : an epoch's seconds.
    max_amplitude, max_mains : in uV.

    Returns
    -------
    A lazy DataArray (rule, channel, window) of True and False.

    References
    ----------
    Kuhlmann, Cook, Fuller, Grayden, Burkitt and Mareels, "Correlation analysis of seizure detection features".

    Examples
    --------
    >>> wb.artefacts(wb.bipolar(eeg), mains=60).dims
    ('rule', 'channel', 'window')
    """
    eeg = as_signal(eeg)
    grid = window_grid(eeg, window, window)
    channels = names_of(eeg)
    kernel = partial(
        artefact_rules,
        size=grid.size,
        mains=below_nyquist("mains", mains, grid.sfreq) / grid.sfreq,
        max_amplitude=positive("max_amplitude", max_amplitude),
        max_mains=positive("max_mains", max_mains),
        neighbours=chain_neighbours(channels),
    )
    return xr.DataArray(
        over_windows(kernel, eeg, grid, (len(RULES), len(channels))) > 0,
        dims=("rule", "channel", "window"),
        coords={"rule": text_array(RULES), "channel": text_array(channels), "window": grid.centres},
        name="rejected",
        attrs={"mains": mains, "window": window, "max_amplitude": max_amplitude, "max_mains": max_mains},
    )


def _blank(x: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.where(mask > 0, np.nan, x)


def blanked(eeg: xr.DataArray, rejected: xr.DataArray, seconds: float) -> xr.DataArray:
    """The signal with NaN in the epochs of this length that a mask (channel, epoch) or (epoch) rejects."""
    mask = da.atleast_2d(rejected.transpose(..., "epoch").data)
    spread = for_each_sample(mask, round(seconds * eeg.attrs["sfreq"]), eeg.data.chunks[-1])
    return eeg.copy(data=with_context(_blank, eeg.data, spread))
