"""From scores to alarms: which seizures they find, and how many are false.

The tolerances are SzCORE's. Unlike there they stop at a gap, and an alarm that outlasts them is false too.
Otherwise a clip's baseline could never raise a false alarm, nor could an alarm that never stops.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.seizures import seizures_of
from wbench.core.kernels import runs
from wbench.core.spans import Spans, within
from wbench.datasets.recording import Recording
from wbench.studies.detector import kernels

DAY = 86_400
EARLY, LATE = 30.0, 60.0  # s before a seizure and after it in which an alarm finds it
APART, LONGEST = 90.0, 300.0  # s: closer alarms are one, and a longer one counts again
SUSTAINED = 11.0  # s of median over the scores
SHORT = 30.0  # s: seizures that last no longer are also counted apart
_LULL = 10.0  # s
_TELLING = 3  # false alarms: with none in some hours, the rate is below 3 in those hours with 95% confidence


def half_width(step: float) -> int:
    return int(SUSTAINED / 2 / step)


@dataclass(frozen=True, eq=False)
class Case:
    """A labelled recording's inputs, in memory."""

    recording: Recording
    dataset: str
    inputs: np.ndarray  # (window, input)
    times: np.ndarray
    step: float
    known: np.ndarray
    seizures: dict[Hashable, tuple[float, float]]  # one that runs through several files has one key
    reach: dict[Hashable, tuple[float, float]]  # the same, with their tolerances
    short: frozenset[Hashable]  # those that are known to last at most SHORT

    @property
    def person(self) -> str:
        return self.recording.patient

    @cached_property
    def ictal(self) -> np.ndarray:
        return self.known & within(self.times, list(self.seizures.values()))

    @cached_property
    def ordinary(self) -> np.ndarray:
        return self.known & ~within(self.times, list(self.reach.values()))

    def sustained(self, raw: np.ndarray) -> np.ndarray:
        half = half_width(self.step)
        padded = np.pad(np.where(self.known, raw, np.nan), half, constant_values=np.nan)
        return kernels.sustained(padded, half=half)

    def peaks(self, scores: np.ndarray) -> dict[Hashable, float]:
        """Each seizure's highest score."""
        return {
            key: np.fmax.reduce(scores[within(self.times, [span])], initial=-np.inf)
            for key, span in self.reach.items()
        }


Scores = Mapping[Case, np.ndarray]


def case_of(
    recording: Recording, dataset: str, inputs: xr.DataArray, known: np.ndarray, open_duration: float
) -> Case:
    seizures = {}
    reach = {}
    short = set()
    offset = recording.place.offset
    times = inputs["window"].values
    for seizure in seizures_of([recording], open_duration, excluded=True):
        if seizure.excluded:
            known = known & ~within(times, [seizure.span_in(recording)])
            continue
        key: Hashable = dataset, recording.patient, recording.place.series, round(seizure.start, 1)
        start, stop = seizures[key] = seizure.span_in(recording)
        earliest = seizure.stretches[0][0] - offset
        latest = seizure.stretches[-1][1] - offset
        reach[key] = max(start - EARLY, earliest), min(stop + LATE, latest)
        if seizure.has_end and round(stop - start, 6) <= SHORT:
            short.add(key)
    values = inputs.transpose("window", "input").values
    step = inputs.attrs.get("step", inputs.attrs["window"])
    return Case(recording, dataset, values, times, step, known, seizures, reach, frozenset(short))


def alarm_spans(times: np.ndarray, step: float, apart: float = APART) -> Spans:
    """The alarms of the windows at these sorted times."""
    if not len(times):
        return []
    breaks = np.flatnonzero(np.diff(times) - step >= apart - 1e-6)
    starts = times[np.r_[0, breaks + 1]] - step / 2
    stops = times[np.r_[breaks, -1]] + step / 2
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def count_alarms(times: np.ndarray, step: float) -> int:
    return int(np.ceil(np.diff(np.reshape(alarm_spans(times, step), (-1, 2))) / LONGEST - 1e-9).sum())


def detections(times: np.ndarray, scores: np.ndarray, threshold: float, step: float) -> Spans:
    """The runs of scores above the threshold. A short lull joins two, and unscored time never does."""
    return [
        span
        for first, last in runs(np.isfinite(scores))
        for span in alarm_spans(times[first:last][scores[first:last] > threshold], step, _LULL)
    ]


def ordinary_seconds(case: Case, scores: np.ndarray) -> float:
    return float((case.ordinary & np.isfinite(scores)).sum() * case.step)


def seizure_peaks(scores: Scores) -> dict[Hashable, float]:
    peaks: dict[Hashable, float] = {}
    for case, series in scores.items():
        peaks |= {key: max(peak, peaks.get(key, -np.inf)) for key, peak in case.peaks(series).items()}
    return peaks


def counts(scores: Scores, levels: Mapping[Case, float]) -> pd.DataFrame:
    """A row for each person. Hours are the scored ones away from seizures."""
    margins = seizure_peaks({case: series - levels[case] for case, series in scores.items()})
    rows = []
    counted: set[Hashable] = set()
    for case, series in scores.items():
        seizures = case.seizures.keys() - counted
        counted |= seizures
        found = {key for key in seizures if margins[key] > 0}
        alarm = case.ordinary & (series > levels[case])
        false = count_alarms(case.times[alarm], case.step)
        hours = ordinary_seconds(case, series) / 3600
        is_free = not case.recording.events["is_seizure"].any()
        rows.append(
            {
                "patient": case.person,
                "seizures": len(seizures),
                "detected": len(found),
                "false_alarms": false,
                "hours": hours,
                "alarm_hours": alarm.sum() * case.step / 3600,
                "seizure_free_alarms": false if is_free else 0,
                "seizure_free_hours": hours if is_free else 0.0,
                "short_seizures": len(seizures & case.short),
                "short_detected": len(found & case.short),
            }
        )
    return pd.DataFrame(rows).groupby("patient").sum()


def cautions(scores: Scores, budget: float) -> list[str]:
    """What these recordings cannot say about false alarms."""
    hours = sum(ordinary_seconds(case, series) for case, series in scores.items()) / 3600
    found = []
    if hours < (needed := _TELLING * 24 / budget):
        found.append(
            f"{round(hours, 2):g} h of EEG away from seizures are too few hours to support a budget of {budget:g} "
            f"false alarms a day, which takes at least {round(needed, 1):g} h. The true rate may be far higher."
        )
    if all(case.recording.events["is_seizure"].any() for case in scores):
        found.append(
            "There are no seizure-free recordings, so the detector knows ordinary EEG only from beside seizures. "
            "Add some: without them it may raise many more false alarms than its budget."
        )
    return found
