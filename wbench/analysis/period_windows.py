"""Which of each recording's windows belong to a period."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wbench.analysis.results import Result
from wbench.analysis.seizures import STATES, Seizure, check_edge, event_spans, seizures_of, state_masks
from wbench.core.errors import InputError, interval, unknown
from wbench.core.recording import Annotated
from wbench.core.spans import within

Period = Any  # a state, an event's label, or (edge, start, stop)
_SLACK = 1e-3  # seconds by which a search is widened, so that rounding loses no window


def named_periods(periods: Mapping[str, Period] | Sequence[Period] | None) -> dict[str, Period]:
    """By name, with each a state in lower case, an event's label, or a checked (edge, start, stop)."""
    if periods is None:
        periods = STATES
    if isinstance(periods, str):
        periods = [periods]
    if not periods or not (isinstance(periods, Mapping) or all(isinstance(each, str) for each in periods)):
        raise InputError(
            f"periods must give each a name, as in {{'early': ('onset', 0, 10)}}; got {periods!r}."
        )
    if not isinstance(periods, Mapping):
        periods = {str(period): period for period in periods}
    return {name: _checked(period) for name, period in periods.items()}


def _checked(period: Period) -> Period:
    if isinstance(period, str):
        return period.strip().lower() if period.strip().lower() in STATES else period
    if not isinstance(period, Sequence) or len(period) != 3:
        raise InputError(f"A period is a state, an event's label or (edge, start, stop), got {period!r}.")
    return check_edge(period[0]), *interval("A period's times", period[1:])


def goes_with_a_seizure(period: Period) -> bool:
    return period == "seizure" or not isinstance(period, str)


def is_ictal(period: Period) -> bool:
    """Whether it is the seizures, or starts at or after their onset, or ends by their offset."""
    if isinstance(period, str):
        return period == "seizure"
    edge, start, stop = period
    return start >= 0 if edge == "onset" else stop <= 0


def _centres(result: Result) -> np.ndarray:
    return result.values["window"].values


def seizures_near(results: Sequence[Result], seizures: Sequence[Seizure], reach: float) -> list[list[int]]:
    """For each result, the numbers of its series' seizures that come within `reach` seconds of its windows."""
    by_series = defaultdict(list)
    for number, seizure in enumerate(seizures):
        by_series[seizure.first.patient, seizure.first.place.series].append(number)
    near: list[list[int]] = []
    for result in results:
        place = result.recording.place
        numbers = by_series[result.recording.patient, place.series]
        times = _centres(result) + place.offset
        if not len(times):
            near.append([])
            continue
        first = bisect_left(numbers, times[0] - reach - _SLACK, key=lambda k: seizures[k].stop)
        last = bisect_right(numbers, times[-1] + reach + _SLACK, key=lambda k: seizures[k].start)
        near.append(numbers[first:last])
    return near


def _of_one_seizure(
    period: Period, centres: np.ndarray, recording: Annotated, seizure: Seizure
) -> np.ndarray:
    """The numbers of the windows of one of the seizure's files whose centre is in its period."""
    if period == "seizure":
        return np.arange(*np.searchsorted(centres, seizure.span_in(recording)))
    edge, start, stop = period
    offset = recording.place.offset
    moment = seizure.moment(edge)
    roughly = moment - offset + np.array([start - _SLACK, stop + _SLACK])
    candidates = np.arange(*np.searchsorted(centres, roughly))
    times = centres[candidates] + offset
    since_edge = np.round(times - moment, 9)
    return candidates[(since_edge >= start) & (since_edge < stop) & seizure.reaches(times, edge)]


def windows_by_seizure(
    period: Period, results: Sequence[Result], seizures: Sequence[Seizure]
) -> list[dict[int, np.ndarray]]:
    """For each recording, from a seizure's number to the numbers of the windows in its period."""
    reach = 0.0 if period == "seizure" else max(abs(period[1]), abs(period[2]))
    found = []
    for result, numbers in zip(results, seizures_near(results, seizures, reach), strict=True):
        centres = _centres(result)
        found.append({k: _of_one_seizure(period, centres, result.recording, seizures[k]) for k in numbers})
    return found


def period_masks(period: Period, results: Sequence[Result], open_duration: float) -> list[np.ndarray]:
    """For each recording, the windows whose centre is in the period."""
    if not isinstance(period, str):
        seizures = seizures_of([result.recording for result in results], open_duration)
        masks = [np.zeros(len(_centres(result)), bool) for result in results]
        for mask, by_seizure in zip(masks, windows_by_seizure(period, results, seizures), strict=True):
            for windows in by_seizure.values():
                mask[windows] = True
        return masks
    if period in STATES:
        return [state_masks(_centres(result), result.recording, open_duration)[period] for result in results]
    spans = [event_spans(result.recording, open_duration, [period]) for result in results]
    if not any(spans):
        labels = dict.fromkeys(label for result in results for label in result.recording.events["label"])
        raise InputError(unknown("period", period, [*STATES, *labels]))
    return [within(_centres(result), found) for result, found in zip(results, spans, strict=True)]
