"""EGI `.mff` folders, through mffpy.

MNE calls mffpy too, but to open a file it fills an array as long as the recording for each event code: 173 MB for an
hour at 1,000 Hz with five codes, against 0.3 MB here. It also drops the events' durations.
"""

import warnings
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wbench.formats.edf_header import damaged
from wbench.formats.paths import state_of
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.libraries import from_extra, guarded, lower_case
from wbench.formats.vendors.pauses import Stamp, assemble, lay_out, unread_marks

_NAME = "EGI MFF"


@lru_cache(maxsize=8)
def _open(path: Path, state: object) -> Any:
    return from_extra("mffpy", path, _NAME).Reader(str(lower_case(path, state)))


def _read(
    path: Path, state: object, places: Sequence[tuple[str, int]], picks: Sequence[int], start: int, stop: int
) -> np.ndarray:
    out = np.full((len(picks), stop - start), np.nan)  # the other sensors may end a sample before the EEG
    with guarded(path, _NAME):
        reader = _open(path, state)
        wanted = [places[k] for k in picks]
        sfreq = reader.sampling_rates["EEG"]
        signals = [signal for signal, _ in wanted]
        data = reader.get_physical_samples(start / sfreq, (stop - start) / sfreq, signals)
    for row, (signal, k) in zip(out, wanted, strict=True):
        values = data[signal][0][k]
        row[: len(values)] = values
    return out


def _elements(file: Path, tag: str) -> list[dict[str, str]]:
    """The texts under each such element. mffpy's own tables stop at a field that they do not know."""
    root = from_extra("mffpy", file, _NAME).XML.from_file(str(file), recover=False).root
    return [
        {str(child.tag).rpartition("}")[2]: (child.text or "").strip() for child in element}
        for element in root.iterfind(f".//{{*}}{tag}")
    ]


def _sensor_channels(path: Path, width: int, sfreq: float) -> list[Channel]:
    """The physiological channels, or none if their list does not fit. Unused inputs may be stored after them."""
    listed = path / "pnsSet.xml"
    sensors = _elements(listed, "sensor") if listed.exists() else []
    in_order = all(sensor.get("number") == str(k) for k, sensor in enumerate(sensors))
    if len(sensors) != width and not (0 < len(sensors) < width and in_order):
        return []
    named = [Channel(sensor["name"], sensor.get("unit", ""), sfreq, "misc") for sensor in sensors]
    return named + [Channel(f"PNS{k + 1}", "", sfreq, "misc") for k in range(len(sensors), width)]


def _channels(path: Path, reader: Any, sfreq: float, repairs: list[str]) -> dict[tuple[str, int], Channel]:
    sensors = [s for s in _elements(path / "sensorLayout.xml", "sensor") if s["type"] in ("0", "1")]
    if len(sensors) != reader.num_channels["EEG"]:
        raise damaged(path, f"it lists {len(sensors)} sensors for {reader.num_channels['EEG']} channels")
    channels = {}
    for k, sensor in enumerate(sensors):
        label = sensor["name"] if sensor.get("name", "") not in ("", "None") else f"E{sensor['number']}"
        channels["EEG", k] = Channel(label, "uV", sfreq, "eeg" if sensor["type"] == "0" else "ref")
    for signal in sorted(set(reader.num_channels) - {"EEG"}):
        others = _sensor_channels(path, reader.num_channels[signal], sfreq) if signal == "PNSData" else []
        if reader.sampling_rates[signal] != sfreq:
            repairs.append(f"left out its {signal} signal, which has another rate")
        elif not others:
            repairs.append(f"left out its {signal} signal, as no list of sensors fits it")
        else:
            channels |= {(signal, k): channel for k, channel in enumerate(others)}
    return channels


def _stamps(path: Path, counts: Sequence[int], sfreq: float) -> tuple[list[Stamp], float]:
    """Where each epoch begins, and the file's unit of time: microseconds, or in old files nanoseconds."""
    epochs = _elements(path / "epochs.xml", "epoch")
    firsts = np.cumsum([0, *counts]).tolist()
    length = sum(int(epoch["endTime"]) - int(epoch["beginTime"]) for epoch in epochs)
    for tick in (1e-6, 1e-9):
        if abs(length * tick * sfreq - firsts[-1]) <= len(counts):
            return [(firsts[int(e["firstBlock"]) - 1], int(e["beginTime"]) * tick) for e in epochs], tick
    raise damaged(path, "its epochs.xml does not fit its samples, which may be cut short")


def _is_whole(reader: Any, signal: str) -> bool:
    """mffpy would mix the channels of a last block that lacks its end."""
    last = (sum(reader.block_sample_counts[signal]) - 1) / reader.sampling_rates[signal]
    with warnings.catch_warnings(action="ignore"):
        return bool(reader.get_physical_samples(last, None, [signal])[signal][0].size)


def _marks(file: Path, start: datetime, tick: float) -> list[Annotation]:
    marks = []
    for event in _elements(file, "event"):
        texts = (event.get("label") or event.get("code"), event.get("description"))
        onset = (datetime.fromisoformat(event["beginTime"]) - start).total_seconds()
        label = ": ".join(dict.fromkeys(filter(None, texts)))
        marks.append(Annotation(onset, round(int(event.get("duration") or 0) * tick, 9), label))
    return marks


def egi_source(path: Path) -> Source:
    state = state_of(path)
    repairs: list[str] = []
    doubts: list[str] = []
    with guarded(path, _NAME):
        reader = _open(path, state)
        sfreq = headers.rate(path, reader.sampling_rates["EEG"])
        start = reader.startdatetime
        channels = _channels(path, reader, sfreq, repairs)
        counts = reader.block_sample_counts["EEG"]
        stamps, tick = _stamps(path, counts, sfreq)
        if not all(_is_whole(reader, signal) for signal in reader.num_channels):
            raise damaged(path, "its samples are cut short")
        marks = []
        for file in sorted(path.glob("Events*.xml")):
            try:
                marks += _marks(file, start, tick)
            except (SyntaxError, KeyError, ValueError, TypeError):
                unread_marks("one of its files of events is damaged", repairs, doubts)
    if (path / "categories.xml").exists() and len(stamps) > 1:
        repairs.append(f"it was cut into {len(stamps)} segments, which may not have followed each other")
    marks = [mark if mark.duration * sfreq > 1.5 else mark._replace(duration=0.0) for mark in marks]
    return assemble(
        path,
        list(channels.values()),
        partial(_read, path, state, list(channels)),
        lay_out(int(sum(counts)), sfreq, stamps),
        marks,
        clocked=True,
        repairs=repairs,
        doubts=doubts,
        attrs=headers.start_attrs(start, later=stamps[0][1]),
    )
