"""From one recording to the detector's inputs: summaries over channels that no montage defines."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.seizures import seizure_spans
from wbench.core.errors import InputError, positive, whole
from wbench.core.signal import duration_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import over_windows, window_grid
from wbench.datasets.recording import Recording
from wbench.measures.gabor_crosscorrelation import gabor_crosscorrelation
from wbench.measures.kernels.backgrounds import BACKGROUND_START
from wbench.measures.relative import background, reference_epochs, relative, smoothed
from wbench.measures.seizure_features import FEATURES, seizure_features
from wbench.measures.wavelet_correlation import wavelet_correlation
from wbench.preprocess.montage import Montage
from wbench.studies.detector import kernels
from wbench.studies.detector.inputs import check_choices
from wbench.studies.features.pipeline import mention_background, prepare, summarise
from wbench.studies.steps import EPOCH, call_with


def analyse(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal16",
    sfreq: float | None = 200,
    band: Sequence[float] = (2, 30),
    mains: float | None = None,
    reference: Sequence[float] | None = None,
    smooth: float | None = 6.0,
    open_duration: float = 30.0,
) -> xr.Dataset:
    """Every measure of the three studies for one recording, as inputs for the comparison of simple detectors.

    An input is the logarithm of a measure's median or 90th percentile over channels, at one scale. Measures beyond the
    nine features are taken relative to the same background.

    Parameters
    ----------
    recording, montage, sfreq, band, mains, reference, smooth, open_duration : as for the feature study's `analyse`.

    Returns
    -------
    A lazy Dataset: `inputs` (input, window), which epochs are `scored`, and the feature study's `moments`.
    """
    resampled, filtered, rejected = prepare(recording, montage, sfreq, band, mains)
    mention_background(recording, reference, open_duration)
    nine = seizure_features(filtered, smooth=smooth, reference=reference, reject=rejected)
    grid = window_grid(filtered, EPOCH, EPOCH)
    fixed = reference_epochs(reference, grid)
    spectrum = wavelet_correlation(resampled, window=EPOCH, step=EPOCH)
    length = over_windows(
        partial(kernels.line_length, size=grid.size), filtered, grid, (filtered.sizes["channel"], 1)
    )
    others = {
        "line_length": length,
        "eigenvalue": spectrum["eigenvalue"].data[:1],
        "variance": spectrum["variance"].data,
        "strength": gabor_crosscorrelation(resampled, window=EPOCH)["strength"].data.mean(
            axis=1, keepdims=True
        ),
    }
    series = {name: nine[name].data for name in FEATURES}
    series |= {name: smoothed(relative(x, background(x, fixed)), smooth, EPOCH) for name, x in others.items()}
    blocks = {
        name: with_context(kernels.over_channels, x, shape=[x.shape[1] * min(len(x), 2)]).rechunk(
            {1: grid.per_block}
        )
        for name, x in series.items()
    }
    centres = grid.centres.values
    outside = np.ones(grid.count, bool)
    if reference is not None:
        outside = (centres + EPOCH / 2 <= reference[0] + 1e-6) | (centres - EPOCH / 2 >= reference[1] - 1e-6)
    moments = summarise(
        recording, nine.assign(rejected=rejected.assign_coords(window=centres)), open_duration=open_duration
    )
    return (
        moments[["moments"]]
        .assign(
            inputs=(
                ("input", "window"),
                da.concatenate(list(blocks.values())).rechunk({0: -1}).astype(np.float32),
            ),
            scored=("window", da.isfinite(blocks["line_length"][0]) & outside),
        )
        .assign_coords(
            window=grid.centres,
            measure=("input", text_array(name for name, block in blocks.items() for _ in range(len(block)))),
        )
        .assign_attrs(nine.attrs)
    )


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the notebook would raise for these parameters, computing nothing."""
    positive("false_alarms_per_day", parameters.get("false_alarms_per_day", 5))
    whole("folds", parameters.get("folds") or 3, 3)
    check_choices("auto", parameters.get("detector_reference"))
    call_with(analyse, recording, **parameters)
    seizures = seizure_spans(recording, parameters.get("open_duration", 30.0))
    lead_in = BACKGROUND_START * EPOCH
    moving = parameters.get("reference") is None
    if moving and duration_of(recording.eeg) < 3 * lead_in and any(onset < lead_in for onset, _ in seizures):
        raise InputError(
            f"It is a clip whose seizure starts before the moving background exists ({lead_in:g} s). "
            "Set reference to a seizure-free interval, as in --set 'reference=[0, 30]'."
        )
