"""A signal and its events, for other tools."""

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.kernels import runs
from wbench.core.kinds import CONTACT, ON_SCALP, identify
from wbench.core.names import are_referential, ends
from wbench.core.signal import as_signal, duration_of, kinds_of, names_of, start_of
from wbench.formats.events.event import OPEN, TAGS, Event
from wbench.formats.events.marks import Doubts, mark_seizures
from wbench.formats.events.vocabulary import Says, says
from wbench.formats.source import SKIPPED, Annotation


def true_start(eeg: xr.DataArray) -> tuple[datetime.datetime, bool]:
    """When the signal's first sample was recorded, and whether the date of that is known."""
    date = eeg.attrs.get("start_date", "1985-01-01")
    time = eeg.attrs.get("start_time", "00:00:00")
    start = datetime.datetime.fromisoformat(f"{date} {time}") + datetime.timedelta(seconds=start_of(eeg))
    return start, "start_date" in eeg.attrs and "start_time" in eeg.attrs


def _misread(marks: list[Annotation], truth: list[bool]) -> set[int]:
    """The marks that a reader would take otherwise, doubt, or join to another."""
    doubts: Doubts = []
    read = mark_seizures([Event(*mark, part=k) for k, mark in enumerate(marks)], None, doubts)
    kept = {
        event.part
        for event in read
        if event.is_seizure == truth[event.part]
        and np.nan_to_num(event.duration) == marks[event.part].duration
    }
    return set(range(len(marks))) - kept | {event.part for event, _ in doubts}


def _settled(marks: list[Annotation], truth: list[bool]) -> list[Annotation]:
    """With a tag on each label that needs one. A tag can change what its neighbours mean."""

    def tagged(which: set[int]) -> list[Annotation]:
        return [m._replace(label=m.label + TAGS[truth[k]]) if k in which else m for k, m in enumerate(marks)]

    wrong = _misread(marks, truth)
    if wrong and _misread(tagged(wrong), truth):
        wrong |= {k for k, mark in enumerate(marks) if says(mark.label) is not Says.NOTHING}
    return tagged(wrong)


def marks_of(eeg: xr.DataArray, events: pd.DataFrame | None) -> list[Annotation]:
    """The events within the signal, in seconds from its first sample. They read back as they are."""
    if events is None:
        return []
    if not isinstance(events, pd.DataFrame) or not {"onset", "duration", "label"} <= set(events):
        raise InputError("events must be a DataFrame with onset, duration and label, as read_events gives.")
    marks = []
    truth = []
    for row in events.to_dict("records"):
        onset = row["onset"] - start_of(eeg)
        label = str(row["label"])
        start = max(onset, 0)
        stop = min(onset + np.nan_to_num(row["duration"]), duration_of(eeg))
        stated = row.get("is_seizure", math.nan)
        seizure = says(label) in (Says.SEIZURE, Says.START) if pd.isna(stated) else bool(stated)
        under_way = seizure and not row["duration"] > 0 and -OPEN < onset < 0
        if start < stop or under_way or 0 <= onset < duration_of(eeg):
            marks.append(Annotation(float(start), float(max(stop - start, 0)), label))
            truth.append(seizure)
    return _settled(marks, truth) if "is_seizure" in events else marks


def _set_positions(raw: Any, on_scalp: list[str]) -> None:
    """From MNE's template of the 10-05 system. A bipolar channel lies on the scalp midway between its electrodes."""
    import mne

    templates = mne.channels.get_builtin_montages()
    template = mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in templates else "standard_1005"
    )
    given = template.get_positions()
    known = {name.upper(): place for name, place in given["ch_pos"].items()}
    centre = np.mean([given["lpa"], given["rpa"]], axis=0)
    positions = {}
    for name, is_referential in zip(on_scalp, are_referential(on_scalp), strict=True):
        electrodes = [each.upper() for each in (ends(name)[:1] if is_referential else ends(name))]
        if all(each in known for each in electrodes):
            outwards = np.array([known[each] for each in electrodes]) - centre
            middle = outwards.mean(axis=0)
            positions[name] = centre + middle * np.linalg.norm(outwards, axis=1).mean() / np.linalg.norm(
                middle
            )
    if 2 * len(positions) > len(on_scalp):  # or a numbered cap's C3 would be taken for the 10-20 system's
        landmarks = {name: given[name] for name in ("nasion", "lpa", "rpa", "coord_frame")}
        raw.set_montage(
            mne.channels.make_dig_montage(positions, **landmarks), on_missing="ignore", verbose="error"
        )


def to_mne(eeg: xr.DataArray, events: pd.DataFrame | None = None) -> Any:
    """The signal as an `mne.io.Raw`, in volts and in memory. Gaps are zeros marked BAD_ACQ_SKIP.

    Scalp channels get their positions on a template head, so that MNE's maps and ICA work.

    Parameters
    ----------
    eeg : a signal, or a stretch of one. Its first sample becomes time 0. Contacts get the type "seeg".
    events : as `read_events` gives them, on the signal's time axis. They become annotations. A label that
        would be read otherwise than `is_seizure` says gets " [seizure]" or " [not a seizure]" after it.

    Returns
    -------
    An `mne.io.Raw`.

    Examples
    --------
    >>> wb.to_mne(eeg, events).annotations.description.tolist()
    ['seizure']
    """
    import mne

    eeg = as_signal(eeg)
    marks = marks_of(eeg, events)
    sfreq = eeg.attrs["sfreq"]
    volts = eeg.values * 1e-6
    missing = np.isnan(volts).all(axis=0)
    volts[:, missing] = 0
    marks += [Annotation(start / sfreq, (stop - start) / sfreq, SKIPPED) for start, stop in runs(missing)]
    guessed = zip(kinds_of(eeg), identify(names_of(eeg)), strict=True)
    types = ["seeg" if kind == CONTACT else "eeg" if own.is_eeg else "misc" for kind, own in guessed]
    raw = mne.io.RawArray(volts, mne.create_info(names_of(eeg), sfreq, types), verbose="error")
    _set_positions(
        raw, [name for name, kind in zip(names_of(eeg), kinds_of(eeg), strict=True) if kind == ON_SCALP]
    )
    if (start := true_start(eeg))[1]:
        raw.set_meas_date(start[0].replace(tzinfo=datetime.UTC))
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), verbose="error") if marks else raw
