"""From a signal to what the detector sees each second. Nothing here depends on the rate or the channels' order."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.errors import InputError, interval, unknown
from wbench.core.folds import all_at_once
from wbench.core.signal import as_signal, text_array
from wbench.core.streams import with_context
from wbench.core.windows import over_windows, window_grid
from wbench.preprocess.channel_choice import split_montage
from wbench.preprocess.montage import Montage
from wbench.studies.detector import kernels
from wbench.studies.detector.pairs import FEWEST_PAIRS, require_enough, scalp_pairs

WINDOW, STEP = 2.0, 1.0  # s
LOWEST_RATE = 100  # Hz
AROUND = 150  # windows on either side that make the moving background
LEAST_BACKGROUND = 50  # known windows among them
SHORTEST = (
    60  # s from a recording's first EEG to its last. A seizure often lasts as long, and so would fill it
)
NOT_SCORED = "not_scored"  # the kind of the error or warning
_MONTAGES = ("auto", "longitudinal", "longitudinal16", "transverse", "neonatal")
_LEAST_REFERENCE = 10  # s, in a reference and outside it
_BLOCK = 1800  # windows, so that the background's context is a small part of a task

BANDS = [f"{low}-{high} Hz" for low, high in kernels.BANDS]
RHYTHMS = list(kernels.RHYTHMS)


def _named(kind: str, measures: Sequence[str], levels: Sequence[float] = kernels.LEVELS) -> list[str]:
    return [f"{kind} {measure} q{100 * level:.0f}".strip() for measure in measures for level in levels]


_SLOWING = _named("", ["slowing"])
POWERS = _named("power", BANDS)
INPUTS = {  # by the model file's format
    1: [*POWERS, *_named("", RHYTHMS), *_named("rise", BANDS), *_SLOWING],
    2: [*_named("rhythm", RHYTHMS), *_named("rise", [*BANDS, *RHYTHMS]), *_SLOWING],
}


def check_choices(montage: Montage | None, reference: Sequence[float] | None) -> dict[str, Any]:
    """Raise what is wrong whatever the recording, and give them as plain data."""
    if isinstance(montage, str) and montage not in _MONTAGES:
        raise InputError(unknown("montage", montage, _MONTAGES))
    if not isinstance(montage, str | None):
        if not isinstance(montage, Sequence) or sum("-" in str(pair) for pair in montage) < FEWEST_PAIRS:
            raise InputError(
                f"montage must be a name, or a list of {FEWEST_PAIRS} or more pairs such as 'Fp1-F7'; got {montage!r}."
            )
        montage = list(map(str, montage))
    if reference is not None:
        reference = list(interval("reference", reference))
        if np.ptp(reference) < _LEAST_REFERENCE:
            raise InputError(f"reference must last at least {_LEAST_REFERENCE} s, got {reference}.")
    return {"montage": montage, "reference": reference}


def pair_measures(eeg: xr.DataArray, *, montage: Montage | None = "auto") -> xr.DataArray:
    """Each pair's log10 power in the five `BANDS` and its four `RHYTHMS`, in a 2 s window each second.

    Parameters
    ----------
    eeg : scalp EEG, referential or bipolar, at 100 Hz or more.
    montage : "auto", or as for `bipolar`, or None for the channels as they are. It must give 8 pairs.

    Returns
    -------
    A lazy DataArray (pair, measure, window). It is NaN where a pair is missing, dead or saturated.
    """
    check_choices(montage, None)
    eeg = as_signal(eeg)
    if eeg.attrs["sfreq"] < LOWEST_RATE - 0.5:
        raise InputError(
            f"The detector needs {LOWEST_RATE} Hz or more, and this is {eeg.attrs['sfreq']:g} Hz."
        )
    electrodes, pairs = split_montage(eeg, scalp_pairs(eeg, montage))
    require_enough(eeg, pairs.names)
    grid = window_grid(electrodes, WINDOW, STEP)
    kernel = partial(
        kernels.pair_measures, plus=pairs.plus, minus=pairs.minus, size=grid.size, step=grid.step
    )
    shape = len(pairs.names), len(BANDS) + len(RHYTHMS)
    measures = over_windows(kernel, electrodes, grid, shape, margin=kernels.CONTEXT * grid.step)
    return xr.DataArray(
        measures.rechunk({-1: grid.per_block * max(1, _BLOCK // grid.per_block)}),
        {"pair": text_array(pairs.names), "measure": text_array(BANDS + RHYTHMS), "window": grid.centres},
        ("pair", "measure", "window"),
        attrs={"window": WINDOW, "step": grid.step / grid.sfreq},
    )


def _in_reference(centres: np.ndarray, reference: Sequence[float]) -> np.ndarray:
    start, stop = interval("reference", reference)
    return np.abs(centres - (start + stop) / 2) <= (stop - start - WINDOW) / 2 + 0.01


def require_background(centres: np.ndarray, reference: Sequence[float] | None) -> None:
    """Raise an error of the kind NOT_SCORED if the windows at these times could only be compared with themselves."""
    if not len(centres):
        raise InputError(
            "All of it is flat, saturated, marked to be left out or in too short pieces. Check its units.",
            kind=NOT_SCORED,
        )
    seconds = round(np.ptp(centres) + WINDOW)
    if reference is None and seconds < SHORTEST:
        raise InputError(
            f"Its {seconds} s of EEG are too short to have a background, which takes {SHORTEST} s or a "
            "seizure-free `reference`.",
            kind=NOT_SCORED,
        )
    if reference is not None and (~_in_reference(centres, reference)).sum() < _LEAST_REFERENCE:
        raise InputError(
            f"It is too short for its background: under {_LEAST_REFERENCE} s of EEG lie outside the `reference`.",
            kind=NOT_SCORED,
        )


def _reference_windows(centres: np.ndarray, reference: Sequence[float]) -> slice:
    inside = np.flatnonzero(_in_reference(centres, reference))
    if len(inside) < _LEAST_REFERENCE - 1:
        raise InputError(
            f"reference=[{reference[0]:g}, {reference[1]:g}] must hold at least {_LEAST_REFERENCE} s of the "
            f"recording, which runs from {centres[0] - WINDOW / 2:g} to {centres[-1] + WINDOW / 2:.0f} s."
        )
    return slice(inside[0], inside[-1] + 1)


def background(measures: xr.DataArray, *, reference: Sequence[float] | None = None) -> xr.DataArray:
    """Each measure's lower quartile over the 150 s before and after each window.

    It raises an `InputError` for a recording that is too short to have one.

    Parameters
    ----------
    measures : of `pair_measures`.
    reference : (start, stop) seconds to take in place of those, where they are usable.

    Returns
    -------
    A lazy DataArray like `measures`.
    """
    reference = check_choices("auto", reference)["reference"]
    centres = measures["window"].values
    inside = None if reference is None else _reference_windows(centres, reference)
    require_background(centres, reference)
    series = da.asarray(measures.data)
    kernel = partial(kernels.moving_background, half=AROUND, fewest=LEAST_BACKGROUND)
    moving = with_context(kernel, series, before=AROUND, after=AROUND)
    if inside is None:
        return measures.copy(data=moving)
    fixed = all_at_once(kernels.fixed_background, series[..., inside], (*series.shape[:2], 1))
    fixed = da.broadcast_to(fixed, moving.shape, chunks=moving.chunks)
    return measures.copy(data=with_context(kernels.fixed_or_moving, series, fixed, moving))


def over_pairs(series: Mapping[str, xr.DataArray], levels: Sequence[float] = kernels.LEVELS) -> xr.DataArray:
    """Quantiles over pairs, which need no particular montage.

    Parameters
    ----------
    series : by name, arrays (pair, window) or (pair, measure, window) on the windows of `pair_measures`.
    levels : the quantiles, from 0 to 1.

    Returns
    -------
    A lazy DataArray `inputs` (input, window). It is NaN where fewer than 4 pairs are usable.
    """
    names = []
    parts = []
    for name, array in series.items():
        if "measure" in array.dims:
            names += _named(name, list(array["measure"].values), levels)
        else:
            names += _named("", [name], levels)
            array = array.expand_dims("measure")
        parts.append(da.asarray(array.transpose("pair", "measure", "window").data))
    data = with_context(partial(kernels.over_pairs, levels=tuple(levels)), *parts, shape=[len(names)])
    first = next(iter(series.values()))
    centres = first["window"].variable
    step = float(np.ptp(centres.values)) / (len(centres) - 1) if len(centres) > 1 else STEP
    return xr.DataArray(
        data.astype(np.float32),
        {"input": text_array(names), "window": centres},
        ("input", "window"),
        name="inputs",
        attrs={"window": WINDOW, "step": round(step, 12), "pairs": ", ".join(first["pair"].values)},
    )


def model_inputs(
    measures: xr.DataArray, version: int, reference: Sequence[float] | None = None
) -> xr.DataArray:
    """(input, window), lazily: what a saved model of this format takes, from the result of `pair_measures`."""
    rise = measures - background(measures, reference=reference)
    slowing = rise.sel(measure="4-8 Hz") - rise.sel(measure="20-30 Hz")
    rhythm = measures.sel(measure=RHYTHMS)
    if version == 1:
        power = measures.sel(measure=BANDS)
        return over_pairs({"power": power, "": rhythm, "rise": rise.sel(measure=BANDS), "slowing": slowing})
    return over_pairs({"rhythm": rhythm, "rise": rise, "slowing": slowing})
