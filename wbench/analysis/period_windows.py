"""Which of each recording's windows belong to a period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wbench.analysis.results import Result
from wbench.analysis.seizures import STATES, Seizure, check_edge, event_spans, seizures_of, state_masks
from wbench.core.errors import InputError, interval, unknown
from wbench.core.spans import within

Period = Any  # a state, an event's label, or (edge, start, stop)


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


def of_one_seizure(period: Period, result: Result, seizure: Seizure) -> np.ndarray:
    """The windows of one of the seizure's files whose centre is in its period."""
    if period == "seizure":
        return within(_centres(result), [seizure.span_in(result.recording)])
    edge, start, stop = period
    times = _centres(result) + result.recording.place.offset
    since_edge = np.round(times - seizure.moment(edge), 9)
    return (since_edge >= float(start)) & (since_edge < float(stop)) & seizure.reaches(times, edge)


def _of_any_seizure(period: Period, result: Result, seizures: Sequence[Seizure]) -> np.ndarray:
    mask = np.zeros(len(_centres(result)), bool)
    for seizure in seizures:
        if result.recording in seizure.files:
            mask |= of_one_seizure(period, result, seizure)
    return mask


def period_masks(period: Period, results: Sequence[Result], open_duration: float) -> list[np.ndarray]:
    """For each recording, the windows whose centre is in the period."""
    if not isinstance(period, str):
        seizures = seizures_of([result.recording for result in results], open_duration)
        return [_of_any_seizure(period, result, seizures) for result in results]
    if period in STATES:
        return [state_masks(_centres(result), result.recording, open_duration)[period] for result in results]
    spans = [event_spans(result.recording, open_duration, [period]) for result in results]
    if not any(spans):
        labels = dict.fromkeys(label for result in results for label in result.recording.events["label"])
        raise InputError(unknown("period", period, [*STATES, *labels]))
    return [within(_centres(result), found) for result, found in zip(results, spans, strict=True)]
