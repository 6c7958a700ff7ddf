"""Opening a recording of any format as a lazy signal."""

import os
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from wbench.core.errors import InputError, warn
from wbench.core.signal import BLOCK_VALUES, block_length, make_signal
from wbench.core.span_readers import readable
from wbench.formats import bids
from wbench.formats.edf import edf_source
from wbench.formats.lazy_samples import Samples
from wbench.formats.mne_formats import raw_source
from wbench.formats.paths import EDF, existing, header_of, state_of, why_unread
from wbench.formats.readers import open_source, reader_for
from wbench.formats.selection import select_channels
from wbench.formats.source import Source

_GLANCE = 256  # samples
_PLAUSIBLE = 2e-3, 2e6  # uV from trough to peak


def _odd_amplitude(samples: Samples) -> list[str]:
    """A look at a few samples. No EEG is volts or picovolts high, so the file's unit is wrong then."""
    first = samples.shape[1] // 2
    spread = np.ptp(samples[:, first : first + _GLANCE], axis=1)
    typical = float(np.median(spread[spread > 0])) if (spread > 0).any() else 1.0
    if _PLAUSIBLE[0] < typical < _PLAUSIBLE[1]:
        return []
    return [
        f"its amplitude is about {typical:.2g} uV, which no EEG has, so its unit is probably wrong; "
        "correct the file, or scale the signal"
    ]


def _signal(
    source: Source,
    reader: Callable[..., Source],
    origin: str,
    token: object,
    channels: Sequence[str] | None = None,
    units: str | None = None,
    bad: Sequence[str] = (),
    kinds: Mapping[str, Sequence[str]] | None = None,
    block: int = BLOCK_VALUES,
) -> xr.DataArray:
    try:
        chosen = select_channels(source, channels, units, bad, kinds)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    sfreq = source.channels[chosen.picks[0]].sfreq
    shape = len(chosen.picks), round(source.duration * sfreq)
    if shape[1] == 0:
        raise InputError(f"{origin} holds no samples.")
    samples = Samples(source.read, chosen.picks, chosen.factors, shape, reader)
    data = da.from_array(
        samples,
        chunks=(-1, block_length(*shape, block)),
        name=f"read-{tokenize(token, chosen.picks, chosen.factors, shape, block)}",
        fancy=False,
        meta=np.empty((0, 0)),
    )
    repairs = [*source.repairs, *chosen.repairs, *(_odd_amplitude(samples) if channels is None else [])]
    if repairs:
        warn(f"{Path(origin).name}: {'; '.join(repairs)}.")
    notes = {
        "gaps": [edge for gap in source.gaps for edge in gap],
        "left_out": ", ".join(chosen.left_out),
        "repairs": "; ".join(repairs),
    }
    attrs = {
        "source": Path(origin).name,
        **source.attrs,
        **{key: note for key, note in notes.items() if note},
    }
    labels = [source.channels[k].label for k in chosen.picks]
    return make_signal(
        readable(data, samples.span), sfreq, chosen.names, chosen.kinds, labels=labels, attrs=attrs
    )


def open_file(
    path: str | os.PathLike[str],
    channels: Sequence[str] | None,
    units: str | None,
    bad: Sequence[str] = (),
    kinds: Mapping[str, Sequence[str]] | None = None,
    block: int = BLOCK_VALUES,
    *,
    glance: bool = False,
) -> xr.DataArray:
    """A `glance` at a long EDF+ file is quick, but misses gaps that only its annotations reveal."""
    file = header_of(existing(Path(path)))
    glance = glance and file.suffix.lower() in EDF and not why_unread(file)
    source = edf_source(file, glance=True) if glance else open_source(file)
    source = replace(source, channels=bids.described(file, source.channels))
    return _signal(
        source,
        reader_for(file),
        str(file),
        (str(file), state_of(file), *["glance"] * glance),
        channels,
        units,
        bad,
        kinds,
        block,
    )


def open_eeg(
    path: str | os.PathLike[str], *, channels: Sequence[str] | None = None, units: str | None = None
) -> xr.DataArray:
    """A recording's EEG channels as a lazy DataArray (channel, time) in microvolts.

    Gaps are NaN, so `time` is true seconds from the first sample.
    Repairs give one InputWarning and stay in attrs["repairs"]; attrs["left_out"] lists unused channels.

    Parameters
    ----------
    path : a recording in any format that opens.
    channels : picks any channels, EEG or not, by name or label. By default the good EEG channels.
    units : uV, mV, V or nV, for channels whose unit the file omits.

    Returns
    -------
    A lazy signal: a DataArray (channel, time) in microvolts, with NaN in gaps.

    Examples
    --------
    >>> wb.open_eeg("recordings/01/night1.edf", channels=["T3", "Cz"]).channel.values.tolist()
    ['T7', 'Cz']
    """
    return open_file(path, channels, units)


def from_mne(raw: Any) -> xr.DataArray:
    """The good EEG, ECoG, sEEG and DBS channels of an `mne.io.Raw`, in the form of `open_eeg`.

    Parameters
    ----------
    raw : its samples are read when needed, unless it is preloaded.

    Returns
    -------
    A lazy signal, as `open_eeg` gives.

    Examples
    --------
    >>> wb.from_mne(wb.to_mne(eeg)).shape == eeg.shape
    True
    """
    return _signal(raw_source(raw), raw_source, "Raw", uuid.uuid4().hex)
