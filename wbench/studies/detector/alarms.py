"""From scores to alarms: which seizures they find, how many are false, and the threshold for a budget.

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
from wbench.core.errors import InputError
from wbench.core.kernels import runs
from wbench.core.spans import Spans, within
from wbench.datasets.recording import Recording
from wbench.studies.detector import kernels

DAY = 86_400
EARLY, LATE = 30.0, 60.0  # s before a seizure and after it in which an alarm finds it
APART, LONGEST = 90.0, 300.0  # s: closer alarms are one, and a longer one counts again
SUSTAINED = 11.0  # s of median over the scores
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
    values = inputs.transpose("window", "input").values
    step = inputs.attrs.get("step", inputs.attrs["window"])
    return Case(recording, dataset, values, times, step, known, seizures, reach)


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
    for case, own in scores.items():
        peaks |= {key: max(peak, peaks.get(key, -np.inf)) for key, peak in case.peaks(own).items()}
    return peaks


def thresholds(scores: Scores, budgets: list[float]) -> list[float]:
    """For each budget of false alarms a day, the lowest level that keeps it, and a margin.

    The margin is half the way to the next peak, of a seizure or of a false alarm, so it changes no count.
    An alarm needs a score above the threshold.
    """
    times = []
    values = []
    end = 0.0
    for case, own in scores.items():  # end to end, too far apart for their alarms to join
        kept = case.ordinary & np.isfinite(own)
        times.append(end + case.times[kept])
        values.append(own[kept])
        end += case.times[-1] + 2 * APART
    if not any(map(len, values)):
        raise InputError(
            "No EEG away from seizures can be scored, so there is nothing to set a threshold on."
        )
    time = np.concatenate(times)
    value = np.concatenate(values)
    step = next(iter(scores)).step
    levels = np.unique(value)[::-1]
    peaks = np.array(list(seizure_peaks(scores).values()))

    def alarms(level: float) -> int:
        return count_alarms(time[value > level], step)

    def lowest(allowed: float) -> float:
        """From the top in doubling steps, because at low levels alarms run together and grow fewer again."""
        good = 0
        bad = len(levels)
        while bad - good > 1:
            trial = min(2 * good + 1, (good + bad) // 2)
            good, bad = (trial, bad) if alarms(levels[trial]) <= allowed else (good, trial)
        return float(levels[good])

    def threshold(budget: float) -> float:
        level = lowest(budget * len(value) * step / DAY)
        above = [*peaks[peaks > level], *([lowest(count - 1)] if (count := alarms(level)) else [])]
        return float(level + min(above, default=level)) / 2

    return [threshold(budget) for budget in budgets]


def counts(scores: Scores, levels: Mapping[Case, float]) -> pd.DataFrame:
    """A row for each person. Hours are the scored ones away from seizures."""
    rows = []
    for case, own in scores.items():
        alarm = case.ordinary & (own > levels[case])
        free = not case.recording.events["is_seizure"].any()
        false = count_alarms(case.times[alarm], case.step)
        hours = ordinary_seconds(case, own) / 3600
        rows.append((case.person, false, hours, alarm.sum() * case.step / 3600, false * free, hours * free))
    columns = ["false_alarms", "hours", "alarm_hours", "seizure_free_alarms", "seizure_free_hours"]
    table = pd.DataFrame(rows, columns=["patient", *columns]).groupby("patient").sum()
    margins = seizure_peaks({case: own - levels[case] for case, own in scores.items()})
    owners = {key: case.person for case in scores for key in case.seizures}
    found = pd.Series([margins[key] > 0 for key in owners], list(owners.values()), int).groupby(level=0)
    seizures = pd.DataFrame({"seizures": found.size(), "detected": found.sum()})
    return seizures.reindex(table.index, fill_value=0).join(table)


def cautions(scores: Scores, budget: float) -> list[str]:
    """What these recordings cannot say about false alarms."""
    hours = sum(ordinary_seconds(case, own) for case, own in scores.items()) / 3600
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
