"""A trained detector: scoring a signal with it, and keeping it in a file."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.errors import InputError, warn
from wbench.core.files import write_text
from wbench.core.signal import as_signal, stretches_of
from wbench.core.streams import with_context
from wbench.formats.events.event import Event
from wbench.formats.events.read import event_frame
from wbench.formats.paths import existing
from wbench.preprocess.montage import Montage
from wbench.studies.detector import kernels
from wbench.studies.detector.alarms import detections, half_width
from wbench.studies.detector.inputs import (
    NOT_SCORED,
    SHORTEST,
    model_inputs,
    pair_measures,
    require_background,
)
from wbench.studies.detector.modelfile import ModelFile, check_destination, read_model
from wbench.studies.detector.trees import Trees

LABEL = "seizure detection (model-labelled)"
_NOTABLE = 0.2  # of a recording


def _scores(inputs: np.ndarray, *, trees: Trees, half: int) -> np.ndarray:
    return kernels.sustained(trees.score(inputs.T), half=half)


def check_threshold(threshold: Any) -> float:
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, int | float | np.number)
        or not np.isfinite(threshold)
    ):
        raise InputError(f"threshold must be a number, got {threshold!r}.")
    return float(threshold)


class Detector:
    """Made by `train_detector` or `load_detector`. For research only."""

    def __init__(self, model: ModelFile) -> None:
        self._model = model
        parts = ([getattr(tree, part) for tree in model.trees] for part in ("split", "cut", "leaf"))
        self._trees = Trees(next(parts), next(parts), next(parts), model.intercept)

    def __repr__(self) -> str:
        names = ", ".join(source.name for source in self._model.training.datasets)
        return f"<Detector trained on {names}, with threshold {self.threshold:.2f}>"

    @property
    def threshold(self) -> float:
        """The score that an alarm exceeds."""
        return self._model.threshold

    @property
    def training(self) -> dict[str, Any]:
        """What it was trained on and with which parameters, how it did there, and cautions."""
        return self._model.training.model_dump()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. It replaces a file only if that is a model too."""
        check_destination(path := Path(path).expanduser())
        write_text(path, self._model.text())

    def _scored(self, measures: xr.DataArray, reference: Sequence[float] | None) -> da.Array:
        inputs = model_inputs(measures, self._model.format, reference)
        half = half_width(measures.attrs["step"])
        kernel = partial(_scores, trees=self._trees, half=half)
        return with_context(kernel, inputs.data, before=half, after=half, shape=[])

    def score(
        self, eeg: xr.DataArray, *, montage: Montage | None = "auto", reference: Sequence[float] | None = None
    ) -> xr.DataArray:
        """A lazy score (window) for each second, NaN where the signal is missing, dead or saturated.

        A recording that is too short to have a background is NaN throughout, with a warning.

        Parameters
        ----------
        eeg : scalp EEG as recorded, referential or bipolar, at 100 Hz or more.
        montage : "auto", or as for `bipolar`, or None for the channels as they are. It must give 8 pairs.
        reference : (start, stop) seconds as a fixed background. By default it moves, however the model was trained.
        """
        measures = pair_measures(eeg, montage=montage)
        try:
            data = self._scored(measures, reference)
        except InputError as error:
            if error.kind != NOT_SCORED:
                raise
            warn(f"The recording is not scored. {error}", kind=NOT_SCORED)
            data = da.full(measures.sizes["window"], np.nan)
        attrs = measures.attrs | {"pairs": ", ".join(measures["pair"].values)}
        attrs |= {"long_name": "seizure score", "units": "1", "threshold": self.threshold}
        return xr.DataArray(data, {"window": measures["window"]}, "window", "score", attrs)

    def detect(
        self,
        eeg: xr.DataArray,
        *,
        montage: Montage | None = "auto",
        reference: Sequence[float] | None = None,
        threshold: float | None = None,
    ) -> pd.DataFrame:
        """Model-labelled events, as `read_events` gives them. attrs["scored_seconds"] is the time that was judged.

        A recording that is too short to have a background, or has no usable EEG, is not scored. It then warns, and
        the empty table has the reason in attrs["not_scored"]. That is no sign of a recording without seizures.

        Parameters
        ----------
        eeg, montage, reference : as for `score`.
        threshold : replaces the model's own.
        """
        level = self.threshold if threshold is None else check_threshold(threshold)
        eeg = as_signal(eeg)
        measures = pair_measures(eeg, montage=montage)
        times = measures["window"].values
        pairs = ", ".join(measures["pair"].values)
        try:
            scores = self._scored(measures, reference).compute()
            require_background(times[np.isfinite(scores)], reference)
        except InputError as error:
            if error.kind != NOT_SCORED:
                raise
            warn(f"The recording is not scored, and may hold seizures. {error}", kind=NOT_SCORED)
            unscored = event_frame([])
            unscored.attrs = {
                "scored_seconds": 0.0,
                "threshold": level,
                "pairs": pairs,
                NOT_SCORED: str(error),
            }
            return unscored
        step = measures.attrs["step"]
        seconds = float(np.isfinite(scores).sum() * step)
        recorded = sum(stop - start for start, stop in stretches_of(eeg))
        if seconds < (1 - _NOTABLE) * recorded - 2:
            warn(
                f"Only {seconds:.0f} of {recorded:.0f} s could be scored. The rest is flat, saturated or in too short "
                "pieces, and a seizure there would be missed."
            )
        if seconds < SHORTEST and reference is None:
            warn(
                f"There are under {SHORTEST} s of usable EEG. A recording is its own background, so a seizure that "
                "fills most of it may be missed."
            )
        spans = detections(times, scores, level, step)
        events = event_frame([Event(round(a, 6), round(b - a, 6), LABEL, True) for a, b in spans])
        events.attrs = {"scored_seconds": seconds, "threshold": level, "pairs": pairs}
        return events


def load_detector(path: str | os.PathLike[str]) -> Detector:
    """A detector that `wbench train` or `save` wrote. The file holds only data, so opening it runs no code.

    Parameters
    ----------
    path : the model's JSON file.

    Returns
    -------
    The detector, as `train_detector` gave it.

    Examples
    --------
    >>> events = wb.load_detector("model.json").detect(eeg)  # doctest: +SKIP
    >>> wb.load_detector("recordings/01/night1.edf")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    wbench.core.errors.InputError: ...night1.edf is not JSON, or is damaged...
    """
    return Detector(read_model(existing(Path(path))))
