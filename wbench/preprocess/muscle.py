"""The artefact rule for muscle.

Muscle is broadband, and about as strong above 30 Hz as below. EEG falls with frequency, a seizure's too. Medians over
frequency take no notice of narrow peaks, such as mains hum or a fast rhythm.
"""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.kinds import ON_SCALP
from wbench.core.signal import kinds_of
from wbench.core.windows import Grid, over_windows

FAST = 30.0, 70.0  # Hz
_SLOWER = 12.0, 25.0
_LEAST_RATIO = 0.25  # of the fast band's density to the slower one's
_LOWEST_RATE = 100  # Hz
_SHORTEST = 0.5  # seconds of an epoch


def _muscle_rule(x: np.ndarray, *, size: int, sfreq: float, on_scalp: np.ndarray, limit: float) -> np.ndarray:
    from scipy.signal import periodogram  # which takes a second to import, for a rule that is off by default

    freqs, density = periodogram(x.reshape(len(x), -1, size), sfreq, "hann")

    def level(low: float, high: float) -> np.ndarray:
        """The band's density. The median of a noise's periodogram is ln 2 times its mean."""
        in_band = (freqs >= low) & (freqs <= min(high, 0.45 * sfreq))
        return np.median(density[..., in_band], axis=-1) / np.log(2)

    fast = level(*FAST)
    is_strong = np.sqrt(fast * (FAST[1] - FAST[0])) > limit
    is_level = fast > _LEAST_RATIO * level(*_SLOWER)
    return (is_strong & is_level & on_scalp[:, None]).astype(float)


def muscle(eeg: xr.DataArray, grid: Grid, limit: float) -> da.Array:
    """A lazy array (channel, epoch), 1 where a scalp channel has over `limit` uV (root mean square) of muscle."""
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    if not on_scalp.any():
        raise InputError(
            "The muscle rule is for scalp electrodes. In contacts, fast activity may be the seizure."
        )
    if grid.sfreq < _LOWEST_RATE or grid.size < _SHORTEST * grid.sfreq:
        raise InputError(
            f"The muscle rule needs {_LOWEST_RATE} Hz and epochs of {_SHORTEST:g} s or more, and has "
            f"{grid.sfreq:g} Hz and {grid.size / grid.sfreq:g} s."
        )
    kernel = partial(_muscle_rule, size=grid.size, sfreq=grid.sfreq, on_scalp=on_scalp, limit=limit)
    return over_windows(kernel, eeg, grid, [len(on_scalp)])
