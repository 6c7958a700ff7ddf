"""Left against right, and when the evidence is too weak to say.

The thresholds come from sham seizures and symmetric discharges, and from no patient's known side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.hemispheres import LEFT, RIGHT, mirror_pairs
from wbench.core.names import electrodes_of
from wbench.core.signal import names_of
from wbench.studies.onset import kernels
from wbench.studies.onset.measures import SCALP_WINDOW, STEP, in_baseline, in_seizure

UNCLEAR = "unclear"
LEAST_DECIBELS = 1.0
LEAST_ERRORS = 3.0
LEAST_PEAK = 3.0  # dB by which a rhythm rises more than the bands beside it
LEAST_CONTACT_INDEX = 0.5  # one side's highest Epileptogenicity Index is three times the other's
MAJORITY = 4  # seizures on a patient's side for each on the other


class Side(NamedTuple):
    side: str
    laterality: float  # (left - right) / (left + right)
    reason: str = ""  # for being unclear


def name_of(sign: float) -> str:
    if sign > 0:
        return LEFT
    return RIGHT if sign < 0 else UNCLEAR


def _mirrored(values: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """The left and the right channels' values (pair, ...), each NaN unless both are known."""
    pairs = mirror_pairs(names_of(values))
    left, right = (values.sel(channel=[pair[k] for pair in pairs]).values for k in (0, 1))
    return left + 0 * right, right + 0 * left


def halves(values: xr.DataArray, sides: np.ndarray | None = None) -> tuple[float, float]:
    """A left and a right value: the means over the scalp's mirror pairs, or the highest of contacts with `sides`."""
    if sides is None:
        left, right = map(mean_known, _mirrored(values))
    else:
        left, right = (np.fmax.reduce(values.values[sides == side], initial=np.nan) for side in (LEFT, RIGHT))
    return float(left), float(right)


def _standard_error(change: xr.DataArray) -> float:
    """Of the mean asymmetry, from how much it varies in the baseline. Windows that overlap by half are independent."""
    baseline, ictal = (
        mean_known(np.subtract(*_mirrored(part)))
        for part in (in_baseline(change), in_seizure(change, SCALP_WINDOW))
    )
    counts = np.array([np.isfinite(part).sum() for part in (baseline, ictal)]) * STEP / (SCALP_WINDOW / 2)
    return float(kernels.spread(baseline)[0] * np.sqrt((1 / np.maximum(counts, 1)).sum()))


def _rests_on_a_fault(measures: xr.Dataset, sign: float) -> bool:
    """Whether the sides differ only through one electrode whose rise is no rhythm, as when it comes loose."""
    on_that_side = [pair[int(sign < 0)] for pair in mirror_pairs(names_of(measures))]
    differences = sign * np.subtract(*_mirrored(measures["rise"]))
    ends = electrodes_of(on_that_side)
    peaks = measures["peak"].sel(channel=on_that_side).values
    for electrode in {end for both in ends for end in both}:
        its = np.array([electrode in both for both in ends])
        if mean_known(differences[~its]) < LEAST_DECIBELS and mean_known(peaks[its]) < LEAST_PEAK:
            return True
    return False


def scalp_side(measures: xr.Dataset) -> Side:
    """A scalp seizure's side. Left and right are the geometric means of the power's rise over the mirror pairs.

    Parameters
    ----------
    measures : each channel's `change`, `rise`, `recruitment` and `scalp_evidence`.

    Returns
    -------
    The `side`, its `laterality`, and the `reason` if it is unclear.
    """
    differences = np.subtract(*_mirrored(measures["rise"]))
    differences = differences[np.isfinite(differences)]
    if len(differences) < 2:
        return Side(UNCLEAR, np.nan, "fewer than 2 channels with data have a mirror image")
    mean = differences.mean()
    sign = np.sign(differences.mean())
    on_that_side = [pair[int(sign < 0)] for pair in mirror_pairs(names_of(measures))]
    without_one = (differences.sum() - differences) / (len(differences) - 1)
    doubts = {
        f"the sides' rises differ by under {LEAST_DECIBELS:g} dB": abs(mean) < LEAST_DECIBELS,
        "the difference rests on one channel": (sign * without_one).min() < LEAST_DECIBELS,
        "the difference rests on one electrode, which shows no rhythm": _rests_on_a_fault(measures, sign),
        "the baseline varies as much": abs(mean) < LEAST_ERRORS * _standard_error(measures["change"]),
        "no channel on that side is recruited": measures["recruited"]
        .sel(channel=on_that_side)
        .isnull()
        .all(),
        "the difference comes from the baseline": sign * np.subtract(*halves(measures["level"]))
        < LEAST_DECIBELS,
    }
    reason = next((text for text, holds in doubts.items() if holds), "")
    return Side(UNCLEAR if reason else name_of(sign), float(np.tanh(mean * np.log(10) / 20)), reason)


def contact_side(measures: xr.Dataset, sides: np.ndarray) -> Side:
    """An intracranial seizure's side. Left and right are the highest Epileptogenicity Index of each side's contacts.

    Parameters
    ----------
    measures : each channel's `recruitment` and `epileptogenicity`.
    sides : of `sides_of_contacts`.

    Returns
    -------
    The `side`, its `laterality`, and the `reason` if it is unclear.
    """
    left, right = halves(measures["ei"], sides)
    if np.isnan(left + right):
        known = (
            "only one side is known to have contacts" if any(sides) else "the contacts' sides are not known"
        )
        return Side(UNCLEAR, np.nan, known)
    if not measures["ei"].any():
        return Side(UNCLEAR, 0.0, "no fast discharge is detected")
    index = (left - right) / ((left + right) or 1)
    higher, lower = (LEFT, RIGHT) if index > 0 else (RIGHT, LEFT)
    recruited = measures["recruited"].fillna(np.inf)
    is_first = recruited[sides == higher].min() < recruited[sides == lower].min()
    doubts = {
        "the highest index is at a contact whose side is not known": max(left, right) < 1,
        "both sides have a high index": abs(index) < LEAST_CONTACT_INDEX,
        "that side is not recruited first": index and not is_first,
    }
    reason = next((text for text, holds in doubts.items() if holds), "")
    return Side(UNCLEAR if reason else name_of(index), index, reason)


def patient_side(seizures: Sequence[Side]) -> Side:
    """The side of at least half of the seizures that have an index, if it has four times as many as the other."""
    if not (judged := [seizure for seizure in seizures if np.isfinite(seizure.laterality)]):
        reasons = "; ".join(dict.fromkeys(seizure.reason for seizure in seizures))
        return Side(UNCLEAR, np.nan, reasons or "no seizure is marked")
    index = float(np.median([seizure.laterality for seizure in judged]))
    left, right = (sum(seizure.side == side for seizure in judged) for side in ("left", "right"))
    if max(left, right) < MAJORITY * min(left, right):
        return Side(UNCLEAR, index, "the seizures point to both sides")
    if 2 * max(left, right) < len(judged) or index * (left - right) <= 0:
        return Side(
            UNCLEAR, index, "too few seizures have a side" if left + right else "no seizure has a side"
        )
    return Side(name_of(left - right), index)
