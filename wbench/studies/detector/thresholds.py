"""Rules for the level that keeps a budget of false alarms. An alarm needs a score above it."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import find_peaks

from wbench.core.errors import InputError, positive, whole
from wbench.studies.detector.alarms import APART, DAY, Scores, count_alarms, seizure_peaks

TAIL = 10  # false peaks
TAIL_SHARE = 0.2  # of all false peaks: more than that are not a tail


def _ordinary(scores: Scores) -> tuple[np.ndarray, np.ndarray, float]:
    """The times, scores and step of the EEG away from seizures: end to end, and too far apart for alarms to join."""
    times = []
    values = []
    end = 0.0
    for case, series in scores.items():
        kept = case.ordinary & np.isfinite(series)
        times.append(end + case.times[kept])
        values.append(series[kept])
        end += case.times[-1] + 2 * APART
    if not any(map(len, values)):
        raise InputError(
            "No EEG away from seizures can be scored, so there is nothing to set a threshold on."
        )
    return np.concatenate(times), np.concatenate(values), next(iter(scores)).step


def _false_peaks(times: np.ndarray, values: np.ndarray, step: float) -> np.ndarray:
    """The local maxima that would be separate alarms, highest first."""
    places = np.round((times - times[0]) / step).astype(int) + 1
    series = np.full(places[-1] + 2, values.min() - 1)
    series[places] = values
    found, _ = find_peaks(series, distance=APART / step + 1)
    return np.sort(series[found])[::-1]


def counted_thresholds(scores: Scores, budgets: Sequence[float]) -> dict[float, float]:
    """The lowest levels that keep each budget in these very scores, and a margin.

    The margin is half the way to the next peak, of a seizure or of a false alarm, so it changes no count.

    Parameters
    ----------
    scores : of `cross_validated`.
    budgets : in false alarms a day.

    Returns
    -------
    A dict from each budget to its threshold.
    """
    times, values, step = _ordinary(scores)
    levels = np.unique(values)[::-1]
    of_seizures = np.array(list(seizure_peaks(scores).values()))

    def alarms(level: float) -> int:
        return count_alarms(times[values > level], step)

    def lowest(allowed: float) -> float:
        """From the top in doubling steps, because at low levels alarms run together and grow fewer again."""
        good = 0
        bad = len(levels)
        while bad - good > 1:
            trial = min(2 * good + 1, (good + bad) // 2)
            if alarms(levels[trial]) <= allowed:
                good = trial
            else:
                bad = trial
        return float(levels[good])

    def threshold(budget: float) -> float:
        level = lowest(budget * len(values) * step / DAY)
        above = list(of_seizures[of_seizures > level])
        if alarms(level):
            above.append(lowest(alarms(level) - 1))
        return float(level + min(above, default=level)) / 2

    return {budget: threshold(budget) for budget in budgets}


def tail_thresholds(scores: Scores, budgets: Sequence[float], *, peaks: int = TAIL) -> dict[float, float]:
    """The levels at which an exponential tail, fitted to the highest false peaks, expects each budget.

    A few hours allow one or two false alarms, so counting them leaves the threshold to one or two recordings.
    With u the next peak below the k highest, m their mean excess over u, and n the false alarms that the budget
    allows in these hours, this takes u + m ln(k / n). If every seizure lies above that, it goes halfway up to the
    weakest. It gives `counted_thresholds` where n reaches k, or where there are under 5 k peaks in all.

    Parameters
    ----------
    scores : of `cross_validated`.
    budgets : in false alarms a day.
    peaks : k. Peaks are over 90 s apart, and away from seizures.

    Returns
    -------
    A dict from each budget to its threshold.
    """
    peaks = whole("peaks", peaks)
    times, values, step = _ordinary(scores)
    heights = _false_peaks(times, values, step)
    if peaks > TAIL_SHARE * len(heights):
        return counted_thresholds(scores, budgets)
    days = len(values) * step / DAY
    base = heights[peaks]
    excess = np.mean(heights[:peaks] - base)
    weakest = min(filter(np.isfinite, seizure_peaks(scores).values()), default=-np.inf)
    found = counted_thresholds(scores, [budget for budget in budgets if budget * days >= peaks])
    for budget in set(budgets) - set(found):
        level = base + excess * np.log(peaks / (positive("budget", budget) * days))
        found[budget] = float(max(level, (level + weakest) / 2))
    return {budget: found[budget] for budget in budgets}
