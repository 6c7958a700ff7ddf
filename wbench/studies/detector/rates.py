"""Sensitivity and false alarms a day of held-out scores, with intervals, and the moments behind the errors."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import stats

from wbench.analysis.stats import patient_interval
from wbench.core.spans import within
from wbench.studies.detector.alarms import Case, alarm_spans, counts, seizure_peaks
from wbench.studies.detector.validation import HeldOut


def _ratio(
    name: str, top: pd.Series, bottom: pd.Series, exact: tuple[float, float], seed: int
) -> dict[str, float]:
    """The interval spans the exact one and that from resampling people.

    The first ignores that one person's events go together, and the second has no width when all do alike.
    """
    a = top[bottom > 0].to_numpy(float)
    b = bottom[bottom > 0].to_numpy(float)
    value = low = high = np.nan
    if len(b):
        drawn = patient_interval(lambda pick: a[pick].sum(keepdims=True) / b[pick].sum(), len(b), seed=seed)
        value = a.sum() / b.sum()
        low = np.fmin(exact[0], drawn[0, 0])
        high = np.fmax(exact[1], drawn[1, 0])
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _per_day(name: str, alarms: pd.Series, hours: pd.Series, seed: int) -> dict[str, float]:
    count = alarms.sum()
    days = hours.sum() / 24 or np.nan
    exact = stats.gamma.ppf(0.025, count) / days if count else 0.0, stats.gamma.ppf(0.975, count + 1) / days
    return _ratio(name, alarms, hours / 24, exact, seed)


def rates(held: HeldOut, budget: float, seed: int) -> dict[str, float]:
    people = counts(held.scores, held.at(budget))
    total = {name: people[name].sum() for name in people}
    exact = stats.binomtest(int(total["detected"]), max(int(total["seizures"]), 1)).proportion_ci()
    return {
        **{name: total[name] for name in ("seizures", "detected")},
        **_ratio("sensitivity", people["detected"], people["seizures"], exact, seed),
        **{name: total[name] for name in ("false_alarms", "hours")},
        **_per_day("per_day", people["false_alarms"], people["hours"], seed),
        **{name: total[name] for name in ("seizure_free_alarms", "seizure_free_hours")},
        **_per_day("seizure_free_per_day", people["seizure_free_alarms"], people["seizure_free_hours"], seed),
        "share_in_alarm": total["alarm_hours"] / (total["hours"] or np.nan),
        **{name: total[name] for name in ("short_seizures", "short_detected")},
    }


def errors(held: HeldOut, budget: float) -> list[tuple[str, Case, float, float]]:
    """Each false alarm and miss as (kind, case, time of its highest score, that score), the worst first."""
    levels = held.at(budget)
    false = []
    missed: dict[Hashable, tuple[str, Case, float, float]] = {}
    margins = seizure_peaks({case: series - levels[case] for case, series in held.scores.items()})
    for case, series in held.scores.items():
        ordinary = np.where(case.ordinary, series, np.nan)
        for span in alarm_spans(case.times[ordinary > levels[case]], case.step):
            false.append(("false alarm", case, *_highest(case, ordinary, span)))
        for key, span in case.seizures.items():
            if margins[key] <= 0:
                missed.setdefault(key, ("miss", case, *_highest(case, series, span)))
    false.sort(key=lambda error: levels[error[1]] - error[3])
    return false + [missed[key] for key in sorted(missed, key=lambda key: margins[key])]


def _highest(case: Case, scores: np.ndarray, span: tuple[float, float]) -> tuple[float, float]:
    inside = np.flatnonzero(within(case.times, [span]) & np.isfinite(scores))
    if not len(inside):
        return max(span[0], 0.0), np.nan
    best = inside[scores[inside].argmax()]
    return float(case.times[best]), float(scores[best])
