"""Thin wrappers that only the released notebooks call. Workspaces keep copies of those, so these stay.

They give the numbers that they gave, and so test the detector of model format 1. The shipped notebook has the same
steps in its cells, for the detector that `wbench train` makes now.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import wbench as wb
from wbench.analysis.results import Results
from wbench.core.errors import interval, warn
from wbench.datasets.recording import Recording
from wbench.preprocess.montage import Montage
from wbench.studies.detector.cohorts import Cohorts, labelled, open_datasets, where_possible
from wbench.studies.detector.inputs import POWERS, model_inputs, pair_measures
from wbench.studies.detector.model import Sample, fit_logistic
from wbench.studies.detector.pipeline import check, epoch_inputs, line_length
from wbench.studies.detector.thresholds import counted_thresholds
from wbench.studies.detector.training import Fit, People, cross_validated, fitted
from wbench.studies.detector.trees import Trees, fit_trees
from wbench.studies.detector.validation import DETECTOR, Trained, Validation, leave_out
from wbench.studies.steps import EPOCH, at_study_rate, study_channels

_RIVALS = {"line length": ["line_length"], "RAA-RSE-CVA": ["RAA", "RSE", "CVA"]}
_GAIN = 2.0  # training amplitudes are scaled at random by up to this factor, either way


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
    """`epoch_inputs` of the three studies' measures."""
    pairs = study_channels(recording, montage, None)
    eeg = at_study_rate(pairs, sfreq)
    rejected = wb.artefacts(pairs, mains=recording.mains if mains is None else mains, sfreq=sfreq)
    eeg = eeg.isel(time=slice(rejected.sizes["window"] * round(EPOCH * eeg.attrs["sfreq"])))
    filtered = wb.bandpass(eeg, *interval("band", band))
    nine = wb.seizure_features(filtered, smooth=smooth, reference=reference, reject=rejected)
    spectrum = wb.wavelet_correlation(eeg, window=EPOCH, step=EPOCH)
    others = {
        "line_length": line_length(filtered),
        "eigenvalue": spectrum["eigenvalue"].sel(mode=1),
        "variance": spectrum["variance"],
        "strength": wb.gabor_crosscorrelation(eeg, window=EPOCH)["strength"].mean("scale", skipna=False),
    }
    return epoch_inputs(recording, nine, others, rejected, open_duration=open_duration)


def gather(
    recordings: Sequence[Recording], also: Any, where: Mapping[str, Any], **parameters: Any
) -> Cohorts:
    """`open_datasets`, without the further recordings that `analyse` cannot take with these parameters."""
    usable = where_possible(check, "any model")
    cohorts = {}
    for name, (dataset, theirs) in open_datasets(recordings, also, where).items():
        kept = [each for each in theirs if each in recordings or usable(each, **parameters) is None]
        if kept:
            cohorts[name] = dataset, kept
    return cohorts


def detector_inputs(recording: Recording, *, reference: Sequence[float] | None = None) -> xr.Dataset:
    """The `inputs` of format 1, or an empty Dataset for a recording that the detector cannot take."""

    def inputs(recording: Recording) -> xr.Dataset:
        found = model_inputs(pair_measures(recording.clean), 1, reference)
        given = {} if reference is None else {"reference": list(reference)}
        return found.to_dataset().assign_attrs(found.attrs | given)

    return where_possible(inputs, "the detector")(recording)


def _fit_with_random_gains(samples: Sequence[Sample], seed: int) -> Trees:
    rng = np.random.default_rng(seed)
    scaled = []
    for sample in samples:
        inputs = sample.inputs.astype(float)
        inputs[:, : len(POWERS)] += 2 * np.log10(_GAIN) * rng.uniform(-1, 1, (len(inputs), 1))
        scaled.append(sample._replace(inputs=inputs))
    return fit_trees(scaled, share=1.0)


def validate(
    cohorts: Cohorts,
    windows: Results,
    measures: Results,
    *,
    false_alarms_per_day: float = 5.0,
    folds: int | None = None,
    open_duration: float = 30.0,
    seed: int = 0,
) -> Validation:
    """`leave_out` for the results of `detector_inputs` and `analyse`, with counted thresholds."""

    def train(others: People, name: str, budgets: Sequence[float]) -> Trained:
        fit: Fit = partial(_fit_with_random_gains, seed=seed) if name == DETECTOR else fit_logistic
        return fitted(others, fit), counted_thresholds(cross_validated(others, fit), budgets)

    warn(
        "This copy of the notebook tests the detector of model format 1, which wbench train no longer makes. "
        "The notebook that wbench ships tests the present one."
    )
    reference = next((ds.attrs["reference"] for ds in windows.values() if "reference" in ds.attrs), None)
    people = {
        DETECTOR: labelled(cohorts, windows, reference=reference, open_duration=open_duration, seed=seed)
    }
    for name, members in _RIVALS.items():
        people[name] = labelled(cohorts, measures, members, open_duration=open_duration, seed=seed)
    return leave_out(
        cohorts, people, train, false_alarms_per_day=false_alarms_per_day, folds=folds, seed=seed
    )
