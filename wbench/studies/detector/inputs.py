"""From a signal to what the detector sees each second. Nothing here depends on the rate or the channels' order."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.errors import InputError, interval, unknown
from wbench.core.folds import all_at_once
from wbench.core.signal import as_signal, text_array
from wbench.core.streams import with_context
from wbench.core.windows import Grid, over_windows, window_grid
from wbench.preprocess.channel_choice import split_montage
from wbench.preprocess.montage import Montage
from wbench.studies.detector import kernels
from wbench.studies.detector.pairs import FEWEST_PAIRS, require_enough, scalp_pairs

WINDOW, STEP = 2.0, 1.0  # s
LOWEST_RATE = 100  # Hz
AROUND = 150  # windows on either side that make the moving background
LEAST_BACKGROUND = 50  # known windows among them
_MONTAGES = ("auto", "longitudinal", "longitudinal16", "transverse", "neonatal")
_LEAST_REFERENCE = 10  # s
_BLOCK = 1800  # windows, so that the background's context is a small part of a task


def _named(measures: Sequence[str]) -> list[str]:
    return [f"{measure} q{100 * level:.0f}" for measure in measures for level in kernels.LEVELS]


POWERS = _named([f"power {low}-{high} Hz" for low, high in kernels.BANDS])
_RISES = _named([f"rise {low}-{high} Hz" for low, high in kernels.BANDS])
INPUTS = [*POWERS, *_named(kernels.RHYTHMS), *_RISES, *_named(["slowing"])]


def _background(measures: da.Array, grid: Grid, reference: Sequence[float] | None) -> da.Array:
    shape = len(measures), len(kernels.BANDS)
    kernel = partial(kernels.moving_background, half=AROUND, fewest=LEAST_BACKGROUND)
    moving = with_context(kernel, measures, before=AROUND, after=AROUND, shape=shape)
    if reference is None:
        return moving
    (start, stop) = interval("reference", reference)
    centres = grid.centres.values
    inside = np.flatnonzero(np.abs(centres - (start + stop) / 2) <= (stop - start - WINDOW) / 2 + 0.01)
    if len(inside) < _LEAST_REFERENCE - 1:
        raise InputError(
            f"reference=[{start:g}, {stop:g}] must hold at least {_LEAST_REFERENCE} s of the recording, which "
            f"runs from {grid.start:g} to {centres[-1] + WINDOW / 2:.0f} s."
        )
    fixed = all_at_once(kernels.fixed_background, measures[..., inside[0] : inside[-1] + 1], (*shape, 1))
    fixed = da.broadcast_to(fixed, moving.shape, chunks=moving.chunks)
    return with_context(kernels.fixed_or_moving, measures, fixed, moving, shape=shape)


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
    if (
        reference is not None
        and np.ptp(reference := list(interval("reference", reference))) < _LEAST_REFERENCE
    ):
        raise InputError(f"reference must last at least {_LEAST_REFERENCE} s, got {reference}.")
    return {"montage": montage, "reference": reference}


def window_inputs(
    eeg: xr.DataArray, *, montage: Montage | None = "auto", reference: Sequence[float] | None = None
) -> xr.DataArray:
    """(input, window), lazily. NaN where too few pairs are usable."""
    check_choices(montage, reference)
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
    shape = len(pairs.names), len(kernels.BANDS) + len(kernels.RHYTHMS)
    measures = over_windows(kernel, electrodes, grid, shape, margin=kernels.CONTEXT * grid.step)
    measures = measures.rechunk({-1: grid.per_block * max(1, _BLOCK // grid.per_block)})
    data = with_context(
        kernels.over_pairs, measures, _background(measures, grid, reference), shape=[len(INPUTS)]
    )
    return xr.DataArray(
        data.astype(np.float32),
        {"input": text_array(INPUTS), "window": grid.centres},
        ("input", "window"),
        name="inputs",
        attrs={"window": WINDOW, "step": grid.step / grid.sfreq, "pairs": ", ".join(pairs.names)},
    )
