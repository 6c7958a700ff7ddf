"""Steps that every study's measures share."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.errors import InputError, warn
from wbench.io.signal import start_of, stretches_of, text_array
from wbench.preprocess.filters import resample
from wbench.studies.states import Spans


def dyadic_scales(sfreq: float, levels: int) -> dict[str, Any]:
    """Coordinates of scales 1 to `levels`: scale j spans sfreq / 2^(j+1) to sfreq / 2^j Hz."""
    scale = np.arange(1, levels + 1)
    return {
        "scale": scale,
        "freq_low": ("scale", sfreq / 2.0 ** (scale + 1), {"units": "Hz"}),
        "freq_high": ("scale", sfreq / 2.0**scale, {"units": "Hz"}),
    }


def scale_coords(like: xr.Dataset | xr.DataArray) -> dict[Any, xr.Variable]:
    """`scale` and its frequencies, for a new array."""
    return {name: coord.variable for name, coord in like.coords.items() if coord.dims == ("scale",)}


def band_names(scales: xr.Dataset | xr.DataArray) -> list[str]:
    """Each scale's frequencies, for axes and legends."""
    if "freq" in scales.coords:
        return [f"{freq:.3g} Hz" for freq in scales["freq"].values]
    return [
        f"{a:.3g}–{b:.3g} Hz"
        for a, b in zip(scales["freq_low"].values, scales["freq_high"].values, strict=True)
    ]


def call_attrs(eeg: xr.DataArray, **parameters: Any) -> dict[str, Any]:
    """The parameters of a call in a form that netCDF and Zarr can hold, and whether the data is simulated."""
    kept = {key: eeg.attrs[key] for key in ("sfreq", "simulated") if key in eeg.attrs}
    plain = {key: np.asarray(value).tolist() for key, value in parameters.items() if value is not None}
    return kept | plain


def at_study_rate(eeg: xr.DataArray, sfreq: float | None) -> xr.DataArray:
    """Resampled so that scales mean the same bands in every recording. None keeps the rate."""
    if sfreq is None:
        return eeg
    resampled, own = resample(eeg, sfreq), eeg.attrs["sfreq"]
    if own <= sfreq / 2:
        raise InputError(
            f"Scale 1 at sfreq={sfreq:g} is {sfreq / 4:g} to {sfreq / 2:g} Hz, above the Nyquist frequency of "
            f"this {own:g} Hz recording. Set sfreq to {own:g} or less."
        )
    if own < sfreq:
        warn(f"Recorded at {own:g} Hz, so there is no signal from {own / 2:g} to {sfreq / 2:g} Hz.")
    return resampled


def draw_starts(
    eeg: xr.DataArray,
    spans: Sequence[tuple[float, float]] | None,
    size: int,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Sorted first samples of `count` segments spread at random over the spans. Empty if none fits."""
    seconds: Spans = list(stretches_of(eeg) if spans is None else spans)
    edges = (np.array(seconds).reshape(-1, 2) - start_of(eeg)) * eeg.attrs["sfreq"]
    low, high = np.clip(np.ceil(edges - 1e-6), 0, eeg.sizes["time"]).astype(int).T
    room = np.maximum(high - low - size + 1, 0)
    if not room.any():
        return np.empty(0, int)
    offsets = ((np.arange(count) + rng.random(count)) / count * room.sum()).astype(int)
    span = np.cumsum(room).searchsorted(offsets, "right")
    return np.sort(low[span] + offsets - (np.cumsum(room) - room)[span])


def call_with(step: Callable[..., Any], /, *arguments: Any, **parameters: Any) -> Any:
    """Call a step with those of a notebook's parameters that it takes."""
    takes = inspect.signature(step).parameters
    return step(*arguments, **{name: value for name, value in parameters.items() if name in takes})


def over_patients(summaries: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Patients' summaries along a new dimension."""
    first = next(iter(summaries.values()))
    for patient, summary in summaries.items():
        if band_names(summary) != band_names(first):
            raise InputError(
                f"Patient {patient}'s scales ({band_names(summary)[0]}...) differ from the others' "
                f"({band_names(first)[0]}...). Run every patient with the same sfreq and scales."
            )
    whole = xr.concat(
        list(summaries.values()),
        "patient",
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
    )
    return whole.assign_coords(patient=text_array(summaries))
