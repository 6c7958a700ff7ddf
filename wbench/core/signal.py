"""The one form that every signal has: a lazy DataArray (channel, time) in microvolts."""

import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, positive
from wbench.core.kinds import KINDS, ON_SCALP, identify
from wbench.core.names import SCALP, are_referential, electrodes_of, reference_suffix
from wbench.core.timeindex import time_coordinate

BLOCK_VALUES = 2**20  # 8 MB of float64: small enough for many threads, large enough to hide Dask's overhead
_MOST_BLOCKS = 200_000
_MOST_GAP_DAYS = 30
AVERAGE = "average"
_REFERENCES = {
    "LE": "linked ears",
    **dict.fromkeys(["AV", "AVG", "AR", "CAR"], AVERAGE),
}  # by a label's suffix


def block_length(channels: int, count: int, values: int = BLOCK_VALUES) -> int:
    """Samples in each block of a signal of this shape."""
    return max(values // channels, count // _MOST_BLOCKS, 1)


def text_array(texts: Any) -> np.ndarray:
    """Strings of any length. Fixed-width ones get cut when stored results are joined."""
    return np.array([str(text) for text in texts], dtype=object)


@lru_cache(64)  # they take longer to make than the rest of a signal, and most steps keep them
def _channel_coords(
    names: tuple[str, ...], labels: tuple[str, ...], kinds: tuple[str, ...]
) -> xr.Coordinates:
    return xr.Coordinates(
        {
            "channel": text_array(names),
            "label": ("channel", text_array(labels)),
            "kind": ("channel", text_array(kinds)),
        }
    )


def make_signal(
    data: da.Array,
    sfreq: float,
    channels: Sequence[str],
    kinds: Sequence[str],
    *,
    labels: Sequence[str] | None = None,
    start: float = 0.0,
    attrs: dict[str, Any] | None = None,
) -> xr.DataArray:
    """Label lazy samples (channel, time). `labels` are the channels' names as the file has them."""
    time = time_coordinate(data.shape[1], sfreq, start)
    channel = _channel_coords(tuple(channels), tuple(channels if labels is None else labels), tuple(kinds))
    # Joined by hand, as `assign` would align them first, at every step of a pipeline.
    coords = xr.Coordinates({**time.variables, **channel.variables}, {**time.xindexes, **channel.xindexes})
    attrs = {**(attrs or {}), "sfreq": float(sfreq), "units": "uV"}
    return xr.DataArray(data, dims=("channel", "time"), coords=coords, name="eeg", attrs=attrs)


def _in_blocks(array: np.ndarray) -> da.Array:
    """A copy, which later changes to the array do not reach. Dask's `from_array` would make two."""
    name = f"samples-{uuid.uuid4().hex}"
    length = block_length(*array.shape)
    blocks = [
        np.array(array[:, first : first + length], order="C") for first in range(0, array.shape[1], length)
    ]
    chunks = (len(array),), tuple(block.shape[1] for block in blocks)
    return da.Array({(name, 0, k): block for k, block in enumerate(blocks)}, name, chunks, array.dtype)


def _lazy(array: Any) -> da.Array:
    if not isinstance(array, da.Array):
        array = _in_blocks(array)
    return array.rechunk({0: -1}).astype(np.float64)


def from_numpy(array: Any, sfreq: float, channels: Sequence[str] | None = None) -> xr.DataArray:
    """A signal from a NumPy or Dask array (channel, time) in microvolts. NaN marks missing samples.

    Parameters
    ----------
    array : the samples, which are copied.
    sfreq : their rate in Hz.
    channels : names, which are standardised as in `open_eeg`. By default ch1, ch2 and so on.

    Returns
    -------
    A lazy signal.

    Examples
    --------
    >>> wb.from_numpy([[1, 2, 3]], 100, ["FP1"]).channel.item()
    'Fp1'
    """
    sfreq = positive("sfreq", sfreq)
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    if not isinstance(array, da.Array):
        array = np.asarray(array)
    if array.ndim != 2 or 0 in array.shape or array.dtype.kind not in "fiu":
        raise InputError(
            f"array must be real numbers shaped (channel, time), got shape {array.shape} of {array.dtype}."
        )
    if channels is None and array.shape[0] > max(array.shape[1], 4096):
        raise InputError(f"array must be (channel, time), got shape {array.shape}. Pass its transpose.")
    labels = [f"ch{k + 1}" for k in range(len(array))] if channels is None else [str(c) for c in channels]
    if len(labels) != len(array):
        raise InputError(
            f"channels has {len(labels)} names, but the array (channel, time) has shape {array.shape}."
        )
    names, kinds, _ = zip(*identify(labels), strict=True)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"channels must differ, but these repeat: {listing(repeated)}.")
    return make_signal(_lazy(array), sfreq, names, kinds, labels=labels)


def _at_hand(coord: xr.Variable) -> np.ndarray:
    """xarray's `chunk` makes coordinates lazy too. They are small, and need no cluster."""
    return (coord.compute(scheduler="synchronous") if coord.chunks else coord).values


def _kinds(eeg: xr.DataArray, names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The kinds that the signal states, unless it has none or its channels have since been given the scalp's names."""
    if "kind" in eeg.coords:
        kinds = np.broadcast_to(_at_hand(eeg["kind"].variable), len(names)).tolist()
        renamed = any(
            kind != ON_SCALP and name.upper() in SCALP and name.upper() not in str(label).upper()
            for name, label, kind in zip(names, labels, kinds, strict=True)
        )
        if set(kinds) <= set(KINDS) and not renamed:
            return kinds
    return [identity.kind for identity in identify(names)]


def _check_gaps(eeg: xr.DataArray) -> None:
    stretches = stretches_of(eeg)
    recorded = sum(stop - start for start, stop in stretches)
    days = (duration_of(eeg) - recorded) / 86_400
    if days > _MOST_GAP_DAYS:
        start, stop = max(stretches, key=lambda span: span[1] - span[0], default=(0, 0))
        raise InputError(
            f"The recording's gaps last {days:.0f} days, and the limit is {_MOST_GAP_DAYS}; its clock may have "
            f"jumped. Export each part on its own, or select one: eeg.sel(time=slice({start:.10g}, {stop:.10g}))."
        )


def _checked_start(eeg: xr.DataArray, sfreq: float) -> float:
    """The time of the first sample, once it is clear that the others follow at this rate."""
    if "time" not in eeg.coords:
        return 0.0
    count = eeg.sizes["time"]
    start = start_of(eeg)
    end = _at_hand(eeg.coords.variables["time"][count - 1 :]).item()
    if abs((end - start) * sfreq - (count - 1)) > 0.5:
        raise InputError(
            f"The signal's times are not {sfreq:g} Hz apart, as attrs['sfreq'] says. "
            "Select one unbroken stretch, and use resample to change the rate."
        )
    return start


def _one_channel(series: xr.DataArray) -> xr.DataArray:
    """Arithmetic between channels, or a mean over them, leaves no name. It is then called as `from_numpy` would."""
    if "channel" not in series.coords:
        series = series.assign_coords(channel="ch1")
    return series.expand_dims("channel")


def as_signal(eeg: Any) -> xr.DataArray:
    """Check a signal that a user passes in, and give it lazy float samples with whole channels a block."""
    if isinstance(eeg, xr.DataArray) and eeg.dims == ("time",):
        eeg = _one_channel(eeg)
    if not isinstance(eeg, xr.DataArray) or set(eeg.dims) != {"channel", "time"} or "sfreq" not in eeg.attrs:
        raise InputError(
            "Expected a signal: a DataArray (channel, time) with attrs['sfreq'], as made by open_eeg, "
            f"from_numpy or from_mne. Got {type(eeg).__name__} {getattr(eeg, 'dims', '')}."
        )
    if not eeg.sizes["channel"]:
        raise InputError(
            "The signal is empty: it has no channel. Arithmetic keeps only the channels that both sides have, so "
            "subtract single ones, as in eeg.sel(channel='T7') - eeg.sel(channel='F7'), or use wb.bipolar."
        )
    if 0 in eeg.shape:
        raise InputError(f"The signal is empty: its sizes are {dict(eeg.sizes)}.")

    sfreq = positive("sfreq", eeg.attrs["sfreq"])
    start = _checked_start(eeg, sfreq)
    names = names_of(eeg)
    has_labels = "label" in eeg.coords and eeg["label"].ndim
    labels = labels_of(eeg) if has_labels else names
    data = _lazy(eeg.variable.transpose("channel", "time").data)
    eeg = make_signal(
        data, sfreq, names, _kinds(eeg, names, labels), labels=labels, start=start, attrs=eeg.attrs
    )
    _check_gaps(eeg)
    return eeg


def start_of(eeg: xr.DataArray) -> float:
    return _at_hand(eeg.coords.variables["time"][:1]).item()


def duration_of(eeg: xr.DataArray) -> float:
    return eeg.sizes["time"] / eeg.attrs["sfreq"]


def names_of(array: xr.DataArray | xr.Dataset) -> list[str]:
    return [str(name) for name in array["channel"].values]


def labels_of(eeg: xr.DataArray) -> list[str]:
    return [str(label) for label in _at_hand(eeg.coords.variables["label"])]


def kinds_of(eeg: xr.DataArray) -> list[str]:
    return [str(kind) for kind in _at_hand(eeg.coords.variables["kind"])]


def reference_of(eeg: xr.DataArray) -> str:
    """What its channels are measured against, in words, as far as their names, attrs and labels tell."""
    names = names_of(eeg)
    referential = are_referential(names)
    if not referential.any():
        return "bipolar pairs"
    in_names = {end for electrodes in compress(electrodes_of(names), referential) for end in electrodes[1:]}
    in_attrs = set(str(eeg.attrs.get("reference", "")).split(", ")) - {""}
    in_labels = {_REFERENCES.get(reference_suffix(label), "") for label in labels_of(eeg)} - {""}
    return ", ".join(sorted(in_names or in_attrs or in_labels)) or "the amplifier's"


def stretches_of(eeg: xr.DataArray) -> list[tuple[float, float]]:
    """The (start, stop) seconds between the gaps that the signal's file declares."""
    first = start_of(eeg)
    last = first + duration_of(eeg)
    gap_edges = np.ravel(eeg.attrs.get("gaps", []))
    edges = np.clip([first, *gap_edges, last], first, last)
    return [(float(start), float(stop)) for start, stop in edges.reshape(-1, 2) if stop > start]


def seconds_past_midnight(attrs: Mapping[str, str]) -> float | None:
    """The time of day of a signal's first sample, from its attrs. None if it is unknown."""
    if "start_time" not in attrs:
        return None
    hour, minute, second = map(float, attrs["start_time"].split(":"))
    return hour * 3600 + minute * 60 + second
