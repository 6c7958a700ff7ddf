"""The studies' measures as inputs of simple detectors: summaries over channels that no montage defines."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.seizures import seizure_spans
from wbench.core.errors import InputError, interval, positive, warn, whole
from wbench.core.marks import require_unmarked
from wbench.core.signal import duration_of, text_array
from wbench.core.spans import common
from wbench.core.streams import with_context
from wbench.core.windows import over_windows, window_grid
from wbench.datasets.recording import Recording
from wbench.measures.kernels.backgrounds import BACKGROUND_START
from wbench.measures.relative import background, reference_epochs, relative, smoothed
from wbench.measures.seizure_features import FEATURES
from wbench.studies import features
from wbench.studies.detector import kernels
from wbench.studies.detector.inputs import check_choices
from wbench.studies.steps import EPOCH


def line_length(eeg: xr.DataArray) -> xr.DataArray:
    """The sum of absolute differences between successive samples, in adjacent 2 s epochs.

    Parameters
    ----------
    eeg : a signal.

    Returns
    -------
    A lazy DataArray (channel, window), which is NaN where a channel is flat.
    """
    grid = window_grid(eeg, EPOCH, EPOCH)
    lengths = over_windows(partial(kernels.line_length, size=grid.size), eeg, grid, (eeg.sizes["channel"], 1))
    coords = {"channel": eeg["channel"].values, "window": grid.centres}
    return xr.DataArray(lengths[:, 0], coords, ("channel", "window"), "line_length")


def reference_holds_seizure(
    recording: Recording, reference: Sequence[float] | None, open_duration: float
) -> bool:
    if reference is None:
        return False
    return bool(common(seizure_spans(recording, open_duration), [interval("reference", reference)]))


def _check_background(recording: Recording, reference: Sequence[float] | None, open_duration: float) -> None:
    if isinstance(reference, str):
        raise InputError(
            f"reference={reference!r} goes by the labels, which a detector must not see. Give the detector's "
            "notebook [start, stop] in seconds, in a command of its own."
        )
    if reference is not None:
        require_unmarked(recording, "reference", interval("reference", reference))
        return
    lead_in = BACKGROUND_START * EPOCH
    starts_early = any(onset < lead_in for onset, _ in seizure_spans(recording, open_duration))
    if starts_early and duration_of(recording.eeg) < 3 * lead_in:
        raise InputError(
            f"It is a clip whose seizure starts before the moving background exists ({lead_in:g} s). "
            "Set `reference` to [start, stop] seconds that hold no seizure."
        )
    if starts_early or duration_of(recording.eeg) < 2 * lead_in:
        warn(
            f"The studies' measures have no moving background in the first {lead_in:g} s, which hold a seizure or "
            "most of a recording. For clips, set `reference` to a seizure-free interval."
        )


def _by_channel_and_scale(measure: xr.DataArray) -> da.Array:
    missing = [dim for dim in ("channel", "scale") if dim not in measure.dims]
    return da.asarray(measure.expand_dims(missing).transpose("channel", "scale", "window").data)


def epoch_inputs(
    recording: Recording,
    nine: xr.Dataset,
    others: Mapping[str, xr.DataArray],
    rejected: xr.DataArray,
    *,
    open_duration: float = 30.0,
) -> xr.Dataset:
    """Inputs for the logistic models: the logarithms of each measure's median and 90th percentile over channels.

    Parameters
    ----------
    recording : the one that was measured.
    nine : of `wb.seizure_features`.
    others : by name, further measures along `window`, and `channel` or `scale` if they have them, on the same epochs.
        They are divided by their mean in the background that `nine` took, and get its median filter. One must be
        "line_length": an epoch is scored where that is known.
    rejected : the mask that `nine` was given.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A lazy Dataset: `inputs` (input, window), which epochs are `scored`, and the feature study's `moments`.
    """
    reference = nine.attrs.get("reference")
    _check_background(recording, reference, open_duration)
    if reference_holds_seizure(recording, reference, open_duration):
        warn(f"{recording.path.name}: reference={reference} overlaps a seizure, which becomes background.")
    centres = nine["window"].values
    fixed = reference_epochs(reference, centres, round(EPOCH * nine.attrs["sfreq"]) / nine.attrs["sfreq"])

    series = {name: _by_channel_and_scale(nine[name]) for name in FEATURES}
    for name, measure in others.items():
        values = _by_channel_and_scale(measure)
        series[name] = smoothed(relative(values, background(values, fixed)), nine.attrs.get("smooth"), EPOCH)
    blocks = {}
    for name, values in series.items():
        channels, scales, _ = values.shape
        summary = with_context(kernels.over_channels, values, shape=[scales * min(channels, 2)])
        blocks[name] = summary.rechunk({1: max(series["line_length"].chunks[-1])})
    inputs = da.concatenate(list(blocks.values())).rechunk({0: -1}).astype(np.float32)
    names = text_array(name for name, block in blocks.items() for _ in range(len(block)))

    scored = da.isfinite(blocks["line_length"][0])
    if reference is not None:
        scored &= (centres + EPOCH / 2 <= reference[0] + 1e-6) | (centres - EPOCH / 2 >= reference[1] - 1e-6)
    masked = nine.assign(rejected=rejected.assign_coords(window=centres))
    moments = features.summarise(recording, masked, open_duration=open_duration)[["moments"]]
    result = moments.assign(inputs=(("input", "window"), inputs), scored=("window", scored))
    return result.assign_coords(window=nine["window"].variable, measure=("input", names)).assign_attrs(
        nine.attrs
    )


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the notebook would raise for these parameters, computing nothing."""
    positive("false_alarms_per_day", parameters.get("false_alarms_per_day", 5))
    whole("folds", parameters.get("folds") or 3, 3)
    check_choices("auto", parameters.get("detector_reference"))
    features.check(recording, **parameters)
    _check_background(recording, parameters.get("reference"), parameters.get("open_duration", 30.0))
