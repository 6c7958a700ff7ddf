"""Frequency bands, and which of a spectrum's frequencies each holds."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from wbench.core.errors import InputError, interval

CLINICAL_BANDS = ((0.5, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
Bands = Sequence[Sequence[float]] | None


def band_edges(bands: Bands) -> np.ndarray:
    """(band, 2) in Hz. None stands for the five clinical bands."""
    edges = [interval("Each of bands", band) for band in (CLINICAL_BANDS if bands is None else bands)]
    if not edges:
        raise InputError("bands is empty. Give at least one (low, high) in Hz.")
    return np.array(edges)


def frequencies_of(size: int, sfreq: float) -> np.ndarray:
    """Those of the spectrum of so many samples, in Hz."""
    return np.round(fft.rfftfreq(size, 1 / sfreq), 9)


def in_bands(edges: np.ndarray, size: int, sfreq: float, length_name: str) -> np.ndarray:
    """A mask (band, frequency) for the spectrum of `size` samples, which the parameter `length_name` sets.

    A band holds its lower edge and not its upper, unless that is the Nyquist frequency.
    """
    nyquist = sfreq / 2
    freqs = frequencies_of(size, sfreq)
    masks = []
    for low, high in edges:
        if low < 0 or high > nyquist:
            raise InputError(
                f"The band {low:g}-{high:g} Hz must lie between 0 and the Nyquist frequency, {nyquist:g} Hz. "
                "Choose other bands."
            )
        masks.append((freqs >= low) & ((freqs < high) | (high == nyquist)))
        if not masks[-1].any():
            raise InputError(
                f"The band {low:g}-{high:g} Hz is too narrow for {length_name}={size / sfreq:.3g} s. Use a longer one."
            )
    return np.array(masks)
