"""FIF, EEGLAB, GDF and the other formats that have no reader in `vendors`, through MNE a slice at a time."""

import re
import warnings
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wbench.core.errors import InputError
from wbench.formats.paths import first_bytes, state_of
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors.headers import start_attrs
from wbench.formats.vendors.libraries import LOCK, from_extra, lower_case
from wbench.formats.vendors.pauses import assemble, lay_out

_STATES_TYPES = (".fif", ".gz", ".set", ".ds", "")  # elsewhere MNE goes by names, or by the format
_HARMLESS = re.compile(
    r"naming conventions|montage|coordinate|position|location|digiti[sz]|fiducial|head (radius|size)|"
    r"'boundary' events|preload|(high|low)-?pass|filter",
    re.IGNORECASE,
)
_LOST_MARKS = re.compile(
    r"(omitted|dropp|ignor|could not).*(annotation|event)|event.*(dropped|ignored)", re.I
)


@lru_cache(maxsize=16)
def _open(path: Path, state: object) -> tuple[Any, tuple[str, ...]]:
    """The Raw, and what MNE warned of. `state` renews the cache."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(lower_case(path, state), preload=False, verbose="warning")
        except Exception as error:  # each reader fails in its own way on a foreign or damaged file
            raise InputError(
                f"{path} is not a recording that MNE can read ({type(error).__name__}: {error}). "
                "Check that it is whole and that its companion files are beside it, or export it as EDF."
            ) from error
    said = (str(item.message).rstrip(". ") for item in caught if item.category is RuntimeWarning)
    return raw, tuple(
        f"MNE: {text}" for text in dict.fromkeys(said) if not _HARMLESS.search(text.replace(str(path), ""))
    )


def _raw_at(path: Path, state: object) -> Any:
    return _open(path, state)[0]


def _itself(raw: Any) -> Any:
    return raw


def _read(get: Callable[[], Any], picks: Sequence[int], start: int, stop: int) -> np.ndarray:
    with LOCK:
        return np.array(get().get_data(list(picks), start, stop, verbose="error"), dtype=np.float64)


def _unit(info: dict[str, Any], stated: str | None, suffix: str) -> str:
    """The unit of the values that MNE gives for a channel."""
    from mne.io.constants import FIFF

    if suffix == ".nxe" and info["cal"] > 1e-3:  # MNE has eXimia's microvolts a count as volts
        return "uV"
    # MNE scales a voltage to volts even where the type that it gives the channel has no unit.
    if info["unit"] == FIFF.FIFF_UNIT_V or suffix == ".set" or stated in ("V", "mV", "µV", "nV"):
        return "V"
    return "not a voltage"


def _channels(raw: Any, suffix: str) -> list[Channel]:
    channels = []
    stated = getattr(raw, "_orig_units", None) or {}
    for name, info, kind in zip(raw.ch_names, raw.info["chs"], raw.get_channel_types(), strict=True):
        typed = kind == "stim" or (kind != "eeg" and suffix in _STATES_TYPES)  # EEG is also MNE's default
        label = name.partition("\0")[0]  # what follows the end of a text in its field is left over
        unit = _unit(info, stated.get(name), suffix)
        bad = name in raw.info["bads"]
        channels.append(Channel(label, unit, float(raw.info["sfreq"]), kind if typed else "", bad))
    return channels


def _start(raw: Any) -> dict[str, str]:
    start = raw.info["meas_date"]
    if not (attrs := start_attrs(start, later=raw.first_time)):
        return attrs
    if zone := re.fullmatch(r"([+-])(\d\d):?(\d\d)", raw.info.get("utc_offset") or ""):
        start += int(f"{zone[1]}1") * timedelta(hours=int(zone[2]), minutes=int(zone[3]))
    return start_attrs(start, later=raw.first_time)


def _source(get: Callable[[], Any], origin: Path, said: Sequence[str] = ()) -> Source:
    raw = get()
    sfreq = float(raw.info["sfreq"])
    marks = [
        Annotation(
            round(float(mark["onset"]) - raw.first_time, 9),
            float(mark["duration"]) if mark["duration"] * sfreq > 1.5 else 0.0,  # points last one sample
            str(mark["description"]).removeprefix("Comment/"),
        )
        for mark in raw.annotations
    ]
    return assemble(
        origin,
        _channels(raw, origin.suffix.lower()),
        partial(_read, get),
        lay_out(int(raw.n_times), sfreq),
        marks,
        repairs=said,
        doubts=list(filter(_LOST_MARKS.search, said)),
        attrs=_start(raw),
    )


def _require_libraries(path: Path) -> None:
    """Those that MNE needs for some files, and does not install."""
    if path.suffix.lower() == ".nedf":
        from_extra("defusedxml", path, "NEDF")
    if first_bytes(path).startswith(b"MATLAB 7.3"):
        from_extra("pymatreader", path, "EEGLAB's version 7.3")


def mne_source(path: Path) -> Source:
    _require_libraries(path)
    state = state_of(path)
    with LOCK:
        return _source(partial(_raw_at, path, state), path, _open(path, state)[1])


def raw_source(raw: Any) -> Source:
    import mne

    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"from_mne takes an mne.io.Raw, got {type(raw).__name__}.")
    return _source(partial(_itself, raw.copy()), Path("Raw"))
